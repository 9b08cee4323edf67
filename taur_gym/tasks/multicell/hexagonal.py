"""Base stations on a hexagonal grid, and users dropped among them. Lengths are in cell radii."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from taur_gym.channels.channel import FadingChannel
from taur_gym.channels.fading import Fading
from taur_gym.support import limits
from taur_gym.support.arrays import Floats, from_db
from taur_gym.support.errors import InputError

MAX_CELLS = 19
"""A cell and two rings around it."""
MIN_DISTANCE = 0.2
"""No user is nearer than this to its base station."""
CORNERS = np.stack([f(np.pi / 3 * np.arange(6)) for f in (np.sin, np.cos)], axis=1)
"""Of a cell around the origin, `[6, 2]`. The radius is the distance to a corner."""

_NEIGHBOURS = CORNERS + np.roll(CORNERS, -1, axis=0)
_SITES = np.concatenate(
    [np.zeros((1, 2)), _NEIGHBOURS, _NEIGHBOURS + np.roll(_NEIGHBOURS, -1, axis=0), 2 * _NEIGHBOURS]
)


def sites(cells: int) -> Floats:
    """Where the base stations stand, `[cells, 2]`: the nearest to the first come first.

    Three cells meet at a corner, 7 fill the first ring and 19 the second. The grid does not wrap.
    """
    return _SITES[:cells].copy()


def drop_users(rng: np.random.Generator, cells: int, users: int) -> Floats:
    """Positions, `[cells, users, 2]`, even over each hexagon outside `MIN_DISTANCE`."""
    count, offsets = cells * users, np.empty((0, 2))
    while len(offsets) < count:
        # A hexagon is three rhombi, each spanned by two corners.
        along = rng.random((count + 4, 3))
        corner = 2 * (3 * along[:, 0]).astype(np.int64)
        points = along[:, 1:2] * CORNERS[corner] + along[:, 2:] * CORNERS[corner - 2]
        offsets = np.concatenate([offsets, points[np.hypot(*points.T) >= MIN_DISTANCE]])
    return _SITES[:cells, None] + offsets[:count].reshape(cells, users, 2)


def path_snr(positions: Floats, edge_snr_db: float, exponent: float) -> Floats:
    """The linear SNR of each user from each base station, `[cells, users, cells]`, by distance.

    It is `edge_snr_db` at one radius, and falls as the distance to the power `exponent`.
    """
    offsets = positions[:, :, None] - _SITES[: len(positions)]
    return from_db(edge_snr_db) * np.hypot(offsets[..., 0], offsets[..., 1]) ** -exponent


class Drop(NamedTuple):
    """The state of an episode."""

    positions: Floats
    mean_snr: Floats
    fading: Any = None


@dataclass(frozen=True)
class HexagonalChannel:
    """Path loss and log-normal shadowing that last an episode, times fading on every link."""

    cells: int
    users: int
    """In each cell."""
    edge_snr_db: float
    exponent: float
    shadowing_db: float
    fading: Fading

    def begin(self, rng: np.random.Generator, frames: int, first_frame: int | None) -> Drop:
        if first_frame is not None:
            raise InputError("The reset option 'start' is a frame of a trace, but there is none.")
        return Drop(*self.drop(rng))

    def next_links(self, rng: np.random.Generator, frames: int, state: Drop) -> tuple[Floats, Drop]:
        links, fading = self.gains(rng, frames, state.mean_snr, state.fading)
        return links, state._replace(fading=fading)

    def drop(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The users' positions, and the mean SNR of each link, `[cells, users, cells]`."""
        positions = drop_users(rng, self.cells, self.users)
        snr = path_snr(positions, self.edge_snr_db, self.exponent)
        return positions, snr * from_db(rng.normal(0, self.shadowing_db, snr.shape))

    def gains(
        self, rng: np.random.Generator, frames: int, mean_snr: Floats, state: Any
    ) -> tuple[Floats, Any]:
        """The SNR of each link in the next frames, and the fading's state: None at the start."""
        fading, state = FadingChannel(self.fading, mean_snr.ravel()).gains(rng, frames, state)
        return np.minimum(fading.reshape(frames, *mean_snr.shape) * mean_snr, limits.MAX_SNR), state
