"""A primal-dual interior-point method for schedules whose frames are coupled by resources.

A `NumProblem` (network utility maximisation) turns a fixed supply of resources into goods, each up
to a ceiling. At shadow prices π ≥ 0 for the resources, a unit of a good costs y(π), which is
concave and homogeneous, so it uses ∇y(π) of them. Amounts x and prices are optimal when

    marginal utility of x = y(π), unless x is 0 or at its ceiling
    Σ x·∇y(π) + unused = supply,  with unused ≥ 0 and π·unused = 0.

Mehrotra's predictor and corrector follow the central path to that point. Amounts are eliminated
from each Newton system, and the problem solves what is left, in the prices, by its own structure.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from taur_gym.support.arrays import Floats

MAX_ITERATIONS = 200
_PATIENCE = 20
"""A path has stalled when this many steps do not halve its slack."""
NEGLIGIBLE = 1e-100
"""A channel this weak is given away free: it yields no rate worth counting."""
DIAGONAL_BOOST = 1 + 1e-14
"""Keeps a Newton matrix positive definite under rounding."""

Solve = Callable[[Floats], Floats]
Slopes = Callable[[Floats], tuple[Floats, Floats]]
"""From the filled fraction of each rate segment: the utility's slope and minus its curvature."""


class RateCost(Protocol):
    """A problem's costs at one vector of prices, with their derivatives."""

    cost: Floats
    """The cost of a unit of each good, `[goods, frames, users]`."""

    def use(self, amounts: Floats) -> Floats:
        """The resources that these amounts take."""

    def change(self, step: Floats) -> Floats:
        """The first-order change of `cost` for a step in the prices."""

    def factor(self, amounts: Floats, give: Floats, diagonal: Floats) -> Solve:
        """A solver for the matrix `Σ give·∇y·∇yᵀ − Σ amounts·∇²y + diag(diagonal)`."""


class NumProblem(Protocol):
    """A scheduling problem. Good 0 is rate; any other good has no utility of its own."""

    ceilings: Floats
    """Amounts that no feasible schedule exceeds, `[goods, frames, users]`."""
    supply: Floats
    """The amount of each resource, a positive vector."""
    plain_rates: Floats
    """Rates of the right size to start from, `[frames, users]`."""

    def opening_prices(self, worth: float) -> Floats:
        """Prices of the right size, if a frame is worth about this much utility."""

    def rate_cost(self, prices: Floats) -> RateCost:
        """The costs at these positive prices."""

    def play(self, rates: Floats, rate_cost: RateCost) -> tuple[Floats, ...]:
        """A feasible schedule that comes close to `rates`. Its own rates come first."""


class Iterate(NamedTuple):
    """A point near the central path."""

    rates: Floats
    prices: Floats
    rate_cost: RateCost
    slack: float
    """The sum of the complementary products: what the gap would be without residuals."""


def central_path(
    problem: NumProblem, segments: Floats, slopes: Slopes, worth: float
) -> Iterator[Iterate]:
    """Ever better points, until rounding or the iteration limit stops them.

    A rate is the sum of its `segments` (`[segments, frames, users]`, their widths), each filled to
    some fraction. `worth` is the rough utility of one frame.
    """
    count = len(segments)
    widths = np.concatenate([segments, problem.ceilings[1:]])
    good_of = np.maximum(np.arange(len(widths)) - count + 1, 0)
    size = widths.size

    def by_good(layers: Floats) -> Floats:
        if count == 1:
            return layers
        return np.concatenate([layers[:count].sum(axis=0, keepdims=True), layers[count:]])

    def parts(vector: Floats) -> tuple[Floats, Floats, Floats]:
        lower, upper = vector[: 2 * size].reshape(2, *widths.shape)
        return lower, upper, vector[2 * size :]

    # Entry by entry, `primal` and `dual` are the complementary pairs.
    primal, dual = np.empty((2, 2 * size + problem.supply.size))
    filled, room, unused = parts(primal)
    prices = parts(dual)[2]
    filled[:] = 0.5
    filled[:count] = np.clip(problem.plain_rates / (count * segments + 1e-300), 1e-6, 0.5)
    room[:] = 1 - filled
    # From a barrier lower than some slope, the first steps would be very short.
    barrier = worth + float(slopes(filled[:count])[0].max())
    prices[:] = problem.opening_prices(barrier * widths.shape[-1])
    unused[:] = barrier / prices
    dual[: 2 * size] = barrier / primal[: 2 * size]

    def direction(target: Floats) -> tuple[Floats, Floats]:
        """The Newton step that brings each complementary product to `target`."""
        pull = target / primal
        up, down, _ = parts(pull)
        free = (surplus + up - down) * give
        wanted = rate_cost.use(amounts + by_good(widths * free))
        price_step = solve(wanted + target[2 * size :] / prices - problem.supply)
        step = np.empty_like(primal)
        more, less, spare = parts(step)
        np.subtract(free, reach * rate_cost.change(price_step)[good_of], out=more)
        np.negative(more, out=less)
        spare[:] = (target[2 * size :] - unused * price_step) / prices - unused
        pull -= dual + ratio * step
        pull[2 * size :] = price_step
        return step, pull

    def trusted(length: float, price_step: Floats) -> tuple[float, RateCost]:
        """Shorten a step until costs stay close to the straight line that Newton assumed."""
        slope = rate_cost.change(price_step)[0]
        while True:
            ahead = problem.rate_cost(prices + length * price_step)
            error = rate_cost.cost[0] + length * slope - (1 + 1e-12) * ahead.cost[0]
            far = (error > 0.1 * ahead.cost[0]).any() or np.vdot(amounts[0], error) > slack
            if not far or length < 1e-6:
                return length, ahead
            length *= 0.7

    rate_cost = problem.rate_cost(prices)
    slacks = [np.inf] * _PATIENCE
    for _ in range(MAX_ITERATIONS):
        amounts = by_good(widths * filled)
        slack = float(primal @ dual)
        if not slack < 0.5 * slacks[-_PATIENCE]:
            return
        slacks.append(slack)
        yield Iterate(amounts[0], prices.copy(), rate_cost, slack)

        slope, curvature = slopes(filled[:count])
        surplus = -widths * rate_cost.cost[good_of]
        surplus[:count] += slope
        ratio = dual / primal
        stiffness = np.add(*parts(ratio)[:2])
        stiffness[:count] += curvature
        give = 1 / stiffness
        reach = widths * give
        try:
            solve = rate_cost.factor(amounts, by_good(widths * reach), unused / prices)
        except np.linalg.LinAlgError:
            return

        step, dual_step = direction(np.zeros_like(primal))
        length = min(_longest(primal, step), _longest(dual, dual_step))
        centring = float((primal + length * step) @ (dual + length * dual_step)) / slack
        target = max(centring**3, 1e-3) * slack / primal.size - length * step * dual_step
        step, dual_step = direction(target)
        length = min(_longest(primal, step, 0.99), _longest(dual, dual_step, 0.99))
        length, rate_cost = trusted(length, dual_step[2 * size :])
        primal += length * step
        dual += length * dual_step


def _longest(values: Floats, step: Floats, fraction: float = 1.0) -> float:
    """The longest step, up to 1, that takes at most `fraction` of any value away."""
    return fraction / max(fraction, -float((step / values).min()))
