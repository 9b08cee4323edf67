"""One user's queue when time has a constant price: a dynamic program in its backlog.

With a price λ on each frame's time in place of the limit `Σ ρ ≤ 1`, users no longer compete. Each
then solves, for the backlog b that waits and the backlog q that it leaves,

    V(b, c) = max U(r) − λ·r/c + W(b − r, c)   over 0 ≤ r ≤ min(b, c),
    W(q, c) = E[V(min(q + a, buffer), c′) | c].

This file approximates W quickly, for a policy. `lattice.py` bounds it from above.
"""

from typing import NamedTuple

import numpy as np

from taur_gym.support.arrays import Floats

TINY = 1e-100
_MOST_STAGES = 200
_SETTLED = 2e-3
"""A change of W′ in one stage, as a part of its mean over backlogs, times the stages so far."""


class Users(NamedTuple):
    """What sets users apart, each along the first axis."""

    packets: Floats
    """The mean number that arrives in a frame."""
    capacity: Floats
    """`[users, levels]`, rising. The levels are equally likely."""
    transitions: Floats
    """`[users, levels, levels]` from this frame's level to the next; one row if they all agree."""
    marginal_utility: Floats
    """U′ at the program's `rates`."""


class PricedQueue:
    """The program on a grid of backlogs up to `room`, in episodes of `frames` frames."""

    def __init__(self, packet: float, room: float, frames: int) -> None:
        self.packet, self.room, self.frames = packet, room, frames
        self.backlogs = room * np.linspace(0, 1, 41) ** 2
        self.rates = room * np.geomspace(1e-8, 1, 160)

    def demand(self, users: Users, cost: Floats) -> Floats:
        """The rate at which U′ falls to `cost`, `[users, …]`, or 0 if it starts below that."""
        apart = 1e3 * np.arange(len(cost))  # so that one interpolation serves all users
        falling = -np.log(np.clip(users.marginal_utility, TINY, 1 / TINY))
        first, last = falling[:, :1], falling[:, -1:]
        wanted = np.clip(-np.log(cost.reshape(len(cost), -1) + TINY), first, last)
        rates = np.tile(self.rates - self.rates[0], len(cost))
        found = np.interp(wanted + apart[:, None], (falling + apart[:, None]).ravel(), rates)
        return found.reshape(cost.shape)

    def solve(self, users: Users, prices: Floats) -> tuple[Floats, Floats]:
        """W′ as `[users, prices, rows of transitions, backlogs]`, and the time used at each price.

        W′ is averaged over the frames that may be left, since a policy is not told how many are.
        A stage is a step of the endogenous grid method: `U′(r) = λ/c + W′(q)` gives the rate r
        that leaves each q of the grid, and so the backlog `q + r` at which V′ is W′(q).
        """
        grid = self.backlogs
        capacity = np.maximum(users.capacity, TINY)[:, None, :, None]
        cost, transitions = prices[:, None, None] / capacity, users.transitions[:, None]
        arrive, admitted = np.stack([self._arrivals(mean) for mean in users.packets], 1)[:, :, None]
        emptying = np.array([np.interp(grid, self.rates, own) for own in users.marginal_utility])
        emptying = np.where(grid < capacity, emptying[:, None, None] - cost, 0)
        apart = 3 * self.room * np.arange(cost.size).reshape(cost.shape)
        waiting, points = grid + apart, np.zeros((3, *cost.shape[:3], 1 + len(grid)))
        points[0] = apart

        slope = time = total = np.zeros((*cost.shape[:2], transitions.shape[2], len(grid)))
        for stage in range(1, min(self.frames, _MOST_STAGES) + 1):
            total = total + slope
            rate = np.minimum(self.demand(users, cost + slope), capacity)
            points[1:, ..., 0] = slope[..., 0], time[..., 0]
            points[0, ..., 1:], points[1, ..., 1:] = waiting + rate, slope
            points[2, ..., 1:] = time + rate / capacity
            at, slopes, times = points.reshape(3, -1)
            earlier_slope, earlier_time = slope, time
            slope = transitions @ np.maximum(np.interp(waiting, at, slopes), emptying) @ admitted
            time = transitions @ np.interp(waiting, at, times) @ arrive
            change = np.abs(slope - earlier_slope).sum(axis=(2, 3))
            if (stage * change <= _SETTLED * slope.sum(axis=(1, 2, 3))[:, None]).all():
                break
        rest = self.frames - stage
        used = (time + rest * (time - earlier_time))[..., 0].mean(axis=2)
        return (total + rest * slope) / self.frames, used / self.frames

    def _arrivals(self, mean: float) -> Floats:
        """Two matrices that average over a frame's arrivals: for a value, and for its slope."""
        from scipy.special import pdtr

        likely = np.maximum(mean + np.sqrt(mean) * np.linspace(-5, 5, 41), 0)
        counts = np.union1d(np.arange(8), likely.round())
        chances = np.diff(pdtr((counts[1:] + counts[:-1]) // 2, mean), prepend=0, append=1)
        after = self.backlogs + self.packet * counts[:, None]
        weights = np.array([np.interp(after, self.backlogs, row) for row in np.eye(after.shape[1])])
        return np.array([chances @ weights, chances @ (weights * (after <= self.room))])
