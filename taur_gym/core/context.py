"""The cell's settings as features of each user, so that one agent can serve many cells."""

import numpy as np
from numpy.typing import ArrayLike

from taur_gym.support.arrays import Floats
from taur_gym.utility import Utility, is_built_in

CONCAVITY, COHERENCE, FRAMES = "log_concavity", "log_coherence", "log_frames"

Context = dict[str, ArrayLike]
"""By a feature's name, one value for the cell or one for each user."""


def common_context(utility: Utility, users: int, gain_correlation: float) -> Context:
    """What every task shows. `gain_correlation` is that of power gains a frame apart."""
    coherence = 1 / max(1 - gain_correlation, 1e-3)
    return {CONCAVITY: np.log10(_concavity(utility, users)), COHERENCE: np.log10(coherence)}


def _concavity(utility: Utility, users: int) -> Floats:
    """A. For a user's own utility, where its slope halves, as the log's does at A."""
    if is_built_in(utility):
        return utility.concavity
    rates = np.geomspace(1e-4, 100, 601)
    slopes = utility.derivative(np.repeat(rates[:, None], users, axis=1))
    return rates[np.count_nonzero(slopes[:-1] > slopes[0] / 2, axis=0)]
