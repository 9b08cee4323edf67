"""What every solver returns, and the checks that every solver makes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible schedule and its certificate: the optimum lies in `[value, value + gap]`.

    Examples:
        >>> from taur_gym import LogUtility
        >>> solution = solve_ts([[2, 2], [1, 0]], LogUtility(1))
        >>> solution.shares.round(3).tolist(), round(solution.value, 3), solution.gap < 1e-9
        ([[0.5, 0.5], [1.0, 0.0]], 1.04, True)
    """

    shares: Floats
    """Each user's share of each frame, `[frames, users]` or `[frames, users, subbands]`. They sum
    to 1 over the users, except for queues."""
    value: float
    """The objective at this schedule, averaged over frames."""
    gap: float
    """A computed upper bound on the distance from `value` to the optimum."""


def frames_by_users(name: str, values: ArrayLike) -> Floats:
    """`values` as a finite, non-negative `[frames, users]` array. A vector is one frame."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"{name} must be shaped [frames, users], not {array.shape}.")
    if not (array.min() >= 0 and array.max() < np.inf):
        raise InputError(f"{name} must be finite and not negative (linear values, not dB).")
    return np.atleast_2d(array)
