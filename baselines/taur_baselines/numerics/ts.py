"""Time sharing (TS): the best split of each frame at constant power."""

import numpy as np
from numpy.typing import ArrayLike

from taur_baselines.numerics.frame_objective import FrameObjective, blocks, joined
from taur_baselines.numerics.price_search import best_shares
from taur_baselines.numerics.solution import Solution, frames_by_users
from taur_baselines.numerics.water_filling import fill_built_in, has_closed_form
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.utility import Utility, check_utility


def solve_ts(capacity: ArrayLike, utility: Utility, weights: ArrayLike | None = None) -> Solution:
    """Maximise `Σ w·U(ρ·c)` over the shares `ρ ≥ 0`, `Σ ρ = 1`, of each frame.

    A split is optimal exactly when there is a price of time λ with `w·c·U′(ρ·c) = λ` for every
    user who is served and `≤ λ` for the others. A frame that no user can use is split equally.

    Args:
        capacity: c in bit/s/Hz, `[frames, users]`, or `[users]` for one frame.
        utility: any increasing concave U.
        weights: w ≥ 0, `[users]` or `[frames, users]`. All 1 by default.

    Returns:
        The shares, their weighted utility per frame, and its gap to the optimum.

    Raises:
        InputError: for a misshapen, negative or non-finite array, or an unfit utility.
        SolverError: if a frame's gap exceeds 1e-9 of its utilities.

    Examples:
        >>> from taur_gym import LogUtility
        >>> solve_ts([2, 1], LogUtility(0.1)).shares.round(3).tolist()
        [[0.525, 0.475]]
    """
    capacity = frames_by_users("capacity", capacity)
    check_utility(utility, capacity.shape[1])
    if weights is not None:
        weights = like_frames("weights", weights, capacity.shape)
    return certified_ts(capacity, utility, weights)


def certified_ts(capacity: Floats, utility: Utility, weights: Floats | None = None) -> Solution:
    """`solve_ts` for arguments that are already checked."""
    parts = []
    with np.errstate(all="ignore"):
        for block in blocks(*capacity.shape):
            part = None if weights is None else np.broadcast_to(weights, capacity.shape)[block]
            objective = FrameObjective(capacity[block], utility, part)
            if has_closed_form(utility):
                shares, price = fill_built_in(capacity[block], utility, part), None
            else:
                shares, price = best_shares(objective)
            parts.append((shares, *objective.certify(shares, price)))
        return joined(parts)


def ts_shares(capacity: Floats, utility: Utility, weights: Floats | None = None) -> Floats:
    """The shares of `solve_ts` for checked arguments: in closed form, or else certified."""
    capacity = np.asarray(capacity, dtype=np.float64)
    if not has_closed_form(utility):
        return certified_ts(capacity, utility, weights).shares
    if weights is not None:
        weights = np.broadcast_to(np.asarray(weights, dtype=np.float64), capacity.shape)
    with np.errstate(all="ignore"):
        return fill_built_in(capacity, utility, weights)


def like_frames(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """One non-negative number, one per user or one per frame and user, spread to `shape`."""
    single = np.isscalar(values) or getattr(values, "ndim", None) == 0
    array = frames_by_users(name, np.reshape(values, 1) if single else values)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{name} must be shaped [users] or [frames, users], which is {list(shape)} here, not "
            f"{list(np.shape(values))}."
        ) from None
