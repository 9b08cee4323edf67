"""Time sharing for any concave objective, by a search for each frame's price of time."""

import numpy as np

from taur_baselines.numerics.frame_objective import TINY, FrameObjective
from taur_baselines.numerics.roots import find_root, log_ratio
from taur_baselines.numerics.water_filling import fill_built_in, water_fill
from taur_gym.support.arrays import Floats
from taur_gym.utility import is_linear

_NEWTON_STEPS = 16


def best_shares(objective: FrameObjective) -> tuple[Floats, Floats | None]:
    """Optimal shares, `[frames, users]`, and the price that `objective.certify` needs."""
    first_gain = objective.marginal(np.zeros(objective.capacity.shape[-2:]))
    if is_linear(objective.utility):
        return fill_built_in(first_gain, objective.utility, None), None
    alive = first_gain > 0
    equal = np.where(alive | ~alive.any(axis=1, keepdims=True), 1.0, 0.0)
    equal /= equal.sum(axis=1, keepdims=True)
    shares = _refill(objective, equal)
    return _search_price(objective, equal) if shares is None else (shares, None)


def _refill(objective: FrameObjective, shares: Floats) -> Floats | None:
    """Newton's method, or None where it fails, as it does on straight pieces and kinks.

    It takes 1/f′ for a straight function of the share, which for the log utility it is, and solves
    that problem by water-filling.
    """
    users = shares.shape[1]
    for _ in range(_NEWTON_STEPS):
        slope = objective.marginal(shares)
        price = np.einsum("fu,fu->f", shares, slope)
        if (slope.max(axis=1) <= price * (1 + 1e-11)).all() and np.isfinite(price).all():
            return shares
        nudge = 1e-4 * shares + 1e-7 / users
        cost = 1 / slope
        width = nudge / np.maximum(1 / objective.marginal(shares + nudge) - cost, 1e-15 * cost)
        shares = water_fill(np.where(slope > 0, cost - shares / width, np.inf), width)
        if not np.abs(shares.sum(axis=1) - 1).max() < 1e-12:
            break
    return None


def _search_price(objective: FrameObjective, equal: Floats) -> tuple[Floats, Floats]:
    """Shares `[frames, users]`, and the price `[frames, 1]` at which users ask for one frame.

    At price λ a user asks for the share at which its marginal utility falls to λ. The demands at
    the nearest prices tried on either side, `less` and `more`, bracket every later demand. Where
    demand jumps (a straight piece of the utility), their mixture fills the frame exactly.
    The price lies among the marginal utilities at `equal`, the even split among users who gain.
    """
    residual = 20 * objective.precision
    less, more = np.zeros(equal.shape), np.ceil(equal)
    at_equal = objective.marginal(equal)
    lowest = np.maximum(
        at_equal.min(axis=1, keepdims=True, where=more > 0, initial=np.inf),
        objective.marginal(more).max(axis=1, keepdims=True),
    )
    highest = at_equal.max(axis=1, keepdims=True)

    def excess(log_price: Floats) -> Floats:
        nonlocal less, more
        price = np.exp(log_price)
        demand = find_root(
            lambda shares: log_ratio(objective.marginal(shares), price),
            np.minimum(less, more),
            np.maximum(less, more),
            absolute=1e-20,
            relative=objective.precision,
        )
        surplus = np.log(demand.root.sum(axis=1, keepdims=True))
        less = np.where(surplus <= residual, demand.high, less)
        more = np.where(surplus >= -residual, demand.low, more)
        return surplus

    price = find_root(
        excess,
        np.log(lowest + TINY) - 0.01,
        np.log(highest + TINY) + 0.01,
        absolute=objective.precision,
        relative=1e-15,
        residual=residual,
    )
    spare = np.maximum(more - less, 0.0)
    missing = np.maximum(1 - less.sum(axis=1, keepdims=True), 0.0)
    shares = less + spare * np.minimum(missing / (spare.sum(axis=1, keepdims=True) + TINY), 1.0)
    return shares / shares.sum(axis=1, keepdims=True), np.exp(price.root)
