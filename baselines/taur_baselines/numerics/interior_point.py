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

from taur_baselines.numerics.mehrotra import Pairs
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

    def play(
        self, rates: Floats, rate_cost: RateCost, others: Floats | None = None
    ) -> tuple[Floats, ...]:
        """A feasible schedule that comes close to `rates` and any `others`. Its rates lead."""


class Iterate(NamedTuple):
    """A point near the central path."""

    rates: Floats
    others: Floats
    """The amounts of the other goods."""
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

    # One vector holds how full each segment is, its room, and the prices. Their partners follow.
    filled, room, prices = parts(x := np.empty(2 * size + problem.supply.size))
    filled[:] = 0.5
    filled[:count] = np.clip(problem.plain_rates / (count * segments + 1e-300), 1e-6, 0.5)
    room[:] = 1 - filled
    # From a barrier lower than some slope, the first steps would be very short.
    barrier = worth + float(slopes(filled[:count])[0].max())
    prices[:] = problem.opening_prices(barrier * widths.shape[-1])
    point = Pairs([x], [barrier / x], [1.0])

    def newton(pull: Floats) -> list[Floats]:
        up, down, unused = parts(pull)
        free = (surplus + up - down) * give
        wanted = rate_cost.use(amounts + by_good(widths * free))
        price_step = solve(wanted + unused - problem.supply)
        more = free - reach * rate_cost.change(price_step)[good_of]
        return [np.concatenate([more, -more, price_step], axis=None)]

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
        filled, _, prices = parts(point.x[0])
        amounts, slack = by_good(widths * filled), float(point.slackness())
        if not slack < 0.5 * slacks[-_PATIENCE]:
            return
        slacks.append(slack)
        yield Iterate(amounts[0], amounts[1:], prices, rate_cost, slack)

        slope, curvature = slopes(filled[:count])
        surplus = -widths * rate_cost.cost[good_of]
        surplus[:count] += slope
        of_filled, of_room, of_prices = parts(point.z[0] / point.x[0])
        stiffness = of_filled + of_room
        stiffness[:count] += curvature
        give = 1 / stiffness
        reach = widths * give
        try:
            solve = rate_cost.factor(amounts, by_good(widths * reach), of_prices)
        except np.linalg.LinAlgError:
            return
        step, length = point.step(newton, damped=True)
        length, rate_cost = trusted(length, parts(step[0][0])[2])
        point = point.moved(step, length)
