"""Quantized time sharing with limited feedback (QTSL): whole slots and a few bits of channel."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from taur_baselines.numerics.frame_objective import FrameObjective, blocks, joined
from taur_baselines.numerics.solution import Solution, frames_by_users
from taur_baselines.numerics.ts import like_frames
from taur_baselines.tasks.quantized.qtsl.greedy import Gain, exchange_gap, greedy_counts
from taur_gym.channels.fading import Rayleigh
from taur_gym.support import checks
from taur_gym.support.arrays import Floats, Ints, capacity_of
from taur_gym.support.errors import InputError, SolverError
from taur_gym.support.limits import MAX_BITS, MAX_SLOTS
from taur_gym.utility import Utility, check_utility

Quantile = Callable[[Floats], Floats]
"""Maps probabilities `[..., users]` to power gains of mean 1, in the same shape."""

_NODES = 49
_FINE_NODES = 193
_MAX_KEPT = 2**23
"""The most numbers in a table that is computed ahead."""


def solve_qtsl(
    levels: ArrayLike,
    mean_snr: ArrayLike,
    utility: Utility,
    bits: int,
    slots: int,
    *,
    quantile: Quantile | None = None,
) -> Solution:
    """Maximise `Σ E[U(ρ·c) | level]` over shares that are whole numbers of `slots` equal slots.

    A division is optimal exactly when no user would gain more by another slot than some other user
    gains by its last. Giving each slot to the user who gains most reaches that. Ties go to the
    lowest user index.

    Args:
        levels: which of `2**bits` equally likely regions each gain lies in, counted from 0 at the
            weakest; `[frames, users]`, or `[users]` for one frame.
        mean_snr: linear and after the SNR gap; one number, `[users]` or `[frames, users]`.
        utility: any increasing concave U.
        bits: of feedback per user and frame.
        slots: per frame.
        quantile: the law of the gains, such as `Rician(3).quantile`. Rayleigh by default.

    Returns:
        The shares and their expected utility per frame. Value and gap come from a quadrature four
        times as fine as the one that chose the shares, and the gap includes their disagreement.

    Raises:
        InputError: for a misshapen or impossible argument, or an unfit utility.
        SolverError: if the expected utilities are not finite.

    Examples:
        >>> from taur_gym import LogUtility
        >>> solve_qtsl([3, 0], mean_snr=1, utility=LogUtility(0.1), bits=2, slots=4).shares.tolist()
        [[0.75, 0.25]]
    """
    bits = checks.whole("bits", bits, 1, MAX_BITS)
    slots = checks.whole("slots", slots, 1, MAX_SLOTS)
    reports = frames_by_users("levels", levels)
    if reports.max() >= 2**bits or (reports % 1).any():
        raise InputError(f"With {bits} bits, levels must be whole numbers from 0 to {2**bits - 1}.")
    whole_levels = reports.astype(np.int64)
    frames, users = reports.shape
    mean = like_frames("mean_snr", mean_snr, reports.shape)
    check_utility(utility, users)
    parts = []
    with np.errstate(all="ignore"):
        rules = [_Regions(quantile, bits, users, nodes, frames) for nodes in (_NODES, _FINE_NODES)]
        worth_a_table = (mean == mean[0]).all() and 16 * frames > 2**bits * slots
        table = QtslTable(mean[0], utility, bits, slots, quantile) if worth_a_table else None
        for block in blocks(frames, users * _NODES):
            coarse, fine = (rule.given(whole_levels[block], mean[block], utility) for rule in rules)
            gain = table.gain(whole_levels[block]) if table else partial(_gain, coarse, slots)
            counts = greedy_counts(gain, mean[block].shape, slots)
            shares, values, gaps = _judged(fine, counts, slots)
            parts.append((shares, values, gaps + np.abs(values - coarse.value(shares).sum(axis=1))))
        return joined(parts)


def solve_slots(capacity: ArrayLike, utility: Utility, slots: int) -> Solution:
    """Maximise `Σ U(ρ·c)` over shares that are whole slots: `solve_qtsl` with exact feedback.

    `capacity` is in bit/s/Hz, `[frames, users]`, or `[users]` for one frame.
    """
    capacity = frames_by_users("capacity", capacity)
    slots = checks.whole("slots", slots, 1, MAX_SLOTS)
    check_utility(utility, capacity.shape[1])
    parts = []
    with np.errstate(all="ignore"):
        for block in blocks(*capacity.shape):
            objective = FrameObjective(capacity[block], utility)
            counts = greedy_counts(partial(_gain, objective, slots), capacity[block].shape, slots)
            parts.append(_judged(objective, counts, slots))
        return joined(parts)


def slot_shares(capacity: Floats, utility: Utility, slots: int) -> Floats:
    """The shares of `solve_slots`, for arguments that are already checked."""
    objective = FrameObjective(np.asarray(capacity, dtype=np.float64), utility)
    with np.errstate(all="ignore"):
        return greedy_counts(partial(_gain, objective, slots), capacity.shape, slots) / slots


class QtslTable:
    """The shares of `solve_qtsl` for many calls in one cell, for arguments already checked.

    The gain of every slot at every level is computed once. Where that table would be too large,
    each call computes the few entries that it needs.
    """

    def __init__(
        self,
        mean_snr: Floats | float,
        utility: Utility,
        bits: int,
        slots: int,
        quantile: Quantile | None = None,
    ) -> None:
        self._mean = np.atleast_2d(np.asarray(mean_snr, dtype=np.float64))
        self._utility, self._bits, self._slots, self._quantile = utility, bits, slots, quantile
        self._regions: _Regions | None = None
        self._table: Floats | None = None

    def shares(self, levels: Ints) -> Floats:
        """The shares for `levels`, `[frames, users]`."""
        with np.errstate(all="ignore"):
            gain = self.gain(np.asarray(levels, dtype=np.int64))
            return greedy_counts(gain, levels.shape, self._slots) / self._slots

    def gain(self, levels: Ints) -> Gain:
        """What each slot is worth at `levels`."""
        users = levels.shape[1]
        if self._regions is None:
            self._regions = _Regions(self._quantile, self._bits, users, _NODES, 2**self._bits)
            self._table = self._tabulate(self._regions, users)
        table = self._table
        if table is None:
            objective = self._regions.given(levels, self._mean, self._utility)
            return partial(_gain, objective, self._slots)
        row, user = np.arange(len(self._mean))[:, None], np.arange(users)
        start = np.ravel_multi_index((row, levels, user, 0), table.shape) - 1
        return lambda number: table.take(start + number)

    def _tabulate(self, regions: "_Regions", users: int) -> Floats | None:
        """The gains, `[rows of mean_snr, levels, users, slots]`, unless they are too many."""
        rows, n_levels, slots = len(self._mean), 2**self._bits, self._slots
        if rows * n_levels * users * slots > _MAX_KEPT:
            return None
        levels = np.tile(np.arange(n_levels)[:, None], (rows, users))
        mean = np.repeat(self._mean, n_levels, axis=0)
        values = np.empty((len(levels), users, slots + 1))
        for block in blocks(len(levels), users * _NODES):
            objective = regions.given(levels[block], mean[block], self._utility)
            for count in range(slots + 1):
                values[block, :, count] = objective.value(np.array(count / slots))
        return _finite(np.diff(values)).reshape(rows, n_levels, users, slots)


class _Regions:
    """Expectations given a level, by the tanh-sinh rule over that region's probabilities.

    The rule crowds its nodes at a region's ends, so it copes with deep fades in the first region
    and with the unbounded gain in the last.
    """

    def __init__(
        self, quantile: Quantile | None, bits: int, users: int, nodes: int, uses: int
    ) -> None:
        t = np.linspace(-3.0, 3.0, nodes)[:, None, None]
        self._place = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
        mass = np.cosh(t) / np.cosh(0.5 * np.pi * np.sinh(t)) ** 2
        self._mass = mass / mass.sum()
        self._quantile = Rayleigh().quantile if quantile is None else quantile
        self._count = 2**bits
        self._kept: Floats | None = None
        if self._count <= uses and self._count * users * nodes <= _MAX_KEPT:
            self._kept = self._gains(np.tile(np.arange(self._count)[:, None], users))

    def given(self, levels: Ints, mean_snr: Floats, utility: Utility) -> FrameObjective:
        if self._kept is None:
            gains = self._gains(levels)
        else:
            gains = np.take_along_axis(self._kept, levels[None], axis=1)
        return FrameObjective(capacity_of(gains * mean_snr), utility, self._mass)

    def _gains(self, levels: Ints) -> Floats:
        probability = np.minimum((levels + self._place) / self._count, 1 - 1e-15)
        gains = np.asarray(self._quantile(probability), dtype=np.float64)
        if gains.shape != probability.shape or not (gains.min() >= 0 and gains.max() < np.inf):
            raise InputError("quantile must give a finite gain of 0 or more for each probability.")
        return gains


def _gain(objective: FrameObjective, slots: int, number: Ints) -> Floats:
    return _finite(objective.value(number / slots) - objective.value((number - 1) / slots))


def _finite(gains: Floats) -> Floats:
    if not np.isfinite(gains).all():
        raise SolverError("The utility of a slot is not finite. Check the utility and the SNR.")
    return gains


def _judged(objective: FrameObjective, counts: Ints, slots: int) -> tuple[Floats, Floats, Floats]:
    """The shares of `counts`, and each frame's value and gap."""
    shares = counts / slots
    gaps = exchange_gap(partial(_gain, objective, slots), counts, slots)
    return shares, objective.value(shares).sum(axis=1), gaps
