"""Pictures of the frame just played."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from taur_gym.core.features import Feature
from taur_gym.core.layout import Layout
from taur_gym.core.simulator import Simulator
from taur_gym.support import checks
from taur_gym.support.arrays import Floats, Info, Ints, capacity_of
from taur_gym.support.text import printable

_WIDTH, _HEIGHT = 480, 400  # multiples of 16, as video codecs want
_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 16, 36, 24
INK, GREY, RULE = "#1f2937", "#6b7280", "#d1d5db"
_BAR_CELLS = 12
_FEATURE, _MOST_FEATURES = "feature ", 2
_STACK = np.array([(185, 28, 28), (253, 224, 71)])  # the colours of an axis's first and last place


class Scene(Protocol):
    """A frame, in each render mode."""

    def as_text(self) -> str: ...

    def as_image(self) -> NDArray[np.uint8]: ...


class Panel(NamedTuple):
    """An entry of the info. `top` is fixed over an episode, so that a video holds still."""

    key: str
    name: str
    unit: str
    top: float
    colour: str = "#d97706"


def rate_panels(mean_snr: Floats) -> list[Panel]:
    """Each user's capacity, share and rate."""
    peak, share = max(float(capacity_of(5 * mean_snr).max()), 1e-9), min(1.0, 4 / len(mean_snr))
    return [
        Panel("capacity", "capacity", "bit/s/Hz", peak, "#64748b"),
        Panel("shares", "share", "of the frame", share, "#2563eb"),
        Panel("rates", "rate", "bit/s/Hz", peak * share / 1.5, "#059669"),
    ]


def feature_panels(features: Sequence[Feature], captions: Mapping[str, str]) -> list[Panel]:
    """The features with `captions`, or else the first, as they stand now.

    The values along a second axis are stacked.
    """
    by_name, panels = {one.name: one for one in features}, []
    for name in captions or [*by_name][:_MOST_FEATURES]:
        one = by_name[checks.choice("pictured feature", name, by_name)]
        places = len(one.names)
        key = f"red is place 0, yellow place {places - 1}" if places > 1 else "as observed"
        top = one.high * places if one.low >= 0 else 1.0
        panels.append(Panel(_FEATURE + name, name, captions.get(name, key), top))
    return panels


def last_frame(simulator: Simulator, row: int) -> tuple[str, Info]:
    """A line on the frame that environment `row` has just played, and its info if there is one."""
    played = int(simulator.played[row])
    status = f"frame {played} of {simulator.frames}"
    if not played:
        return status, {}
    info = {name: values[row] for name, values in simulator.last_info.items()}
    if "utilities" in info:
        return f"{status}, utility {info['utilities'].sum():.2f}", info
    return f"{status}, reward {simulator.last_rewards[row]:.2f}", info


@dataclass(frozen=True)
class BarCharts:
    """A scene with a bar for each user in each panel."""

    title: str
    status: str
    users: tuple[str, ...]
    panels: Sequence[Panel]
    values: Info

    @classmethod
    def of(
        cls,
        title: str,
        users: Iterable[Any],
        panels: list[Panel],
        simulator: Simulator,
        row: int,
        layout: Layout | None = None,
        groups: Ints | None = None,
    ) -> "BarCharts":
        """The frame that environment `row` has just played; all zeros before the first."""
        names, (status, info) = tuple(map(printable, users)), last_frame(simulator, row)
        zeros = {panel.key: np.zeros(len(names)) for panel in panels}
        shown = {"shares": info["shares"]} if info else {}
        if layout and simulator.started:
            seen = layout.batch(simulator.observe())[row]
            shown |= {_FEATURE + name: seen[:, column] for name, column in layout.where.items()}
        if groups is not None:
            shown = {name: values[groups] for name, values in shown.items()}
        if "snr" in info:
            zeros["capacity"] = capacity_of(info["snr"]).reshape(len(names), -1).mean(axis=1)
        return cls(title, status, names, panels, zeros | info | shown)

    def as_text(self) -> str:
        """A table with a row for each user and a bar beside each number."""
        width = max(4, *map(len, self.users))
        head = "".join(f"  {panel.name:>8} {'':{_BAR_CELLS}}" for panel in self.panels)
        lines = [f"{self.title}: {self.status}", f"{'user':<{width}}{head}"]
        for index, user in enumerate(self.users):
            line = f"{user:<{width}}"
            for panel in self.panels:
                value = self.values[panel.key][index].sum()
                bar = "#" * round(_BAR_CELLS * min(value / panel.top, 1))
                line += f"  {value:8.3f} {bar:{_BAR_CELLS}}"
            lines.append(line)
        return "".join(f"{line.rstrip()}\n" for line in lines)

    def as_image(self) -> NDArray[np.uint8]:
        """Bar charts, one above another. A bar past the top of its scale gets a dark cap."""
        image, draw = canvas(self.title, self.status)
        pitch = (_WIDTH - _LEFT - _RIGHT) / len(self.users)
        centres = _LEFT + pitch * (np.arange(len(self.users)) + 0.5)
        height = (_HEIGHT - _TOP - _BOTTOM) / len(self.panels)
        for index, panel in enumerate(self.panels):
            top, base = _TOP + index * height + 22, _TOP + (index + 1) * height - 4
            draw.text((_LEFT, top - 6), f"{panel.name} ({panel.unit})", INK, font(13), "ls")
            for y, label in ((top, f"{panel.top:.2g}"), (base, "0")):
                draw.line((_LEFT, y, _WIDTH - _RIGHT, y), RULE)
                draw.text((_LEFT - 6, y), label, GREY, font(11), "rm")
            for x, value in zip(centres, self.values[panel.key], strict=True):
                left, right = x - 0.36 * pitch, x + 0.36 * pitch
                ends = np.maximum(value, 0).cumsum() / panel.top
                for place in np.flatnonzero(value > 0)[::-1]:
                    y = base - (base - top) * min(ends[place], 1)
                    draw.rectangle((left, y, right, base), _colour(panel, place, len(ends)))
                if ends[-1] > 1:
                    draw.rectangle((left, top, right, top + 3), INK)
        labels = short_names(self.users)
        stride = int((8 * max(map(len, labels)) + 6) // pitch) + 1
        draw.text((_LEFT - 6, _HEIGHT - 12), "user", GREY, font(11), "rs")
        for x, label in zip(centres[::stride], labels[::stride], strict=True):
            draw.text((x, _HEIGHT - 12), label, GREY, font(11), "ms")
        return np.array(image)


def _colour(panel: Panel, place: int, places: int) -> str | tuple[int, ...]:
    if places == 1:
        return panel.colour
    return tuple((_STACK[0] + (_STACK[1] - _STACK[0]) * place // (places - 1)).tolist())


def short_names(users: Iterable[str]) -> list[str]:
    """Names of at most 8 characters, for an axis."""
    return [user if len(user) <= 8 else f"..{user[-6:]}" for user in users]


def canvas(title: str, status: str) -> tuple[Any, Any]:
    """A picture with only its heading, and Pillow's means to draw on it."""
    from PIL import Image, ImageDraw

    image = Image.new("RGB", (_WIDTH, _HEIGHT), "white")
    draw = ImageDraw.Draw(image)
    draw.text((_LEFT, 22), title, INK, font(16), "ls")
    draw.text((_WIDTH - _RIGHT, 22), status, GREY, font(13), "rs")
    return image, draw


@cache
def font(size: int) -> Any:
    """Pillow's own font."""
    from PIL import ImageFont

    return ImageFont.load_default(size)
