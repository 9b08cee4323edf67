"""A map of the frame just played: cells, users, powers and shares."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from taur_gym.rendering.bars import GREY, INK, BarCharts, Panel, font
from taur_gym.support.arrays import Floats, Info, capacity_of
from taur_gym.tasks.multicell.hexagonal import CORNERS, sites

_SIZE, _MARGIN, _TOP, _BOTTOM = 480, 16, 36, 40  # the size is a multiple of 16, for video codecs
_SMOOTHING = 2  # drawn so many times as large, and then reduced
_USER = "#2563eb"
_SILENT, _FULL = np.array([248, 250, 252]), np.array([251, 191, 96])
_RANGE_DB = 30


def cell_bars(title: str, status: str, cells: int, users: int, info: Info) -> BarCharts:
    """The frame without places: a bar or a row for each user, named `cell.user`."""
    zeros = np.zeros(cells * users)
    values = {key: info.get(key, zeros) for key in ("shares", "rates")} | {
        "power": np.repeat(info.get("power", zeros[:cells]), users),
        "capacity": capacity_of(info.get("sinr", zeros)),
    }
    panels = [
        Panel("power", "power", "of full", 1),
        Panel("capacity", "capacity", "bit/s/Hz", 10, "#64748b"),
        Panel("shares", "share", "of the frame", 1, _USER),
        Panel("rates", "rate", "bit/s/Hz", 10 / users, "#059669"),
    ]
    names = tuple(f"{cell}.{user}" for cell in range(cells) for user in range(users))
    return BarCharts(title, status, names, panels, values)


@dataclass(frozen=True)
class CellMap:
    """Before the first frame `info` is empty, and only the places are shown."""

    title: str
    status: str
    positions: Floats
    """Of the users, `[cells, users, 2]`."""
    info: Info

    def as_text(self) -> str:
        cells, users, _ = self.positions.shape
        return cell_bars(self.title, self.status, cells, users, self.info).as_text()

    def as_image(self) -> NDArray[np.uint8]:
        """A cell's shade is its power, and a disc's area is a user's share. A ring gets none."""
        from PIL import Image, ImageDraw

        cells, users, _ = self.positions.shape
        shares = self.info.get("shares", np.zeros(cells * users)).reshape(cells, users)
        with np.errstate(divide="ignore"):
            decibels = 10 * np.log10(self.info.get("power", np.zeros(cells)))
        corners = sites(cells)[:, None] + CORNERS
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        room = np.array([_SIZE - 2 * _MARGIN, _SIZE - _TOP - _BOTTOM])
        radius = (room / (high - low)).min()

        def pixels(points: Floats) -> list[tuple[float, float]]:
            placed = (points - (low + high) / 2) * radius * (1, -1) + room / 2 + (_MARGIN, _TOP)
            return [(x, y) for x, y in (_SMOOTHING * placed).tolist()]

        large = Image.new("RGB", (_SMOOTHING * _SIZE,) * 2, "white")
        draw, stations = ImageDraw.Draw(large), pixels(sites(cells))
        for outline, level in zip(corners, decibels, strict=True):
            draw.polygon(pixels(outline), _shade(level), "#9ca3af", _SMOOTHING)
        for station, places, parts in zip(stations, self.positions, shares, strict=True):
            for (x, y), share in zip(pixels(places), parts, strict=True):
                size = _SMOOTHING * max(2.5, (4 + radius / 10) * share**0.5)
                if share > 0:
                    draw.line((*station, x, y), _USER, _SMOOTHING)
                box = (x - size, y - size, x + size, y + size)
                draw.ellipse(box, _USER if share > 0 else "white", _USER, _SMOOTHING)
        for station in stations:
            draw.regular_polygon((*station, _SMOOTHING * (4 + radius / 25)), 3, fill=INK)

        image = large.reduce(_SMOOTHING)
        draw = ImageDraw.Draw(image)
        for (x, y), level in zip(stations, decibels if self.info else (), strict=False):
            label = f"{round(level)} dB" if level > -100 else "off"
            place = (x / _SMOOTHING, y / _SMOOTHING + 4 + radius / 25)
            draw.text(place, label, INK, font(12), "mt", stroke_width=2, stroke_fill=_shade(level))
        draw.text((_MARGIN, 22), self.title, INK, font(16), "ls")
        draw.text((_SIZE - _MARGIN, 22), self.status, GREY, font(13), "rs")
        base = _SIZE - 14
        draw.text((_MARGIN, base), f"power: -{_RANGE_DB} dB", GREY, font(12), "ls")
        for step, level in enumerate(np.linspace(-_RANGE_DB, 0, 80)):
            draw.line((104 + step, base - 10, 104 + step, base), _shade(level))
        draw.text((190, base), "full", GREY, font(12), "ls")
        legend = "disc: a user's share; ring: not served"
        draw.text((_SIZE - _MARGIN, base), legend, GREY, font(12), "rs")
        return np.array(image)


def _shade(decibels: float) -> tuple[int, ...]:
    strength = max(1 + decibels / _RANGE_DB, 0.0)
    return tuple((_SILENT + (_FULL - _SILENT) * strength).astype(int).tolist())
