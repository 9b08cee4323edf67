"""`solve_jtpc` beside cvxpy/Clarabel, and its growth with frames and users."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from benchmarks.speed.conic import ConicUtility, conic_log, optimum
from benchmarks.speed.measure import Row, best_seconds
from taur_baselines.tasks.power_control.jtpc import solve_jtpc
from taur_gym.support.arrays import LN2, Floats, from_db
from taur_gym.utility import LogUtility

FRAMES, USERS, CONCAVITY = 500, 8, 1.0
UTILITY = LogUtility(CONCAVITY)


def jtpc_problem(snr: Floats, utility: ConicUtility, link: str, peak_power: float = np.inf) -> Any:
    """JTPC as a conic program in shares and energies: the peer here, and the check in tests."""
    frames, users = snr.shape
    shares, energy = cp.Variable(snr.shape, nonneg=True), cp.Variable(snr.shape, nonneg=True)
    # ρ·ln(1 + snr·e/ρ), with a high SNR taken out of the logarithm to keep the cones well scaled.
    scale = np.maximum(snr, 1.0)
    inside = cp.multiply(1 / scale, shares) + cp.multiply(snr / scale, energy)
    rates = (cp.multiply(np.log(scale), shares) - cp.rel_entr(shares, inside)) / LN2
    spent = cp.sum(energy, axis=0)
    constraints = [
        cp.sum(shares, axis=1) == 1,
        spent <= frames / users if link == "uplink" else cp.sum(spent) <= frames,
    ]
    if peak_power < np.inf:
        constraints.append(energy <= peak_power * shares)
    return cp.Problem(cp.Maximize(cp.sum(utility(rates))), constraints)


def _clarabel(snr: Floats, link: str) -> float:
    return optimum(jtpc_problem(snr, conic_log(CONCAVITY), link))


def rows() -> Iterator[Row]:
    """The default channel and utility of `PowerControl-v0`, with 8 users and no peak power."""
    snr = np.random.default_rng(0).exponential(from_db(-8.2), (10 * FRAMES, 10 * USERS))
    base = snr[:FRAMES, :USERS].copy()
    for link in ("uplink", "downlink"):
        ours, theirs = best_seconds(
            partial(solve_jtpc, base, UTILITY, link),
            partial(_clarabel, base, link),
            repeats=3,
        )
        yield Row(
            f"`solve_jtpc`, {link}, {FRAMES} frames × {USERS} users",
            "cvxpy/Clarabel, times as fast",
            theirs / ours,
            at_least=10,
            detail=f"{1e3 * ours:.0f} ms against {1e3 * theirs:.0f} ms",
        )
    for what, grown in (("frames", snr[:, :USERS].copy()), ("users", snr[:FRAMES])):
        small, large = best_seconds(
            partial(solve_jtpc, base, UTILITY), partial(solve_jtpc, grown, UTILITY)
        )
        yield Row(
            f"`solve_jtpc`, ten times the {what}",
            f"{FRAMES} frames × {USERS} users, times as long",
            large / small,
            at_most=13,
            detail=f"{1e3 * large:.0f} ms against {1e3 * small:.0f} ms",
        )
