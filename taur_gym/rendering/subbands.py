"""Pictures of a frame with sub-bands: maps of users by sub-bands."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_gym.core.simulator import Simulator
from taur_gym.rendering.bars import (
    GREY,
    INK,
    RULE,
    Panel,
    canvas,
    font,
    last_frame,
    rate_panels,
    short_names,
)
from taur_gym.support.arrays import Floats, Info, capacity_of
from taur_gym.support.text import printable

_LEFT, _MAP_WIDTH, _MAP_HEIGHT = 64, 304, 144
_TOPS = (58, 230)
_BARS_LEFT, _BARS_WIDTH = 380, 84


@dataclass(frozen=True)
class SubbandMaps:
    """A scene with a row for each user: its capacity and share on each sub-band, and its rate."""

    title: str
    status: str
    users: tuple[str, ...]
    panels: tuple[Panel, Panel, Panel]
    """Capacity, share and rate."""
    values: Info

    @classmethod
    def of(
        cls,
        title: str,
        users: Iterable[Any],
        subbands: int,
        mean_snr: Floats,
        simulator: Simulator,
        row: int,
    ) -> "SubbandMaps":
        """The frame that environment `row` has just played; all zeros before the first."""
        names, (status, info) = tuple(map(printable, users)), last_frame(simulator, row)
        capacity, share, rate = rate_panels(mean_snr)
        panels = capacity, share._replace(unit="of the sub-band", top=1.0), rate
        blank = np.zeros((len(names), subbands))
        values = {"snr": blank, "shares": blank, "rates": blank[:, 0]} | info
        return cls(title, status, names, panels, {"capacity": capacity_of(values["snr"])} | values)

    def as_text(self) -> str:
        """A table of capacities and one of shares, with a column for each sub-band."""
        width, lines = max(8, *map(len, self.users)), [f"{self.title}: {self.status}"]
        for panel, rates in zip(self.panels, (None, self.values["rates"]), strict=False):
            table = self.values[panel.key]
            head = "".join(f"{band:6}" for band in range(table.shape[1]))
            lines.append(f"{panel.name:<{width}}{head}{'' if rates is None else '    rate'}")
            for index, user in enumerate(self.users):
                cells = "".join(f"{x:6.2f}" if x >= 0.005 else "     ." for x in table[index])
                rate = "" if rates is None else f"{rates[index]:8.3f}"
                lines.append(f"{user:<{width}}{cells}{rate}")
        return "".join(f"{line}\n" for line in lines)

    def as_image(self) -> NDArray[np.uint8]:
        """Two maps, darker where there is more, and a bar of each user's rate."""
        from PIL import Image, ImageColor

        image, draw = canvas(self.title, self.status)
        users, subbands = self.values["shares"].shape
        pitch = _MAP_HEIGHT / users
        labels = short_names(self.users)
        for panel, top in zip(self.panels, _TOPS, strict=False):
            depth = np.minimum(self.values[panel.key] / panel.top, 1)[..., None]
            colours = 248 + depth * (np.array(ImageColor.getrgb(panel.colour)) - 248)
            cells = Image.fromarray(colours.astype(np.uint8))
            image.paste(cells.resize((_MAP_WIDTH, _MAP_HEIGHT), Image.Resampling.BOX), (_LEFT, top))
            draw.rectangle((_LEFT - 1, top - 1, _LEFT + _MAP_WIDTH, top + _MAP_HEIGHT), None, RULE)
            heading = f"{panel.name} (0 to {panel.top:.2g} {panel.unit})"
            draw.text((_LEFT, top - 6), heading, INK, font(13), "ls")
            draw.text((_LEFT - 6, top - 6), "user", GREY, font(11), "rs")
            for user in range(0, users, int(12 // pitch) + 1):
                draw.text(
                    (_LEFT - 6, top + (user + 0.5) * pitch), labels[user], GREY, font(11), "rm"
                )
        base = _TOPS[1] + _MAP_HEIGHT + 14
        draw.text((_LEFT - 6, base), "sub-band", GREY, font(11), "rs")
        for band in range(0, subbands, 24 * subbands // _MAP_WIDTH + 1):
            x = _LEFT + (band + 0.5) * _MAP_WIDTH / subbands
            draw.text((x, base), str(band), GREY, font(11), "ms")
        self._draw_rates(draw, pitch, base)
        return np.array(image)

    def _draw_rates(self, draw: Any, pitch: float, base: float) -> None:
        """A bar past the end of its scale gets a dark cap."""
        panel, top, end = self.panels[2], _TOPS[1], _BARS_LEFT + _BARS_WIDTH
        draw.text((_BARS_LEFT, top - 6), f"rate ({panel.unit})", INK, font(13), "ls")
        for x, label in ((_BARS_LEFT, "0"), (end, f"{panel.top:.2g}")):
            draw.line((x, top, x, top + _MAP_HEIGHT), RULE)
            draw.text((x, base), label, GREY, font(11), "ms")
        for user, rate in enumerate(self.values["rates"]):
            upper, lower = top + (user + 0.14) * pitch, top + (user + 0.86) * pitch
            if rate > 0:
                length = _BARS_WIDTH * min(rate / panel.top, 1)
                draw.rectangle((_BARS_LEFT, upper, _BARS_LEFT + length, lower), panel.colour)
            if rate > panel.top:
                draw.rectangle((end - 3, upper, end, lower), INK)
