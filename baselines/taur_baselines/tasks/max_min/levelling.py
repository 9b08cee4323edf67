"""The split of a frame in which a user's weight falls as it is served."""

import numpy as np

from taur_gym.core.actions import fill_in_order
from taur_gym.support.arrays import Floats
from taur_gym.utility import Utility

_SLICES = 64
_THINNEST = 0.03  # of an equal share


def levelling_shares(
    capacity: Floats, utility: Utility, log_weights: Floats, reach: Floats
) -> Floats:
    """Shares for a high `Σ w·reach·(1 − exp(−u / reach))`, with u what a user's share gains it.

    All are `[envs, users]`. A long reach makes this weighted TS, and a short one levels the users.
    The frame is given out in slices, those of the highest worth first.
    """
    envs, users = capacity.shape
    edges = np.append(0, np.geomspace(_THINNEST / users, 1, _SLICES))
    utilities = utility(edges[:, None, None] * capacity)
    fallen, widths = (utilities - utilities[0]) / reach, np.diff(edges)
    gained = reach * -np.expm1(-np.maximum(np.diff(fallen, axis=0), 0))
    with np.errstate(divide="ignore"):
        log_worth = log_weights - fallen[:-1] + np.log(gained / widths[:, None, None])
    slices = fill_in_order(log_worth.transpose(1, 2, 0).reshape(envs, -1), np.tile(widths, users))
    return slices.reshape(envs, users, -1).sum(axis=2)
