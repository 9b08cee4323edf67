"""The quick way to the hindsight optimum, for a utility without kinks.

It is an interior-point method in the shares alone, so every point on its path is a schedule.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from taur_baselines.numerics.mehrotra import Pairs
from taur_baselines.tasks.rate_window.newton import factor_in_worth
from taur_baselines.tasks.rate_window.problem import WindowProblem
from taur_gym.support.arrays import Floats
from taur_gym.utility import Utility

_MAX_ITERATIONS = 60
_LEAST_RATE = 1e-100
_LEAST_BEND = 1e-7  # of the slope, per unit of ln R: a straight utility must not give for ever


class Point(NamedTuple):
    """A schedule, `[subbands, frames, users]`, with the prices μ of its averages."""

    shares: Floats
    slopes: Floats


def late_points(
    problem: WindowProblem, utility: Utility, aim: float, charge: Floats | float = 0.0
) -> Iterator[Point]:
    """The points of the path whose slack is within `aim` of the value of all time.

    Each unit of R costs its `charge`. The path ends early if the utility defeats it. Turn numpy's
    warnings off.
    """
    gain, ones = problem.gain, np.ones(problem.users)

    def prices_at(shares: Floats) -> tuple[Floats, Floats, Floats]:
        """The utility's slopes, how far R gives way to a change in them, and the shares' bids."""
        averages = np.maximum(problem.averages(shares), _LEAST_RATE)
        slopes = utility.derivative(averages)
        bend = (slopes - utility.derivative(averages * (1 + 1e-5))) / 1e-5
        give = averages / np.maximum(bend, _LEAST_BEND * slopes + _LEAST_RATE)
        return slopes, give, problem.bids(slopes - charge)

    def newton(pull: Floats) -> list[Floats]:
        free = of_shares * (bids - price[..., None] + pull)
        excess = (shares + free) @ ones - 1
        worth, rise = solve(-np.einsum("bti,bti->ti", free, gain), excess)
        return [free + of_shares * (gain * worth - rise[..., None]), rise]

    shares = np.full(gain.shape, 1 / problem.users)
    slopes, of_averages, bids = prices_at(shares)
    price = bids.max(axis=2)
    price = price + 0.1 * np.abs(price).mean()
    point = Pairs([shares, price], [price[..., None] - bids], [1.0])
    for _ in range(_MAX_ITERATIONS):
        if not (slack := point.slackness()) > 0:
            return
        if slack < aim * np.abs(price).sum():
            yield Point(shares, slopes)
        of_shares = shares / point.z[0]
        try:
            solve = factor_in_worth(gain, problem.memory, of_averages, of_shares, 0 * price)
        except np.linalg.LinAlgError:
            return
        point = point.moved(*point.step(newton, damped=True))
        shares, price = point.x
        slopes, of_averages, bids = prices_at(shares)
