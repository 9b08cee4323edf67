"""Roots of many falling functions at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import SolverError
from taur_gym.utility import MAX_RATE, Utility, is_built_in, is_linear

_FREE_STEPS = 30
"""After this many steps every second one is a bisection, which bounds the worst case."""
_MAX_STEPS = 400


class Bracket(NamedTuple):
    """Where each function changes sign: between `low` and `high`, which may coincide."""

    low: Floats
    high: Floats

    @property
    def root(self) -> Floats:
        return 0.5 * (self.low + self.high)


def find_root(
    falling: Callable[[Floats], Floats],
    low: ArrayLike,
    high: ArrayLike,
    *,
    absolute: float = 1e-13,
    relative: float = 1e-13,
    residual: float = 0.0,
) -> Bracket:
    """Narrow the finite interval `[low, high]` around the root of each element of `falling`.

    `falling` acts element by element and never rises (negate a rising function). It may jump, be
    flat or be infinite. It is always called on the whole array, at points inside the interval, and
    with numpy's warnings off. An element is finished when its bracket is no wider than
    `absolute + relative·|x|`, or closes on a point where `|falling| ≤ residual`. Without a change
    of sign the bracket closes on `low` (all negative) or `high` (all positive).

    The method is Chandrupatla's: inverse quadratic interpolation where the last three points make
    it safe, and bisection elsewhere. Raises `SolverError` on NaN.
    """
    with np.errstate(all="ignore"):
        new, far = np.broadcast_arrays(np.asarray(low, np.float64), np.asarray(high, np.float64))
        f_new, f_far = falling(new), falling(far)
        at_low = f_new <= residual
        new = np.where(~at_low & (f_far >= -residual), far, new)
        far = np.where(at_low, new, far)
        fraction: Floats | float = 0.5
        for step in range(_MAX_STEPS):
            if np.isnan(f_new).any() or (step == 0 and np.isnan(f_far).any()):
                raise SolverError("A root search met NaN. Check the utility and its derivative.")
            span = far - new
            margin = (absolute + relative * np.abs(new)) / np.abs(2 * span)
            unfinished = margin < 0.5
            if not unfinished.any():
                return Bracket(np.minimum(new, far), np.maximum(new, far))
            fraction = np.minimum(np.maximum(fraction, margin), 1 - margin)
            x = np.where(unfinished, new + fraction * span, new)
            f_x = falling(x)
            crossed = unfinished & ((f_x > 0) != (f_new > 0))
            old, f_old = np.where(crossed, far, new), np.where(crossed, f_far, f_new)
            far, f_far = np.where(crossed, new, far), np.where(crossed, f_new, f_far)
            new, f_new = x, f_x
            far = np.where(np.abs(f_new) <= residual, new, far)
            bisect = step >= _FREE_STEPS and step % 2
            fraction = 0.5 if bisect else _interpolate(new, far, old, f_new, f_far, f_old)
    raise SolverError(f"A root search did not converge in {_MAX_STEPS} steps.")


def _interpolate(
    new: Floats, far: Floats, old: Floats, f_new: Floats, f_far: Floats, f_old: Floats
) -> Floats:
    """How far to go from `new` towards `far`: to the parabola's root, or else half way."""
    rise, whole_rise = f_new - f_far, f_old - f_far
    place, height = (new - far) / (old - far), rise / whole_rise
    monotone = (height**2 < place) & ((1 - height) ** 2 < 1 - place)
    fraction = f_new / whole_rise * (f_old / rise + (1 - 1 / place) * f_far / (f_old - f_new))
    return np.where(monotone, fraction, 0.5)


def rate_at_slope(utility: Utility, slope: Floats, highest: float = MAX_RATE) -> Floats:
    """The rate from 0 to `highest` that maximises `U(rate) − slope·rate`, for `slope` in [0, ∞].

    `slope` has the users on its last axis. Where U is straight at that slope, any rate of the
    straight piece may be returned.
    """
    with np.errstate(all="ignore"):
        if is_built_in(utility):
            return np.clip(utility.inverse_derivative(slope), 0.0, highest)
    if is_linear(utility):
        return np.where(slope < 1, highest, 0.0)

    def excess(rate: Floats) -> Floats:
        return log_ratio(utility.derivative(rate), slope)

    return find_root(excess, np.zeros(np.shape(slope)), highest, absolute=1e-20).root


def log_ratio(top: Floats, bottom: Floats) -> Floats:
    """`ln(top / bottom)` of values in [0, ∞], and 0 where they are equal."""
    return np.where(top == bottom, 0.0, np.log(top / bottom))
