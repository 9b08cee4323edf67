"""Time-average utility max-min fairness (TUMM): the best schedule for the worst user."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from taur_baselines.numerics.frame_objective import TINY, FrameObjective
from taur_baselines.numerics.solution import Solution, frames_by_users
from taur_baselines.numerics.ts import certified_ts
from taur_baselines.tasks.max_min.tumm.chords import chord_steps
from taur_baselines.tasks.max_min.tumm.interior_point import interior_steps
from taur_gym.support.arrays import Bools, Floats
from taur_gym.support.errors import SolverError
from taur_gym.utility import Utility, check_utility

_AIM = 1e-9
_TOLERANCE = 1e-7
"""The gap that is sought, and the largest accepted, as parts of what the worst user gains."""


@dataclass(frozen=True, eq=False)
class TummSolution(Solution):
    """A max-min schedule. `value` is the smallest of the users' mean utilities."""

    weights: Floats
    """`[users]`, positive and summing to 1: weighted time sharing at these bounds the optimum."""


def solve_tumm(capacity: ArrayLike, utility: Utility) -> TummSolution:
    """Maximise the smallest mean utility `min_i mean_t U(ρ·c)` over the shares of all frames.

    A schedule is optimal exactly when it is weighted time sharing for some weights w, and every
    user of positive weight has the smallest mean utility. For any w that sums to 1, the value of
    weighted time sharing is an upper bound, which gives the gap.

    A user with no capacity in any frame stays at U(0) whatever is done. It counts in `value`, the
    frames are shared fairly among the others, and it takes the largest of their weights.

    Args:
        capacity: c in bit/s/Hz, `[frames, users]`, or `[users]` for one frame.
        utility: any increasing concave U.

    Returns:
        The shares, the worst user's utility per frame, its gap to the optimum, and the weights.

    Raises:
        InputError: for a misshapen, negative or non-finite array, or an unfit utility.
        SolverError: if the gap exceeds 1e-7 of the worst user's gain over U(0).

    Examples:
        >>> from taur_gym import LogUtility
        >>> solve_tumm([3, 1], LogUtility(0.1)).shares.round(3).tolist()
        [[0.25, 0.75]]
    """
    capacity = frames_by_users("capacity", capacity)
    check_utility(utility, capacity.shape[1])
    with np.errstate(all="ignore"):
        search = _Search(FrameObjective(capacity, utility))
        for method in (interior_steps, chord_steps, _all_to_the_weakest):
            if search.within(_TOLERANCE):
                break
            for shares, weights in method(search.objective, search.reachable):
                search.offer(shares)
                search.try_weights(weights)
                if search.within(_AIM):
                    break
        if not search.within(_TOLERANCE):
            raise SolverError(
                f"The max-min optimum could not be certified: it lies from {search.lower:.9g} to "
                f"{search.upper:.9g}. Check that the utility's derivative is exact."
            )
        return search.solution()


def _all_to_the_weakest(
    objective: FrameObjective, reachable: Bools
) -> Iterator[tuple[Floats, Floats]]:
    """The optimum where one user stays the worst even with every frame, however little it gains."""
    alone = objective.value(np.ones(objective.capacity.shape)).mean(axis=0)
    weights = np.zeros(alone.size)
    weights[np.where(reachable, alone, np.inf).argmin()] = 1.0
    yield np.tile(weights, (len(objective.capacity), 1)), weights


class _Search:
    """The best schedule and the best weights so far, judged on the users who can be reached."""

    def __init__(self, objective: FrameObjective) -> None:
        self.objective = objective
        alive = objective.capacity.any(axis=0)
        self.reachable = np.asarray(alive if alive.any() else ~alive)
        self.idle = objective.utility(np.zeros((1, alive.size)))[0]
        self.lower, self.upper = -np.inf, np.inf
        self.weights = self.reachable / self.reachable.sum()
        self.shares = np.zeros(objective.capacity.shape) + self.weights
        self.try_weights(self.weights)

    def offer(self, shares: Floats) -> None:
        worst = self.objective.value(shares).mean(axis=0)[self.reachable].min()
        if worst > self.lower:
            self.lower, self.shares = worst, shares

    def try_weights(self, weights: Floats) -> None:
        weights = weights / weights.sum()
        weighted = certified_ts(self.objective.capacity, self.objective.utility, weights)
        self.offer(weighted.shares)
        if weighted.value + weighted.gap < self.upper:
            self.upper, self.weights = weighted.value + weighted.gap, weights

    def within(self, tolerance: float) -> bool:
        gain = self.lower - self.idle[self.reachable].min()
        return self.upper - self.lower <= tolerance * gain + 1e-13 * abs(self.lower) + 1e9 * TINY

    def solution(self) -> TummSolution:
        stuck = self.idle.min(where=~self.reachable, initial=np.inf)
        value = min(self.lower, stuck)
        gap = max(min(self.upper, stuck) - value, 0.0)
        weights = np.where(self.reachable, np.maximum(self.weights, 1e-30), self.weights.max())
        return TummSolution(self.shares, float(value), float(gap), weights / weights.sum())
