"""The program of `priced.py` bounded from above, for fading that is independent between frames.

Every approximation favours the user. Time may be left idle. The buffer, the arrivals and the
capacity are rounded up. U gives way to a function above it that is straight between the nodes of a
lattice, and then every value function is straight there too, so the nodes lose nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from taur_baselines.tasks.queued.solver.priced import TINY
from taur_gym.support.arrays import Floats, Ints, capacity_of
from taur_gym.utility import Utility

_ATOMS, _KNOTS, _MOST_STAGES = 8192, 40, 600
_SETTLED = 3e-5
"""The spread over backlogs of a stage's gain, as a part of the utility of the mean load."""


@dataclass(frozen=True)
class QueueModel:
    """A cell's laws. Arrays have a value for each user."""

    utility: Utility
    mean_snr: Floats
    gains: Floats
    """The `gain_atoms` of a gain that has a density, and is independent between frames."""
    load: Floats
    packet: float
    buffer: float
    frames: int


class Lattice:
    """From `nodes` to twice as many even steps of backlog, which divide a packet if they can."""

    def __init__(self, cell: QueueModel, nodes: int) -> None:
        self.cell, self.step = cell, cell.buffer / nodes
        if cell.packet >= self.step:
            self.step = cell.packet / math.ceil(cell.packet / self.step)
        self.size = int(self.steps(np.array(cell.buffer)))
        # A node lies on the higher of the tangents at the middles of the steps beside it.
        middles = self.step * (np.arange(self.size)[:, None] + np.full(len(cell.load), 0.5))
        height, rise = cell.utility(middles), cell.utility.derivative(middles) * self.step / 2
        ends = np.vstack([height - rise, height[-1] + rise[-1]])
        ends[1:] = np.maximum(ends[1:], height + rise)
        self.utility = ends.T.copy()
        """`[users, nodes]`, above U also between the nodes."""
        traits = np.column_stack([cell.mean_snr, cell.load, self.utility])
        self.kinds = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
        """A number from 0 up for each user, which is the same for those who are alike."""

    def steps(self, amount: Floats) -> Ints:
        """An amount of data in whole steps, rounded up, and no more than fills the buffer."""
        return np.ceil(np.minimum(amount, self.cell.buffer) / self.step - 1e-9).astype(np.int64)

    def sending(self, utility: Floats, price: Floats, capacity: Floats, most: Floats) -> Floats:
        """What each further step of rate up to `most` earns, less the price of its time."""
        allowed = self.steps(most)[..., None]
        gains = np.diff(utility[..., : allowed.max() + 1])
        cost = self.step * price / np.maximum(capacity, TINY)
        return np.where(np.arange(gains.shape[-1]) < allowed, gains - cost[..., None], -np.inf)


def best_steps(sending: Floats, keeping: Floats) -> Floats:
    """What each further step of backlog earns, if it is sent or kept, whichever earns more.

    Their running sum is `max f(r) + g(b − r)` for concave f and g, and never less for any others.
    """
    size = keeping.shape[-1]
    useful = sending > keeping.min(axis=-1, keepdims=True)
    count = int(np.flatnonzero(useful.any(axis=tuple(range(useful.ndim - 1)))).max(initial=-1)) + 1
    both = np.empty((*sending.shape[:-1], count + size))
    both[..., :count], both[..., count:] = sending[..., :count], keeping
    both.sort()
    return both[..., : -size - 1 : -1]


def running_sum(first: Floats | float, steps: Floats) -> Floats:
    """The values at the nodes, from the first and the steps between them."""
    values = np.empty((*steps.shape[:-1], steps.shape[-1] + 1))
    values[..., 0], values[..., 1:] = first, steps
    return np.cumsum(values, axis=-1, out=values)


class UserBound:
    """An upper bound on what one user can expect to earn, less `price` for each frame of time."""

    def __init__(self, lattice: Lattice, user: int, price: float) -> None:
        from scipy.special import pdtr

        cell, size, self._lattice = lattice.cell, lattice.size, lattice
        packets = np.floor((np.arange(size) + 1e-9) * lattice.step / cell.packet)
        chances = np.diff(pdtr(packets, cell.load[user] / cell.packet), prepend=0, append=1)
        self._arrivals = np.trim_zeros(chances, "b")

        # V is convex in 1/c, so sharing each atom between the knots beside it can only raise it.
        self._atoms = capacity_of(cell.mean_snr[user] * cell.gains) + TINY
        knots = self._atoms[np.linspace(0, len(self._atoms) - 1, _KNOTS).astype(np.int64)]
        self._knot = np.interp(-1 / self._atoms, -1 / knots, np.arange(_KNOTS))
        parts = np.maximum(1 - np.abs(self._knot[:, None] - np.arange(_KNOTS)), 0)
        weights, most = parts.mean(axis=0), np.where(parts > 0, self._atoms[:, None], 0).max(axis=0)
        utility = lattice.utility[user]
        sending = lattice.sending(utility, np.array(price), knots, most)

        scale = np.interp(cell.load[user] / lattice.step, np.arange(size + 1), utility) - utility[0]
        left, waiting = [np.zeros(size + 1)], []
        for _ in range(min(cell.frames, _MOST_STAGES)):
            first, steps = utility[0] + left[-1][0], best_steps(sending, np.diff(left[-1]))
            waiting.append(running_sum(first, weights @ steps))
            left.append(self._before_arrivals(waiting[-1]))
            if np.ptp(gain := left[-1] - left[-2]) <= _SETTLED * scale:
                break
        # By the frames that are left: W, and V averaged over the channel.
        self._left, self._waiting, self._gain = np.array(left), np.array(waiting), gain.max()
        self._channel_luck = running_sum(first, steps) - waiting[-1]

    def value(self, frames_left: int) -> Floats:
        """W at the nodes. No stage gains more than the most that an earlier one gained anywhere."""
        solved = min(frames_left, len(self._waiting))
        return self._left[solved] + (frames_left - solved) * self._gain

    def luck(self, capacity: Floats, arrivals: Floats, backlog: Floats) -> float:
        """By how much an episode's draws raised V above its expectation, summed over the frames.

        `backlog` is what any causal policy left after each frame. The sum has mean zero.
        """
        lattice, stage = self._lattice, np.arange(len(backlog), 0, -1).clip(max=len(self._waiting))
        left = lattice.steps(np.append(0, backlog[:-1]))
        waiting = np.minimum(left + lattice.steps(arrivals), lattice.size)
        knot = self._knot[np.searchsorted(self._atoms, capacity)]
        below = np.minimum(knot.astype(np.int64), _KNOTS - 2)
        low, high = self._channel_luck[[below, below + 1], waiting]
        arrived = self._waiting[stage - 1, waiting] - self._left[stage, left]
        return float(np.sum(arrived + low + (knot - below) * (high - low)))

    def _before_arrivals(self, value: Floats) -> Floats:
        overflowing = np.append(value, np.full(len(self._arrivals) - 1, value[-1]))
        return np.correlate(overflowing, self._arrivals)


def gain_atoms(quantile: Callable[[Floats], Floats]) -> Floats:
    """The tops of equally likely ranges of the gain. The last is infinite."""
    return np.append(quantile(np.arange(1, _ATOMS) / _ATOMS), np.inf)


def user_bounds(lattice: Lattice, price: float) -> list[UserBound]:
    """The bound of each user. Those who are alike share one."""
    firsts = np.unique(lattice.kinds, return_index=True)[1]
    bounds = [UserBound(lattice, user, price) for user in firsts]
    return [bounds[kind] for kind in lattice.kinds]
