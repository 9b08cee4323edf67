"""Time sharing without a certificate, for rules that solve many frames of any utility."""

import numpy as np

from taur_baselines.numerics.interpolation import Curves
from taur_baselines.numerics.water_filling import fill_built_in, has_closed_form
from taur_gym.support.arrays import Floats
from taur_gym.utility import MAX_RATE, Utility

_RATES = np.append(0, np.geomspace(1e-7, MAX_RATE, 511))
_TINY = 1e-300


class QuickTs:
    """`ts_shares`: exact for a built-in utility, and for any other from a table of its slopes.

    The table's rates lie 4% apart, which at a kink costs about a thousandth of the utility.
    """

    def __init__(self, utility: Utility, users: int, bisections: int = 6) -> None:
        self._utility, self._bisections = utility, bisections
        if not has_closed_form(utility):
            with np.errstate(all="ignore"):
                slopes = utility.derivative(np.repeat(_RATES[:, None], users, axis=1)).T
            # The cost, −ln U′, must rise strictly, even where U is straight.
            cost = np.maximum.accumulate(-np.log(np.clip(slopes, _TINY, 1 / _TINY)), axis=1)
            cost += np.linspace(0, 1e-5, len(_RATES))
            self._cost, self._rate = Curves(_RATES, cost), Curves(cost, _RATES)

    def __call__(
        self, capacity: Floats, weights: Floats | None = None, base: Floats | None = None
    ) -> Floats:
        """Shares `[frames, users]` for a high `Σ w·U(base + ρ·c)`."""
        if has_closed_form(self._utility):
            spread = None if weights is None else np.broadcast_to(weights, capacity.shape)
            with np.errstate(all="ignore"):
                return fill_built_in(capacity, self._utility, spread, base)
        held = 0.0 if base is None else base.T
        worth = capacity if weights is None else capacity * weights
        alive, users = (worth > 0).T.copy(), capacity.shape[1]
        worth, capacity = (np.maximum(one.T, _TINY, order="C") for one in (worth, capacity))
        worth = np.log(worth)

        def demand(log_price: Floats) -> Floats:
            return np.clip((self._rate(worth - log_price) - held) / capacity, 0, 1) * alive

        def log_price_at(share: float) -> Floats:
            marginal = worth - self._cost(held + share * capacity)
            return marginal.max(axis=0, where=alive, initial=-1e4)

        # Bisection on the logarithm of the depth below the highest price, which may be vast.
        highest = log_price_at(1 / users) + 1e-3
        depth, step = np.zeros(highest.shape), np.log1p(highest - log_price_at(1) + 1e-3)
        for _ in range(self._bisections):
            step /= 2
            depth += step * (demand(highest - np.expm1(depth + step)).sum(axis=0) < 1)
        # A mixture of the demands on either side fills the frame, even where demand jumps.
        less = demand(highest - np.expm1(depth))
        spare = demand(highest - np.expm1(depth + step)) - less
        missing = np.maximum(1 - less.sum(axis=0), 0)
        shares = less + spare * (missing / np.maximum(spare.sum(axis=0), np.fmax(missing, _TINY)))
        shares = np.where(shares.any(axis=0), shares, 1.0)
        return (shares / shares.sum(axis=0)).T
