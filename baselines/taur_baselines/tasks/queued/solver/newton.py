"""Two factorisations of the Newton matrix of the queued problem.

The unknowns are, frame by frame, the price of time and then each user's price of data. `main`,
`[frames, 1 + users]`, is the diagonal. `cross`, `[frames, users]`, joins a price of data to its
frame's price of time, and `−link` joins it to the same user's price in the next frame.
"""

import numpy as np

from taur_baselines.numerics.interior_point import Solve
from taur_gym.support.arrays import Floats


def factor_by_frames(main: Floats, cross: Floats, link: Floats) -> Solve:
    """A banded Cholesky factorisation, in time proportional to frames·users³."""
    from scipy.linalg import cho_solve_banded, cholesky_banded

    frames, users = cross.shape
    bands = np.zeros((frames, 1 + users, 2 + users))
    bands[:, :, 0] = main
    bands[:, 0, 1:-1] = cross
    bands[:, 1:, -1] = -link
    lower = cholesky_banded(bands.reshape(main.size, -1).T, lower=True, check_finite=False)
    return lambda right: cho_solve_banded((lower, True), right, check_finite=False)


def factor_by_users(main: Floats, cross: Floats, link: Floats) -> Solve:
    """Eliminate each user's tridiagonal chain first, in time proportional to users·frames²."""
    from scipy.linalg import cho_factor, cho_solve
    from scipy.linalg.lapack import dpttrf, dpttrs

    frames, users = cross.shape
    # The last frame links to nothing, so the chains can be laid end to end.
    pivots, lower, failed = dpttrf(main[:, 1:].T.ravel(), -link.T.ravel()[:-1])
    if failed:
        raise np.linalg.LinAlgError("A chain is not positive definite.")

    def solve_chains(right: Floats) -> Floats:
        return dpttrs(pivots, lower, right.T.ravel())[0].reshape(users, frames).T

    # Entry (s, t ≥ s) of a chain's inverse is its entry (t, t) times the decays from s to t.
    inverse = np.ascontiguousarray(1 / pivots.reshape(users, frames).T)
    decay = link * inverse
    for frame in range(frames - 2, -1, -1):
        inverse[frame] += decay[frame] ** 2 * inverse[frame + 1]
    schur, carried = np.diag(main[:, 0]), cross.copy()
    for frame in range(frames):
        schur[frame, : frame + 1] -= carried[: frame + 1] @ (cross[frame] * inverse[frame])
        carried[: frame + 1] *= decay[frame]
    factors = cho_factor(schur, lower=True, check_finite=False)

    def solve(right: Floats) -> Floats:
        time, data = np.split(right.reshape(main.shape), [1], axis=1)
        time = time - (cross * solve_chains(data)).sum(axis=1, keepdims=True)
        time = cho_solve(factors, time, check_finite=False)
        return np.hstack([time, solve_chains(data - cross * time)]).ravel()

    return solve
