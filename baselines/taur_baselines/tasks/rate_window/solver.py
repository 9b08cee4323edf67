"""The hindsight optimum of an episode whose utility is taken of averaged rates."""

from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from taur_baselines.numerics.duality import Certificate
from taur_baselines.numerics.num import solve_num
from taur_baselines.numerics.solution import Solution, frames_by_users
from taur_baselines.numerics.ts import like_frames
from taur_baselines.tasks.rate_window.problem import WindowProblem
from taur_baselines.tasks.rate_window.smooth import late_points
from taur_gym.core.rate_window import MAX_RATE_WINDOW
from taur_gym.support import checks
from taur_gym.support.errors import InputError
from taur_gym.utility import Utility, check_utility

MAX_VALUES = 2**22
"""Frames times users times sub-bands."""
MAX_BAND_VALUES = 2**25
"""Frames times the square of the users."""
_AIM, _TRIES = 1e-8, 4


def solve_rate_window(
    capacity: ArrayLike, utility: Utility, rate_window: float, start: ArrayLike | None = None
) -> Solution:
    """The best schedule for someone who knows all capacities in advance, and is paid `Σ U(R)`.

    Each user's average follows `R[t] = βR[t−1] + r[t]/w`, where `β = 1 − 1/w` and r is `ρ·c`, or
    its mean over sub-bands. At the optimum, time goes only to the users with the largest `ν·c`,
    where `ν[t] = U′(R[t]) + βν[t+1]` is what a unit of R is worth from then on. `value` comes from
    playing the shares through the averages, and `value + gap` is the dual bound.

    Args:
        capacity: c in bit/s/Hz, `[frames, users]` or `[frames, users, subbands]`.
        utility: any increasing concave U.
        rate_window: w, in frames, from 1 to 10,000.
        start: R before the first frame, one number or `[users]`. By default it is each user's
            mean rate under equal shares of `capacity`.

    Returns:
        The shares, shaped like `capacity`, their utility per frame, and its gap to the optimum.

    Raises:
        InputError: for a misshapen, negative, non-finite or too large array, or an unfit utility.
        SolverError: if the gap exceeds 1e-6 of what the users gain over U(0).

    Examples:
        >>> from taur_gym import LogUtility
        >>> solve_rate_window([[2, 1], [1, 2]], LogUtility(0.1), 10).shares.round(3).tolist()
        [[1.0, 0.0], [0.0, 1.0]]
    """
    try:
        shape = np.shape(capacity)
    except ValueError as error:
        raise InputError(f"capacity must be an array of numbers: {error}") from error
    if len(shape) not in (2, 3) or 0 in shape:
        raise InputError(
            f"capacity must be shaped [frames, users] or [frames, users, subbands], not {shape}."
        )
    frames, users = shape[:2]
    values = frames_by_users("capacity", np.ravel(capacity)).reshape(frames, users, -1)
    most = min(MAX_VALUES // values[0].size, MAX_BAND_VALUES // users**2)
    if frames > most:
        raise InputError(
            f"With a rate_window, the hindsight optimum of {users:,} users takes {most:,} frames "
            f"at most, not {frames:,}. Use shorter episodes."
        )
    window = checks.number("rate_window", rate_window, 1, MAX_RATE_WINDOW)
    check_utility(utility, users)
    if start is None:
        start = values.mean(axis=(0, 2)) / users
    problem = WindowProblem(values, window, like_frames("start", start, (1, users))[0])
    with np.errstate(all="ignore"):
        best = _certified(problem, utility)
    return Solution(best.schedule[1].reshape(shape), best.value, best.gap)


def _certified(problem: WindowProblem, utility: Utility) -> Certificate:
    """By the quick method, or else by the general one, which can cope with kinks."""
    best = Certificate(problem, utility, unit=np.inf)
    for shares, slopes in islice(late_points(problem, utility, _AIM), _TRIES):
        cost = problem.rate_cost(prices := problem.prices_at(slopes))
        best.offer_schedule(problem.play(problem.plain_rates, cost, shares))
        best.offer_prices(prices, cost)
        if best.meets(_AIM):
            best.require(_AIM)
            return best
    return solve_num(problem, utility, unit=np.inf)
