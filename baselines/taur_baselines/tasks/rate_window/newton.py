"""The Newton system of averaged rates, in each user's worth ν and each sub-band's price λ."""

from collections.abc import Callable

import numpy as np

from taur_baselines.numerics.interior_point import DIAGONAL_BOOST
from taur_gym.support.arrays import Floats

SolveBoth = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From the right sides for ν, `[frames, users]`, and λ, `[subbands, frames]`, to their steps."""


def factor_in_worth(
    gain: Floats, memory: float, of_averages: Floats, of_shares: Floats, of_time: Floats
) -> SolveBoth:
    """Each λ is eliminated in its own frame. That leaves a band as wide as the users.

    The last three say how far an average, a share and idle time give way to a unit of price.
    """
    from scipy.linalg.lapack import dpbtrf, dpbtrs

    _, frames, users = gain.shape
    total = of_shares @ np.ones(users) + of_time
    cross = of_shares * gain
    scaled = cross / total[..., None]
    # Not `total − of_shares`, which loses all its digits for a sub-band's only user.
    rivals = of_shares @ (1 - np.eye(users)) + of_time[..., None]
    bands = np.zeros((users + 1, users, frames))
    first, second = (np.ascontiguousarray(one.mT) for one in (-scaled, cross))
    for offset in range(1, users):
        pairs = first[:, offset:], second[:, :-offset]
        np.einsum("bit,bit->it", *pairs, out=bands[offset, :-offset])
    diagonal = of_averages + np.einsum("bti,bti->ti", scaled * gain, rivals)
    diagonal[1:] += memory**2 * of_averages[:-1]
    bands[0], bands[users] = DIAGONAL_BOOST * diagonal.T, -memory * of_averages.T
    lower, failed = dpbtrf(bands.T.reshape(frames * users, -1).T, lower=1, overwrite_ab=1)
    if failed:
        raise np.linalg.LinAlgError("The Newton matrix is not positive definite.")

    def solve(of_worth: Floats, of_price: Floats) -> tuple[Floats, Floats]:
        right = of_worth + np.einsum("bti,bt->ti", scaled, of_price)
        worth = dpbtrs(lower, right.ravel(), lower=1)[0].reshape(frames, users)
        return worth, of_price / total + np.einsum("bti,ti->bt", scaled, worth)

    return solve
