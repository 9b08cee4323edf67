"""Joint time sharing and power control (JTPC): shares and power under average energy budgets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from taur_baselines.numerics.num import solve_num
from taur_baselines.numerics.solution import Solution, frames_by_users
from taur_baselines.tasks.power_control.jtpc.gauss_seidel import gauss_seidel
from taur_baselines.tasks.power_control.jtpc.problem import PowerProblem
from taur_baselines.tasks.power_control.jtpc.response import respond_to_prices
from taur_gym.support import checks
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.utility import Utility, check_utility

__all__ = ["PowerSolution", "respond_to_prices", "solve_jtpc"]

MAX_VALUES = {"dual": 2**21, "gauss-seidel": 2**17}
"""Frames times users, by method."""


@dataclass(frozen=True, eq=False)
class PowerSolution(Solution):
    """A schedule with its transmit powers, and the prices of energy that certify it."""

    power: Floats
    """p while the user transmits, as a multiple of the nominal power, `[frames, users]`."""
    prices: Floats
    """μ > 0, in utility per unit of energy ρ·p, `[users]`. All equal on the downlink."""


def solve_jtpc(
    snr: ArrayLike,
    utility: Utility,
    link: str = "uplink",
    method: str = "dual",
    peak_power: float = np.inf,
) -> PowerSolution:
    """Maximise the mean over frames of `Σ U(ρ·c(p))`, where `c(p) = log2(1 + p·snr)`.

    The shares ρ ≥ 0 of each frame sum to 1, and `0 ≤ p ≤ peak_power`. The mean over frames of the
    energy ρ·p is at most 1/N for each of the N users (uplink), or at most 1 in sum (downlink).

    A schedule is optimal exactly when there are prices μ ≥ 0 of each budget's energy (0 unless it
    is spent) and λ ≥ 0 of each frame's time, such that p minimises the cost of a bit,
    `k = (λ + μ·p) / c(p)`, and `U′(r) = k` for every user who is served and `≤ k` for the others.
    A user who is never reachable spends nothing, and a frame that nobody can use is split equally.

    Args:
        snr: linear, after the gap, at nominal power; `[frames, users]`, or `[users]` for one frame.
        utility: any increasing concave U.
        link: `"uplink"` or `"downlink"`.
        method: `"dual"`, a search for the prices, or `"gauss-seidel"`, the paper's algorithm,
            which needs a smooth utility and a peak power that does not bind.
        peak_power: the largest p, as a multiple of the nominal power.

    Returns:
        A feasible schedule, its utility per frame, and its gap to the dual bound.

    Raises:
        InputError: for an unfit array, utility or setting, or an array past `MAX_VALUES`.
        SolverError: if the gap stays above 1e-6 (Gauss-Seidel: 1e-4), as it is or relative to the
            utility gained.

    Examples:
        One user spends more in the better of two frames:

        >>> from taur_gym import LinearUtility
        >>> solve_jtpc([[5], [1]], LinearUtility()).power.round(2).tolist()
        [[1.4], [0.6]]
    """
    snr = frames_by_users("snr", snr)
    frames, users = snr.shape
    limit = MAX_VALUES[checks.choice("method", method, MAX_VALUES)]
    if snr.size > limit:
        raise InputError(
            f"{frames:,} frames of {users:,} users are too many for JTPC's {method} method: their "
            f"product may be {limit:,} at most. Use fewer frames."
        )
    pooled = checks.choice("link", link, ("uplink", "downlink")) == "downlink"
    solve = solve_num if method == "dual" else gauss_seidel
    peak_power = checks.number("peak_power", peak_power, 1e-9, np.inf)
    check_utility(utility, users)
    with np.errstate(all="ignore"):
        best = solve(PowerProblem(snr, pooled, peak_power), utility)
    _, shares, power = best.schedule
    return PowerSolution(shares, best.value, best.gap, power, best.prices[frames:] * np.ones(users))
