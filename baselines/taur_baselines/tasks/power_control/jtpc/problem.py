"""JTPC as a `NumProblem`: rate takes a frame's time and a budget's energy."""

import numpy as np

from taur_baselines.numerics.interior_point import (
    DIAGONAL_BOOST,
    NEGLIGIBLE,
    RateCost,
    Solve,
)
from taur_gym.support.arrays import LN2, Floats, capacity_of


def cheapest_power(snr: Floats, ratio: Floats, peak_power: float) -> Floats:
    """The power p up to the peak that minimises `(ratio + p) / capacity(p·snr)`, for snr > 0.

    `ratio` is the price of time over the price of energy. With x = ln(1 + p·snr) the condition is
    `(x − 1)·eˣ + 1 = snr·ratio`. Lambert's W solves it, but loses all precision at low SNR, so two
    Halley steps are taken from a guess that is exact there.
    """
    target = np.minimum(snr * ratio, 1e250)
    root = np.sqrt(2 * target)
    guess = nats = np.log1p(root + target / (3 + 1.5 * np.log1p(root)))
    for _ in range(2):
        grown = np.expm1(nats)
        step = 1 - (grown + target) / ((1 + grown) * nats)
        nats = nats - step / (1 - 0.5 * step * (1 + 1 / nats))
    return np.minimum(np.expm1(np.where(root > 1e-4, nats, guess)) / snr, peak_power)


class PowerProblem:
    """The resources are each frame's time, then each budget's energy over all frames."""

    def __init__(self, snr: Floats, pooled: bool, peak_power: float) -> None:
        self.snr, self.pooled, self.peak_power = snr, pooled, peak_power
        self.frames, users = snr.shape
        budgets = 1 if pooled else users
        self.budget = self.frames / budgets
        self.supply = np.concatenate([np.ones(self.frames), np.full(budgets, self.budget)])
        # With room to spare, so that the ceilings never take over part of a price.
        self.ceilings = 1.25 * capacity_of(snr * min(peak_power, self.budget))[None]
        self.plain_rates = capacity_of(snr * min(peak_power, 1.0)) / users
        self.live = snr > NEGLIGIBLE
        self.live_snr = np.where(self.live, snr, 1.0)

    def by_budget(self, values: Floats) -> Floats:
        """`[frames, users]` summed to `[frames, budgets]`."""
        return values.sum(axis=1, keepdims=True) if self.pooled else values

    def opening_prices(self, worth: float) -> Floats:
        return np.full_like(self.supply, worth / 2)

    def rate_cost(self, prices: Floats) -> "PowerCost":
        return PowerCost(self, prices[: self.frames, None], prices[self.frames :])

    def play(
        self, rates: Floats, rate_cost: RateCost, others: Floats | None = None
    ) -> tuple[Floats, ...]:
        assert isinstance(rate_cost, PowerCost)
        return self.feasible(rates * rate_cost.time, rates * rate_cost.energy)

    def feasible(self, time: Floats, energy: Floats) -> tuple[Floats, Floats, Floats]:
        """Rates, shares and power, with time scaled to fill each frame and energy cut to fit."""
        time = np.where(time.any(axis=1, keepdims=True), time, 1.0)
        shares = time / time.sum(axis=1, keepdims=True)
        power = np.minimum(np.where(shares > 0, energy / shares, 0), self.peak_power)
        spent = self.by_budget(shares * power).sum(axis=0)
        power *= np.minimum((1 - 1e-14) * self.budget / spent, 1)
        return shares * capacity_of(power * self.snr), shares, power


class PowerCost:
    """The cost of a bit at the cheapest power, and the `time` and `energy` that it takes."""

    def __init__(self, problem: PowerProblem, time_prices: Floats, energy_prices: Floats) -> None:
        self.problem, self.energy_prices = problem, energy_prices.copy()
        self.ratio = time_prices / energy_prices
        self.power = cheapest_power(problem.live_snr, self.ratio, problem.peak_power)
        self.time = problem.live / capacity_of(self.power * problem.live_snr)
        self.energy = self.time * self.power
        self.cost = (time_prices * self.time + energy_prices * self.energy)[None]

    def use(self, amounts: Floats) -> Floats:
        time = np.einsum("ti,ti->t", amounts[0], self.time)
        energy = np.einsum("ti,ti->i", amounts[0], self.energy)
        return np.append(time, self.problem.by_budget(energy[None]))

    def change(self, step: Floats) -> Floats:
        frames = self.problem.frames
        return (step[:frames, None] * self.time + step[frames:] * self.energy)[None]

    def factor(self, amounts: Floats, give: Floats, diagonal: Floats) -> Solve:
        problem, frames = self.problem, self.problem.frames
        # Below the peak, power follows the prices: the Hessian of the cost is −bend·w·wᵀ with
        # w = (1, −ratio).
        bend = amounts[0] * (self.power < problem.peak_power) * self.time * self.time * self.time
        bend /= LN2**2 * self.energy_prices * (1 / problem.live_snr + self.power)
        timed, bent = give[0] * self.time, bend * self.ratio
        time = (timed * self.time + bend).sum(axis=1) + diagonal[:frames]
        energy = problem.by_budget(give[0] * self.energy**2 + bent * self.ratio).sum(axis=0)
        energy += diagonal[frames:]
        cross = problem.by_budget(timed * self.energy - bent)
        if len(energy) <= frames:
            return _arrow_solver(time, cross, energy)
        solve = _arrow_solver(energy, cross.T, time)
        return lambda right: np.roll(solve(np.roll(right, -frames)), frames)


def _arrow_solver(long: Floats, cross: Floats, short: Floats) -> Solve:
    """A solver for `[[diag(long), cross], [crossᵀ, diag(short)]]`, by its Schur complement."""
    scaled = cross / long[:, None]
    unit = 1 / np.sqrt(short)
    schur = DIAGONAL_BOOST * np.eye(len(short)) - unit[:, None] * (cross.T @ scaled) * unit

    def solve(right: Floats) -> Floats:
        head, tail = right[: len(long)], right[len(long) :]
        tail = unit * np.linalg.solve(schur, unit * (tail - head @ scaled))
        return np.concatenate([head / long - scaled @ tail, tail])

    return solve
