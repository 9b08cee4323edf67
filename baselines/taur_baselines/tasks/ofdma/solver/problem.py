"""A block of frames in the solver's working form, and the certificate of a schedule for it.

Frames lie along the last axis here, so that every operation runs over long rows. Use everything
with numpy's warnings off.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from taur_baselines.numerics.duality import best_rate, best_surplus
from taur_baselines.numerics.frame_objective import TINY
from taur_gym.support.arrays import Bools, Floats, Ints
from taur_gym.support.errors import SolverError
from taur_gym.utility import Utility

AIM = 5e-10
_TOLERANCE = 1e-9
"""The gap that is sought, and the largest accepted, as parts of `Problem.scale`."""


class Problem(NamedTuple):
    """A user's rate is counted as its fill: the part that it gets of its rate on the whole band."""

    yields: Floats
    """The fill that all of a sub-band brings, `[users, subbands, frames]`. 0 without weight."""
    ceiling: Floats
    """The rate at a fill of 1, `[users, frames]`. It is 0 for a user who can gain nothing."""
    weights: Floats
    utility: Utility

    @classmethod
    def of(cls, capacity: Floats, utility: Utility, weights: Floats) -> "Problem":
        """The problem for `[frames, users, subbands]` capacities and `[frames, users]` weights."""
        yields, weights = capacity.transpose(1, 2, 0).copy(), weights.T.copy()
        total = yields.sum(axis=1)
        alive = (total > TINY) & (weights > 0)
        yields *= np.where(alive, 1 / total, 0.0)[:, None]
        return cls(yields, total * alive / capacity.shape[2], weights, utility)

    def mapped(self, change: Callable[[Floats], Any]) -> "Problem":
        """The problem with `change` applied to each array."""
        yields, ceiling, weights = map(change, self[:3])
        return Problem(yields, ceiling, weights, self.utility)

    def part(self, frames: Ints) -> "Problem":
        """The problem of some of the frames."""
        return self.mapped(lambda array: array.take(frames, axis=-1))

    def fill(self, shares: Floats) -> Floats:
        """Each user's fill under `shares`, `[users, frames]`."""
        return np.einsum("ubf,ubf->uf", shares, self.yields)

    def value(self, fill: Floats) -> Floats:
        """Each user's weighted utility, `[..., users, frames]`."""
        return self.weights * self.utility((fill * self.ceiling).mT).mT

    def marginal(self, fill: Floats) -> Floats:
        """The derivative of `value`."""
        rate = np.multiply(fill, self.ceiling, dtype=np.float64)
        slope = self.weights * self.ceiling * self.utility.derivative(rate.T).T
        return np.where(self.ceiling > 0, slope, 0.0).astype(fill.dtype, copy=False)

    def scale(self, fill: Floats) -> Floats:
        """Each frame's gain over idling, with an allowance for the rounding of its utilities."""
        value = self.value(fill)
        gain = value - self.value(np.zeros((len(fill), 1)))
        return (gain + 1e-5 * np.abs(value)).sum(axis=0) + 1e20 * TINY

    def best_fill(self, prices: Floats) -> Floats:
        """The fill that each user would buy at these prices of fill."""
        rate = best_rate(self.utility, self._rate_prices(prices).T, self.ceiling.T).T
        return rate / (self.ceiling + TINY)

    def bound(self, prices: Floats) -> Floats:
        """What no schedule exceeds in each frame: the users' surplus and the sub-bands' worth."""
        prices = np.fmax(prices, 0.0)
        surplus = best_surplus(self.utility, self._rate_prices(prices).T, self.ceiling.T).T
        worth = (prices[:, None] * self.yields).max(axis=0).sum(axis=0)
        return (self.weights * surplus).sum(axis=0) + worth

    def _rate_prices(self, prices: Floats) -> Floats:
        return np.where(self.ceiling > 0, np.fmax(prices, 0.0) / self.weights / self.ceiling, 1.0)


class SubbandCertificate:
    """Each frame's best schedule and best bound so far. It trusts nothing of the search."""

    def __init__(self, problem: Problem, shares: Floats, prices: Floats) -> None:
        useful = problem.yields > 0
        shares = np.fmax(shares, TINY)
        if not useful.all():
            shares = np.where(useful.any(axis=0), shares * useful, 1.0)
        shares /= shares.sum(axis=0)
        fill = problem.fill(shares)
        self.shares, self.scale = shares, problem.scale(fill)
        self.value = problem.value(fill).sum(axis=0)
        sated = problem.value(np.ones(fill.shape)).sum(axis=0)
        self.bound = np.fmin(problem.bound(prices), sated)

    def offer(self, frames: Ints, other: "SubbandCertificate") -> None:
        """Keep what is better in `other`, which is a certificate for `frames`."""
        better = ~(other.value <= self.value[frames])
        rows = frames[better]
        self.shares[..., rows] = other.shares[..., better]
        self.value[rows], self.scale[rows] = other.value[better], other.scale[better]
        self.bound[frames] = np.fmin(self.bound[frames], other.bound)

    def settled(self) -> Bools:
        """Which frames are within the tolerance."""
        return np.abs(self.bound - self.value) <= _TOLERANCE * self.scale

    def certified(self) -> tuple[Floats, Floats, Floats]:
        """Shares `[frames, users, subbands]`, values and gaps, if every frame is settled."""
        gap = self.bound - self.value
        if not (self.settled() & np.isfinite(self.scale)).all():
            raise SolverError(
                f"The sub-bands' shares could not be certified (gap {np.abs(gap).max():.3g}). "
                "Check that the utility is concave, that its derivative is exact, and that no "
                "input is extreme."
            )
        rounding = 1e-14 * (np.abs(self.value) + self.scale)
        return self.shares.transpose(2, 0, 1), self.value, np.maximum(gap, 0.0) + rounding
