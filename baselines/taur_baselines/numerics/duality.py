"""The certificate of a `NumProblem`: a feasible schedule from below, weak duality from above."""

import numpy as np

from taur_baselines.numerics.interior_point import NEGLIGIBLE, NumProblem, RateCost
from taur_baselines.numerics.roots import rate_at_slope
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import SolverError
from taur_gym.utility import Utility

_SMALLEST_SCALE = 1e-24


class Certificate:
    """The best schedule and the best prices offered so far. Utilities are means over frames.

    It trusts no search: the value is that of the schedule as played, and the bound holds for any
    prices that are not negative.
    """

    def __init__(self, problem: NumProblem, utility: Utility, unit: float = 1.0) -> None:
        self.problem, self.utility, self.unit = problem, utility, unit
        self.frames = len(problem.plain_rates)
        at_zero = utility(np.zeros_like(problem.plain_rates[:1]))
        self.idle, self._idle_size = float(at_zero.sum()), float(np.abs(at_zero).sum())
        self.value = -np.inf
        self.schedule: tuple[Floats, ...] = ()
        """As `NumProblem.play` returns it."""
        self.prices = problem.opening_prices(NEGLIGIBLE)
        self._dual = np.inf
        self._sated = float(utility(problem.ceilings[0]).sum()) / self.frames

    def offer_schedule(self, schedule: tuple[Floats, ...]) -> None:
        """Keep a feasible schedule if it is the best."""
        value = float(self.utility(schedule[0]).sum()) / self.frames
        if value > self.value:
            self.value, self.schedule = value, schedule

    def offer_prices(self, prices: Floats, rate_cost: RateCost) -> None:
        """Keep prices if their bound is the best.

        No schedule earns more than the value of the supply plus the best surplus on each good.
        """
        ceilings = self.problem.ceilings
        surplus = best_surplus(self.utility, rate_cost.cost[0], ceilings[0]).sum()
        surplus += (ceilings[1:] * np.maximum(-rate_cost.cost[1:], 0)).sum()
        bound = float(self.problem.supply @ prices + surplus) / self.frames
        if bound < self._dual and prices.min() >= 0:
            self._dual, self.prices = bound, prices

    @property
    def bound(self) -> float:
        """The dual bound, or the utility of every rate at its ceiling if that is less."""
        return min(self._dual, self._sated)

    @property
    def gap(self) -> float:
        """The distance between the bounds, with an allowance for rounding."""
        return max(self.bound - self.value, 0.0) + 1e-14 * self._size

    def meets(self, tolerance: float) -> bool:
        """Whether the gap is within `tolerance` of both `unit` and the utility gained over idling.

        Where the utilities are too large for floating point to show that, their size is the scale.
        """
        scale = max(min(self.value - self.idle, self.unit), 1e-5 * self._size, _SMALLEST_SCALE)
        return self.gap <= tolerance * scale < np.inf

    def require(self, tolerance: float, advice: str = "Check the utility's derivative.") -> None:
        """Raise `SolverError` unless the schedule is certified."""
        if not self.meets(tolerance):
            raise SolverError(
                f"The optimum could not be certified: it lies between {self.value:.9g} and "
                f"{self.bound:.9g}. {advice}"
            )
        if self.bound < self.value - 1e-11 * self._size:
            raise SolverError(
                "A schedule beats the upper bound. Check that the utility is concave and that its "
                "derivative is exact."
            )

    @property
    def _size(self) -> float:
        return abs(self.value) + self._idle_size


def best_rate(utility: Utility, cost: Floats, ceiling: Floats) -> Floats:
    """The r from 0 to `ceiling` that maximises `U(r) − cost·r`."""
    return np.minimum(rate_at_slope(utility, cost, float(ceiling.max())), ceiling)


def best_surplus(utility: Utility, cost: Floats, ceiling: Floats) -> Floats:
    """An upper bound on `U(r) − cost·r` for r from 0 to `ceiling`.

    It rests on the tangents on either side of the best rate, so it holds however wrong that is.
    """
    rate = best_rate(utility, cost, ceiling)
    low = np.maximum(rate * (1 - 1e-12) - 2e-20, 0)
    high = np.minimum(rate * (1 + 1e-12) + 2e-20, ceiling)
    rising = utility.derivative(high) - cost
    below = np.where(low > 0, np.maximum(cost - utility.derivative(low), 0) * low, 0)
    above = np.where(high > 0, np.maximum(rising * (ceiling - high), -rising * (high - low)), 0)
    return np.maximum(utility(low) - cost * low + below, utility(high) - cost * high + above)
