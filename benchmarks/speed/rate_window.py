"""`solve_rate_window` beside cvxpy with Clarabel, and how its time grows."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.speed.conic import conic_log, optimum, window_problem
from benchmarks.speed.measure import Row, best_seconds
from benchmarks.speed.solvers import require_agreement
from taur_baselines import solve_rate_window
from taur_gym.support.arrays import Floats, capacity_of, from_db
from taur_gym.utility import LogUtility

_USERS, _WINDOW = 8, 10
_solve = partial(solve_rate_window, utility=LogUtility(0.1), rate_window=_WINDOW)


def rows() -> Iterator[Row]:
    for subbands, band in ((1, ""), (12, " × 12 sub-bands")):
        capacity, size = _capacity(500, subbands), f"500 frames × {_USERS} users{band}"
        require_agreement(_solve(capacity).value, _clarabel(capacity))
        ours, longer, theirs = best_seconds(
            partial(_solve, capacity),
            partial(_solve, _capacity(5000, subbands)),
            partial(_clarabel, capacity),
            repeats=3,
        )
        yield Row(
            f"`solve_rate_window`, {size}",
            "cvxpy/Clarabel, times as fast",
            theirs / ours,
            at_least=10,
            detail=f"{ours * 1e3:.0f} ms against {theirs * 1e3:,.0f} ms",
        )
        yield Row(
            "`solve_rate_window`, ten times the frames",
            f"{size}, times as long",
            longer / ours,
            at_most=13,
            detail=f"{longer * 1e3:,.0f} ms against {ours * 1e3:.0f} ms",
        )


def _clarabel(capacity: Floats) -> float:
    start = capacity.mean(axis=(0, 2)) / _USERS
    return optimum(window_problem(capacity, conic_log(0.1), _WINDOW, start))


def _capacity(frames: int, subbands: int) -> Floats:
    """Rayleigh fading, with users evenly from 0 to 20 dB, less the 8.2 dB gap."""
    gains = np.random.default_rng(0).standard_exponential((frames, _USERS, subbands))
    return capacity_of(from_db(np.linspace(0, 20, _USERS) - 8.2)[:, None] * gains)
