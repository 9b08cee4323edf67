"""The split of a frame that is best for its utility plus the value of the backlogs left."""

from collections.abc import Callable

import numpy as np

from taur_baselines.tasks.queued.solver.priced import TINY
from taur_gym.support.arrays import Floats
from taur_gym.utility import Utility

_STEPS = np.linspace(0, 1, 25)[:, None, None] ** 2.5
"""Parts of the most that a user can send, between which the worth of time is taken as straight."""


class ValueCurves:
    """A concave value of each user's backlog, from its slopes `[envs, users, grid]` on `grid`.

    Its methods take backlogs as `[…, envs, users]`.
    """

    def __init__(self, grid: Floats, slopes: Floats) -> None:
        self._grid, self._slopes = grid, slopes
        self._first = np.arange(0, slopes.size, len(grid)).reshape(slopes.shape[:-1])

    def __call__(self, backlog: Floats) -> Floats:
        """The value, which is 0 for an empty queue."""
        grid, slopes = self._grid, self._slopes
        values = np.zeros(slopes.shape)
        values[..., 1:] = np.cumsum(np.diff(grid) * (slopes[..., 1:] + slopes[..., :-1]) / 2, -1)
        below = np.searchsorted(grid[1:-1], backlog)
        slope = (slopes.take(self._first + below) + self.slope(backlog)) / 2
        return values.take(self._first + below) + (backlog - grid[below]) * slope

    def slope(self, backlog: Floats) -> Floats:
        """What one more bit/Hz of backlog is worth."""
        place = np.interp(backlog, self._grid, np.arange(len(self._grid)))
        below = np.minimum(place.astype(np.int64), len(self._grid) - 2)
        low, high = (self._slopes.take(self._first + below + step) for step in (0, 1))
        return low + (place - below) * (high - low)


def worth_of(
    capacity: Floats,
    backlog: Floats,
    utility: Utility,
    value: Callable[[Floats], Floats],
    shares: Floats,
) -> Floats:
    """Each user's `U(r) + value(backlog − r)`."""
    rates = np.minimum(shares * capacity, backlog)
    return utility(rates) + value(backlog - rates)


def lookahead_shares(
    capacity: Floats, backlog: Floats, utility: Utility, value: ValueCurves
) -> Floats:
    """Shares `[envs, users]` that sum to 1, for a high `Σ U(r) + value(backlog − r)`.

    Where users want the whole frame, the problem is concave and this is its optimum. Otherwise some
    must send more than they want to. The time to spare is then spread at an equal marginal loss, or
    all given to one user, who wastes it once its queue is empty: whichever loses least.
    """
    most = np.minimum(capacity, backlog)
    rates = _STEPS * most
    slopes = utility.derivative(np.maximum(rates, 1e-9 * most + TINY))
    demand = _TimeDemand(
        most / np.maximum(capacity, TINY), capacity * (slopes - value.slope(backlog - rates))
    )
    spread, wanted = demand.filling_the_frame(), demand.at(np.zeros(len(capacity)))
    spare = 1 - wanted.sum(axis=1, keepdims=True)
    if (spare <= 0).all():
        return spread
    tried = np.array([wanted, wanted + np.maximum(spare, 0), spread])
    unforced, forced, evenly = worth_of(capacity, backlog, utility, value, tried)
    loss = unforced - forced
    dumped = wanted + spare * (np.arange(loss.shape[1]) == loss.argmin(axis=1)[:, None])
    spreads = (spread.sum(axis=1) > 1 - 1e-9) & ((unforced - evenly).sum(axis=1) < loss.min(axis=1))
    return np.where((spare <= 0) | spreads[:, None], spread, dumped)


class _TimeDemand:
    """The time that users want at a price, from its falling worth at `_STEPS` of their `most`."""

    def __init__(self, most: Floats, worth: Floats) -> None:
        self._most, self._worth = most, worth
        self._fall = np.maximum(worth[:-1] - worth[1:], TINY)

    def at(self, price: Floats) -> Floats:
        taken = np.clip(self._worth[:-1] - price[:, None], 0, self._fall) / self._fall
        return self._most * np.tensordot(np.diff(_STEPS.ravel()), taken, 1)

    def filling_the_frame(self) -> Floats:
        """The demand at the price, of either sign, where it is 1; or all that users can fill."""
        envs = np.arange(len(self._most))
        corners = np.sort(self._worth.swapaxes(0, 1).reshape(len(envs), -1))
        low, high = np.full(len(envs), -1), np.full(len(envs), corners.shape[1] - 1)
        more, less = self._most, np.zeros(self._most.shape)
        for _ in range(corners.shape[1].bit_length()):
            middle = (low + high + 1) // 2
            shares = self.at(corners[envs, middle])
            over = shares.sum(axis=1) > 1
            low, more = np.where(over, middle, low), np.where(over[:, None], shares, more)
            high, less = np.where(over, high, middle), np.where(over[:, None], less, shares)
        missing, between = 1 - less.sum(axis=1), (more - less).sum(axis=1)
        part = np.minimum(missing, between) / np.maximum(between, TINY)
        return less + part[:, None] * (more - less)
