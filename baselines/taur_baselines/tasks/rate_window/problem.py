"""The hindsight problem of averaged rates, as a `NumProblem`.

The goods are R, and each sub-band's shares. The resources are each R's limit, which is the average
of the rates so far, at the price μ, and each sub-band's time, at the price λ. A unit of share costs
`λ − a·ν`, where a is what it adds to R at once, and `ν[t] = μ[t] + βν[t+1]` is what that is worth
from then on. Newton's system is dense in μ, but banded in ν.
"""

import numpy as np

from taur_baselines.numerics.interior_point import NEGLIGIBLE, RateCost, Solve
from taur_baselines.tasks.rate_window.newton import factor_in_worth
from taur_gym.support.arrays import Floats

_SLACK = 2.0
"""Ceilings lie this many times past what is possible. One that binds leaves the prices unsure."""


class WindowProblem:
    """`capacity` is `[frames, users, subbands]`. Here sub-bands come first, as goods do."""

    def __init__(self, capacity: Floats, window: float, start: Floats) -> None:
        self.frames, self.users, self.subbands = capacity.shape
        self.memory = 1 - 1 / window
        self.gain = np.ascontiguousarray(np.moveaxis(capacity, 2, 0)) / (window * self.subbands)
        self.left = start * self.memory ** np.arange(1, self.frames + 1)[:, None]
        """What is left of the first R after each frame."""
        served = self.carried(self.gain.sum(axis=0))
        most = self.left + served
        # Where R can only be 0, any supply will do.
        self._floor = np.where(most > 0, NEGLIGIBLE, 1.0)
        self.plain_rates = self.left + served / self.users
        self.ceilings = np.full((1 + self.subbands, *most.shape), _SLACK)
        self.ceilings[0] *= np.where(most > 0, most + NEGLIGIBLE, 0)
        self.supply = np.append(self.left + self._floor, np.ones(self.subbands * self.frames))

    def carried(self, added: Floats) -> Floats:
        """The running sums of `[frames, users]`, with each earlier frame discounted by β."""
        from scipy.signal import lfilter

        return lfilter([1.0], [1.0, -self.memory], added, axis=0)

    def averages(self, shares: Floats) -> Floats:
        """R after each frame of a schedule."""
        return self.left + self.carried(np.einsum("bti,bti->ti", shares, self.gain))

    def bids(self, slopes: Floats) -> Floats:
        """What a unit of each share is worth, where a unit of each R is worth its slope."""
        return self.gain * self.carried(slopes[::-1])[::-1]

    def parts(self, prices: Floats) -> tuple[Floats, Floats]:
        """A vector over the resources, as `[frames, users]` and `[subbands, frames]`."""
        limits, time = np.split(prices, [self.frames * self.users])
        return limits.reshape(self.frames, -1), time.reshape(-1, self.frames)

    def opening_prices(self, worth: float) -> Floats:
        limits = worth / self.users / (self.plain_rates + self._floor)
        return np.append(limits, self.bids(limits).max(axis=2) + worth / self.subbands)

    def prices_at(self, slopes: Floats) -> Floats:
        """All prices, from those of the averages. Time costs the highest bid for it."""
        limits = np.where(self.ceilings[0] > 0, slopes, 0)
        return np.append(limits, self.bids(limits).max(axis=2))

    def rate_cost(self, prices: Floats) -> "_WindowCost":
        return _WindowCost(self, prices)

    def play(
        self, rates: Floats, rate_cost: RateCost, others: Floats | None = None
    ) -> tuple[Floats, ...]:
        shares = np.ones(self.gain.shape) if others is None else others
        shares = np.where(self.gain.any(axis=2, keepdims=True), shares * (self.gain > 0), 1.0)
        shares /= shares.sum(axis=2, keepdims=True)
        return self.averages(shares), np.moveaxis(shares, 0, 2)


class _WindowCost:
    def __init__(self, problem: WindowProblem, prices: Floats) -> None:
        self.problem = problem
        self.cost = self.change(prices)

    def use(self, amounts: Floats) -> Floats:
        problem, shares = self.problem, amounts[1:]
        served = problem.carried(np.einsum("bti,bti->ti", shares, problem.gain))
        return np.append(amounts[0] - served, np.einsum("bti->bt", shares))

    def change(self, step: Floats) -> Floats:
        problem = self.problem
        limits, time = problem.parts(step)
        return np.concatenate([limits[None], time[..., None] - problem.bids(limits)])

    def factor(self, amounts: Floats, give: Floats, diagonal: Floats) -> Solve:
        problem, memory = self.problem, self.problem.memory
        of_limits, of_time = problem.parts(diagonal)
        solve_both = factor_in_worth(problem.gain, memory, give[0] + of_limits, give[1:], of_time)

        def solve(right: Floats) -> Floats:
            limits, time = problem.parts(right.copy())
            limits[1:] -= memory * limits[:-1]
            worth, time = solve_both(limits, time)
            worth[:-1] -= memory * worth[1:]
            return np.append(worth, time)

        return solve
