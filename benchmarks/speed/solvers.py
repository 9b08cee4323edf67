"""`solve_ts` and `solve_tumm` beside cvxpy with Clarabel, and how their time grows."""

from collections.abc import Iterator
from functools import partial

import cvxpy as cp
import numpy as np

from benchmarks.speed.conic import conic_log, optimum, ts_problem, tumm_problem
from benchmarks.speed.measure import Row, best_seconds
from taur_baselines.numerics.ts import solve_ts
from taur_baselines.tasks.max_min.tumm import solve_tumm
from taur_gym.support.arrays import Floats, capacity_of, from_db
from taur_gym.utility import LogUtility

_UTILITY, _CONIC = LogUtility(0.1), conic_log(0.1)


def rows() -> Iterator[Row]:
    yield from _ts_rows()
    yield _tumm_row()
    for solve, frames, spread_db in ((solve_ts, 20_000, 0), (solve_tumm, 500, 10)):
        shapes = (frames, 8), (10 * frames, 8), (frames, 80)
        base, *grown = best_seconds(
            *(partial(solve, _capacity(*shape, spread_db), _UTILITY) for shape in shapes)
        )
        for what, seconds in zip(("frames", "users"), grown, strict=True):
            yield Row(
                f"`{solve.__name__}`, ten times the {what}",
                f"{frames:,} frames × 8 users, times as long",
                seconds / base,
                at_most=13,
                detail=f"{seconds * 1e3:.0f} ms against {base * 1e3:.1f} ms",
            )


def _ts_rows() -> Iterator[Row]:
    """Clarabel gets the first 200 frames: one by one, compiled once, and then as one program."""
    capacity = _capacity(100_000, 8, 0)
    sample, frame = capacity[:200], cp.Parameter((1, 8), nonneg=True)
    problem = ts_problem(frame, _CONIC)

    def frame_by_frame() -> None:
        for row in sample:
            frame.value = row[None]
            optimum(problem)

    require_agreement(solve_ts(sample, _UTILITY).value, optimum(ts_problem(sample, _CONIC)))
    ours, single, stacked = best_seconds(
        partial(solve_ts, capacity, _UTILITY),
        frame_by_frame,
        lambda: optimum(ts_problem(sample, _CONIC)),
    )
    ours /= len(capacity)
    for how, seconds, target in (
        ("per frame", single, 3000),
        ("on 200 frames at once", stacked, 1),
    ):
        theirs = seconds / len(sample)
        yield Row(
            "`solve_ts`, 100,000 frames × 8 users, certificate included",
            f"cvxpy/Clarabel {how}, times as fast",
            theirs / ours,
            at_least=target,
            detail=f"{ours * 1e6:.2f} µs against {theirs * 1e6:,.0f} µs a frame",
        )


def _tumm_row() -> Row:
    capacity = _capacity(500, 8, 10)
    require_agreement(solve_tumm(capacity, _UTILITY).value, optimum(tumm_problem(capacity, _CONIC)))
    ours, theirs = best_seconds(
        partial(solve_tumm, capacity, _UTILITY), lambda: optimum(tumm_problem(capacity, _CONIC))
    )
    return Row(
        "`solve_tumm`, 500 frames × 8 users",
        "cvxpy/Clarabel, times as fast",
        theirs / ours,
        at_least=10,
        detail=f"{ours * 1e3:.1f} ms against {theirs * 1e3:.0f} ms",
    )


def require_agreement(ours: float, theirs: float, tolerance: float = 1e-6) -> None:
    if not np.isclose(ours, theirs, rtol=tolerance):
        raise RuntimeError(f"Clarabel finds {theirs}, not {ours}, so its time means nothing.")


def _capacity(frames: int, users: int, spread_db: float) -> Floats:
    """Rayleigh fading, with users evenly within `spread_db` of 10 dB, less the 8.2 dB gap."""
    mean_snr = from_db(10 - 8.2 + np.linspace(-spread_db, spread_db, users))
    return capacity_of(mean_snr * np.random.default_rng(0).standard_exponential((frames, users)))
