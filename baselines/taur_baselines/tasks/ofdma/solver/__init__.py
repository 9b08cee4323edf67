"""OFDMA: the best split of every sub-band of each frame, at constant power."""

import numpy as np
from numpy.typing import ArrayLike

from taur_baselines.numerics.frame_objective import blocks, joined
from taur_baselines.numerics.solution import Solution, frames_by_users
from taur_baselines.numerics.ts import certified_ts, like_frames
from taur_baselines.tasks.ofdma.solver.chords import settle_by_chords
from taur_baselines.tasks.ofdma.solver.problem import Problem, SubbandCertificate
from taur_baselines.tasks.ofdma.solver.smooth import solve_smooth
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.utility import Utility, check_utility, is_linear


def solve_ofdma(
    capacity: ArrayLike, utility: Utility, weights: ArrayLike | None = None
) -> Solution:
    """Maximise `Σ w·U(r)` in each frame, where a user's rate r is the mean over sub-bands of `ρ·c`.

    The shares `ρ ≥ 0` of each sub-band sum to 1. They are optimal exactly when every sub-band goes
    only to the users with the largest `w·U′(r)·c` on it. For any prices of rate `μ ≥ 0`, no
    schedule earns more than `Σ max_r (w·U(r) − μ·r)` plus the mean over sub-bands of the largest
    `μ·c`, which gives the gap. A sub-band that no user can use is split equally.

    Args:
        capacity: c in bit/s/Hz, `[frames, users, subbands]`, or `[users, subbands]` for one frame.
        utility: any increasing concave U.
        weights: w ≥ 0, `[users]` or `[frames, users]`. All 1 by default.

    Returns:
        The shares, `[frames, users, subbands]`, their weighted utility per frame, and its gap to
        the optimum.

    Raises:
        InputError: for a misshapen, negative or non-finite array, or an unfit utility.
        SolverError: if a frame's gap exceeds 1e-9 of what its users gain over U(0).

    Examples:
        >>> from taur_gym import LogUtility
        >>> solve_ofdma([[3, 1], [1, 3]], LogUtility(0.1)).shares.round(3).tolist()
        [[[1.0, 0.0], [0.0, 1.0]]]
    """
    capacity = _frames_by_users_by_subbands(capacity)
    check_utility(utility, capacity.shape[1])
    if weights is not None:
        weights = like_frames("weights", weights, capacity.shape[:2])
    return certified_ofdma(capacity, utility, weights)


def certified_ofdma(capacity: Floats, utility: Utility, weights: Floats | None = None) -> Solution:
    """`solve_ofdma` for arguments that are already checked."""
    frames, users, subbands = capacity.shape
    if subbands == 1:
        whole = certified_ts(capacity[..., 0], utility, weights)
        return Solution(whole.shares[..., None], whole.value, whole.gap)
    weights = np.broadcast_to(1.0 if weights is None else weights, (frames, users))
    if is_linear(utility):  # each sub-band is a frame of its own
        bands = capacity.mT.reshape(-1, users)
        apart = certified_ts(bands, utility, np.repeat(weights, subbands, axis=0))
        return Solution(apart.shares.reshape(frames, subbands, users).mT, apart.value, apart.gap)
    # Blocks are six times the usual size, since each takes thousands of calls.
    parts = blocks(frames, 1 + users * subbands // 6)
    with np.errstate(all="ignore"):
        return joined([_solve(Problem.of(capacity[p], utility, weights[p])) for p in parts])


def _solve(problem: Problem) -> tuple[Floats, Floats, Floats]:
    """Each frame's shares, value and gap: by Newton's method, and by chords where that fails."""
    best = SubbandCertificate(problem, *solve_smooth(problem))
    settle_by_chords(problem, best)
    return best.certified()


def _frames_by_users_by_subbands(values: ArrayLike) -> Floats:
    try:
        shape = np.shape(values)
    except ValueError as error:
        raise InputError(f"capacity must be an array of numbers: {error}") from error
    if len(shape) not in (2, 3) or 0 in shape:
        raise InputError(f"capacity must be shaped [frames, users, subbands], not {shape}.")
    return frames_by_users("capacity", np.ravel(values)).reshape(-1, *shape[-2:])
