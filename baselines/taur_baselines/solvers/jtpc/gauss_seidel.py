"""The paper's algorithm for JTPC: the best shares for the energies, and the reverse, in turn."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from taur_baselines.solvers.duality import Certificate
from taur_baselines.solvers.jtpc.market import PowerMarket
from taur_baselines.solvers.jtpc.response import clear_frames
from taur_baselines.solvers.objective import TINY, Objective
from taur_baselines.solvers.pricing import best_shares
from taur_gym.arrays import LN2, Floats
from taur_gym.utility import Utility

TOLERANCE = 1e-4
MAX_SWEEPS = 1000


@dataclass(frozen=True)
class _Block(Objective):
    """Rows that each split one resource, given as the marginal utility of a part of it."""

    slope: Callable[[Floats], Floats] = field(kw_only=True)

    def marginal(self, shares: Floats) -> Floats:
        return np.where(self.capacity > 0, self.slope(shares), 0.0)


def gauss_seidel(market: PowerMarket, utility: Utility) -> Certificate:
    best = Certificate(market, utility)
    snr = market.snr
    frames, users = snr.shape

    def marginals(shares: Floats, energy: Floats) -> tuple[Floats, Floats]:
        shares = shares + 1e-100
        received = snr * energy / shares
        nats = np.log1p(received)
        slope = utility.derivative(shares * nats / LN2 + 1e-200) / LN2
        return slope * np.maximum(nats - received / (1 + received), 0), slope * snr / (1 + received)

    def to_rows(values):
        return values.reshape(1, -1) if market.pooled else values.T

    def to_frames(rows):
        return rows.reshape(snr.shape) if market.pooled else rows.T

    energy = np.full(snr.shape, 1 / users)
    for sweep in range(1, MAX_SWEEPS):
        shares, _ = best_shares(_Block(snr, utility, slope=lambda x: marginals(x, energy)[0]))
        block = _Block(
            to_rows(snr),
            utility,
            slope=lambda x: to_rows(marginals(shares, to_frames(x) * market.budget)[1]),
        )
        parts, prices = best_shares(block)
        if prices is None:
            prices = block.marginal(parts).max(axis=1, keepdims=True)
        prices = prices + 1e-200
        energy = to_frames(parts) * market.budget
        best.offer_schedule(market.feasible(shares, energy))
        prices = np.append(clear_frames(snr, utility, prices[:, 0], market.peak_power)[2], prices)
        best.offer_prices(prices, market.quote(prices))
        if best.meets(TOLERANCE):
            break
        energy = energy + 0.1 / users / sweep**3
    best.require(TOLERANCE)
    return best
