"""The best use of given powers: each cell shares its time as `solve_ts` does."""

from dataclasses import dataclass

import numpy as np

from taur_baselines.numerics.frame_objective import FrameObjective
from taur_baselines.numerics.price_search import best_shares
from taur_baselines.numerics.water_filling import fill_built_in, has_closed_form
from taur_gym.support.arrays import LN2, Floats, capacity_of
from taur_gym.tasks.multicell.interference import Links
from taur_gym.utility import Utility


@dataclass(frozen=True)
class Schedule:
    """Every cell's best shares at given SINRs. Arrays are `[frames, cells, users]`.

    Use it with numpy's warnings off.
    """

    sinr: Floats
    shares: Floats
    utilities: Floats
    weights: Floats
    """ρ·U′(r): what one more bit/s/Hz of a user's capacity is worth."""
    price: Floats | None
    """Of each cell's time, `[frames, cells, 1]`, where a kink keeps `weights` from telling it."""

    @classmethod
    def at(cls, sinr: Floats, utility: Utility) -> "Schedule":
        capacity = capacity_of(sinr)
        by_cell, price = capacity.reshape(-1, sinr.shape[-1]), None
        if has_closed_form(utility):
            shares = fill_built_in(by_cell, utility, None)
        else:
            shares, price = best_shares(FrameObjective(by_cell, utility, precision=1e-9))
        shares = shares.reshape(sinr.shape)
        rates = shares * capacity
        weights = np.where(rates > 0, shares * utility.derivative(rates), 0.0)
        price = None if price is None else price.reshape(*sinr.shape[:-1], 1)
        return cls(sinr, shares, utility(rates), weights, price)

    @property
    def value(self) -> Floats:
        """The summed utility, `[frames]`."""
        return np.einsum("fku->f", self.utilities)

    @property
    def room(self) -> Floats:
        """The derivative of the value by the logarithm of each user's SINR."""
        return self.weights * self.sinr / (LN2 * (1 + self.sinr))


def value_at(links: Links, utility: Utility, power: Floats) -> Floats:
    """The summed utility of each frame at `power`, `[frames]`."""
    return Schedule.at(links.sinr(power), utility).value
