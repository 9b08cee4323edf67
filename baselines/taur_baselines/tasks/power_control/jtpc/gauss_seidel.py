"""The paper's algorithm for JTPC: the best shares for the energies, and the reverse, in turn."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from taur_baselines.numerics.duality import Certificate
from taur_baselines.numerics.frame_objective import FrameObjective
from taur_baselines.numerics.interior_point import NEGLIGIBLE
from taur_baselines.numerics.price_search import best_shares
from taur_baselines.tasks.power_control.jtpc.problem import PowerProblem
from taur_baselines.tasks.power_control.jtpc.response import clear_frames
from taur_gym.support.arrays import LN2, Floats
from taur_gym.utility import Utility

TOLERANCE = 1e-4
MAX_SWEEPS = 500
_PATIENCE = 20
"""The sweeps have stalled when this many do not take a tenth off the gap."""


def gauss_seidel(problem: PowerProblem, utility: Utility) -> Certificate:
    """Sweep until the dual bound certifies the schedule. Call it with numpy's warnings off.

    As in the paper, the steps know no peak power, and a kink can stop them short of the optimum.
    """
    best = Certificate(problem, utility)
    users = problem.snr.shape[1]
    energy = np.full(problem.snr.shape, 1 / users)
    gaps = [np.inf] * _PATIENCE
    for sweep in range(1, MAX_SWEEPS + 1):
        shares = _share_step(problem.snr, utility, energy)
        energy, energy_prices = _energy_step(problem, utility, shares)
        time_prices = clear_frames(problem.snr, utility, energy_prices, problem.peak_power)[2]
        prices = np.append(time_prices, energy_prices)
        best.offer_schedule(problem.feasible(shares, energy))
        best.offer_prices(prices, problem.rate_cost(prices))
        if best.meets(TOLERANCE) or not best.gap < 0.9 * gaps[-_PATIENCE]:
            break
        gaps.append(best.gap)
        # Without energy a user gets no time, and without time no energy. This lets it back in.
        energy = energy + 0.1 / (users * sweep**3)
    best.require(
        TOLERANCE, "Gauss-Seidel stalls at a peak power and at kinks of the utility: use 'dual'."
    )
    return best


@dataclass(frozen=True)
class _Block(FrameObjective):
    """Rows that each split one resource, known by the marginal utility of a part of it."""

    slope: Callable[[Floats], Floats] = field(kw_only=True)

    def marginal(self, shares: Floats) -> Floats:
        return np.where(self.capacity > 0, self.slope(shares), 0.0)


def _share_step(snr: Floats, utility: Utility, energy: Floats) -> Floats:
    """The best shares when each user's energy in each frame is fixed."""

    def slope(shares: Floats) -> Floats:
        per_nat, received, nats = _operating_point(snr, utility, shares, energy)
        series = received**2 * (1 / 2 - received * (2 / 3 - received * 3 / 4))
        return per_nat * np.where(received > 1e-4, nats - received / (1 + received), series)

    return best_shares(_Block(snr, utility, slope=slope))[0]


def _energy_step(problem: PowerProblem, utility: Utility, shares: Floats) -> tuple[Floats, Floats]:
    """The best energies for fixed shares, and the price of each budget."""
    # Flattened, each budget's users and frames make up one row.
    snr = problem.snr
    rows = snr.T.reshape(1 if problem.pooled else snr.shape[1], -1)

    def energy_of(parts: Floats) -> Floats:
        return problem.budget * parts.reshape(snr.T.shape).T

    def slope(parts: Floats) -> Floats:
        per_nat, received, _ = _operating_point(snr, utility, shares, energy_of(parts))
        return (per_nat * snr / (1 + received)).T.reshape(rows.shape)

    block = _Block(rows, utility, slope=slope)
    parts, prices = best_shares(block)
    if prices is None:
        prices = block.marginal(parts).max(axis=1, keepdims=True)
    # Free energy would buy unbounded capacity, which spoils the bound for a user without time.
    return energy_of(parts) * (snr > 0), prices[:, 0] + 1e-8 * prices.mean() + NEGLIGIBLE


def _operating_point(
    snr: Floats, utility: Utility, shares: Floats, energy: Floats
) -> tuple[Floats, Floats, Floats]:
    """The marginal utility of a nat, the received SNR, and the capacity in nats."""
    shares = shares + NEGLIGIBLE
    received = snr * energy / shares
    nats = np.log1p(received)
    return utility.derivative(shares * nats / LN2 + NEGLIGIBLE**2) / LN2, received, nats
