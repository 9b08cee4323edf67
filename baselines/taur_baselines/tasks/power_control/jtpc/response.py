"""The optimum of single frames, when energy has a price instead of a budget."""

import numpy as np

from taur_baselines.numerics.interior_point import NEGLIGIBLE
from taur_baselines.numerics.roots import find_root, rate_at_slope
from taur_baselines.tasks.power_control.jtpc.problem import cheapest_power
from taur_gym.support.arrays import Floats, capacity_of
from taur_gym.utility import MAX_RATE, Utility

_RESIDUAL = 1e-7
_DEGREE = 8
"""The search runs on this root of the price, in which demand is nearly straight."""


def respond_to_prices(
    snr: Floats, utility: Utility, prices: Floats, peak_power: float
) -> tuple[Floats, Floats]:
    """Shares and power, `[frames, users]`, that maximise `Σ U(r) − prices·ρ·p` in each frame.

    `snr` is `[frames, users]`; the positive `prices` are `[users]` or `[frames, users]`. Nothing is
    checked. A frame that is worth no energy is split equally, at power 0.
    """
    with np.errstate(all="ignore"):
        return clear_frames(np.asarray(snr, dtype=np.float64), utility, prices, peak_power)[:2]


def clear_frames(
    snr: Floats, utility: Utility, prices: Floats, peak_power: float
) -> tuple[Floats, Floats, Floats]:
    """Shares, power, and the price of time, `[frames, 1]`, at which users ask for one frame.

    Where demand jumps (a straight piece of the utility), the demands on either side are mixed.
    """
    live = snr > NEGLIGIBLE
    snr = np.where(live, snr, 1.0)
    less, more = np.zeros((2, *snr.shape))

    def excess(root: Floats) -> Floats:
        price = root**_DEGREE
        power = cheapest_power(snr, price / prices, peak_power)
        capacity = capacity_of(power * snr)
        demand = live * rate_at_slope(utility, (price + prices * power) / capacity) / capacity
        total = demand.sum(axis=1, keepdims=True)
        surplus = (total - 1) / (total + 1)
        np.copyto(less, demand, where=surplus <= _RESIDUAL)
        np.copyto(more, demand, where=surplus >= -_RESIDUAL)
        return surplus

    # Time is never worth more than all the utility that a frame could bring.
    most = utility(np.minimum(capacity_of(snr * peak_power), MAX_RATE)) - utility(0 * snr)
    highest = most.sum(axis=1, keepdims=True) + 1e-16
    lowest = np.fmin(1e-14 * (prices / (1 + snr)).min(axis=1, keepdims=True) + 1e-280, highest)
    ends = lowest ** (1 / _DEGREE), highest ** (1 / _DEGREE)
    bracket = find_root(excess, *ends, absolute=0.0, relative=1e-11, residual=_RESIDUAL)
    spare = np.maximum(more - less, 0)
    missing = np.maximum(1 - less.sum(axis=1, keepdims=True), 0)
    time = less + spare * np.fmin(missing / spare.sum(axis=1, keepdims=True), 1)
    price = bracket.root**_DEGREE
    total = time.sum(axis=1, keepdims=True)
    power = cheapest_power(snr, price / prices, peak_power) * (time > 0) * np.minimum(total, 1)
    return np.where(total > 0, time / total, 1 / snr.shape[1]), power, price
