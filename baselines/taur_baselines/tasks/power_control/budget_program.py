"""The dynamic program of one budget of energy, on a channel that is a Markov chain of levels.

It works on the slope of the value, which is the price of energy. Given the price that is expected
for what a frame leaves, the frame spends what it asks for at that price. So each node of the next
frame's grid gives one of this frame's, and nothing is searched for (the endogenous grid method).
"""

import numpy as np

from taur_baselines.numerics.interpolation import Curves
from taur_gym.support.arrays import Floats

LOG_PRICES = np.sinh(np.linspace(2.4, -2.9, 64))
"""The falling prices at which spending is tabulated, relative to a typical one."""
LOG_PACES = np.sinh(np.linspace(-2.6, 2.2, 64))
"""The grid of energy per frame left. On it the price changes slowly from frame to frame."""

_TO_EMPTY = np.linspace(1, 0, 12, endpoint=False)
"""Prices at which a frame leaves nothing, as parts of the way up from the grid's to the highest."""


def budget_prices(spending: Floats, transitions: Floats, horizons: Floats) -> Floats:
    """The logarithm of the price of energy, `[horizons, levels, LOG_PACES]`.

    Args:
        spending: the energy that a frame of each level asks for, `[levels, LOG_PRICES]`.
        transitions: among the levels, `[levels, levels]`, or one row for all.
        horizons: rising numbers of frames left, the present one included. The first is 1.
    """
    paces, spent_at = np.exp(LOG_PACES), Curves(-LOG_PRICES, spending)
    log_price = Curves(spending, LOG_PRICES)(paces)
    kept, wanted = [log_price], set(horizons.tolist())
    for frames in range(2, int(horizons[-1]) + 1):
        expected = np.log(transitions @ np.exp(log_price))
        emptying = expected[:, :1] + (LOG_PRICES[0] - expected[:, :1]) * _TO_EMPTY
        nodes = np.hstack([emptying, expected])
        energy = spent_at(-nodes)
        energy[:, len(_TO_EMPTY) :] += (frames - 1) * paces
        log_price = Curves(np.log(energy / frames + 1e-9), nodes)(LOG_PACES)
        if frames in wanted:
            kept.append(log_price)
    return np.array(kept, np.float32)
