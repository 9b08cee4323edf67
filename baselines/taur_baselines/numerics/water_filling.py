"""Water-filling: time sharing in closed form for the built-in utilities."""

import numpy as np

from taur_gym.support.arrays import Floats
from taur_gym.utility import (
    AlphaFairUtility,
    ExponentialUtility,
    LogUtility,
    Utility,
    is_built_in,
    is_linear,
)


def has_closed_form(utility: Utility) -> bool:
    """Whether `fill_built_in` takes it."""
    return is_built_in(utility) or is_linear(utility)


def fill_built_in(
    capacity: Floats, utility: Utility, weights: Floats | None, base: Floats | None = None
) -> Floats:
    """The exact weighted time shares, `[frames, users]`. Call it with numpy's warnings off.

    Each curved utility makes a share a straight function of some level, which is `1/λ` (log),
    `−ln λ` (exponential) or `λ^(−1/α)` (alpha-fair) for the price of time λ. The linear one gives
    the frame to the largest `w·c`, in equal parts where several have it. With a `base`, the
    utility is that of `base + ρ·c`.
    """
    if not is_built_in(utility):
        worth = capacity if weights is None else capacity * weights
        is_best = worth == worth.max(axis=1, keepdims=True)
        return is_best / is_best.sum(axis=1, keepdims=True)
    reach = utility.concavity / capacity
    if weights is not None:
        weights = weights / weights.max(axis=1, keepdims=True)
    first_cost = reach if weights is None else reach / weights
    if isinstance(utility, LogUtility):
        floor, width = first_cost, weights
    elif isinstance(utility, ExponentialUtility):
        floor, width = np.log(first_cost), reach
    else:
        assert isinstance(utility, AlphaFairUtility)
        # Relative to the best user, since a small α would overflow. 0/0 and ∞/∞ mean a dead frame.
        floor = (first_cost / first_cost.min(axis=1, keepdims=True)) ** (1 / utility.alpha)
        width = reach / floor
    if base is not None:
        floor = floor + base / (capacity if width is None else capacity * width)
    return water_fill(floor, width)


def water_fill(floor: Floats, width: Floats | None = None) -> Floats:
    """Shares `width·max(level − floor, 0)`, at the level where each row sums to 1.

    A user whose floor is infinite or NaN gets nothing, and a row of such users gets equal shares.
    Depths are measured from the highest wet floor, so no share is the difference of two large
    numbers. Call it with numpy's warnings off.
    """
    frames, users = floor.shape
    rows = np.arange(frames)
    if width is None:
        steps = np.sort(floor, axis=1)
        surface = np.broadcast_to(np.arange(1.0, users + 1), floor.shape)
    else:
        order = np.argsort(floor, axis=1) + users * rows[:, None]
        steps, surface = floor.take(order), width.take(order).cumsum(axis=1)
    volume = np.zeros(floor.shape)
    np.cumsum((steps[:, 1:] - steps[:, :-1]) * surface[:, :-1], axis=1, out=volume[:, 1:])
    last = (volume < 1).sum(axis=1) - 1
    depth = steps[rows, last, None] - floor
    wet = depth >= 0
    depth += ((1 - volume[rows, last]) / surface[rows, last])[:, None]
    shares = np.where(wet, depth if width is None else depth * width, 0.0)
    shares[~(steps[:, 0] < np.inf)] = 1 / users
    return shares
