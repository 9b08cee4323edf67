"""`solve_ofdma` beside cvxpy with Clarabel, and the cost of `Ofdma-v0`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.sparse import eye, kron

from benchmarks.speed.conic import ConicUtility, conic_log, optimum
from benchmarks.speed.environments import ENVS, STEPS, TIME_SHARING, vector
from benchmarks.speed.measure import Row, best_seconds
from benchmarks.speed.solvers import require_agreement
from taur_baselines.tasks.ofdma.solver import solve_ofdma
from taur_gym.channels.fading import Rayleigh
from taur_gym.channels.multipath import MultipathChannel
from taur_gym.support.arrays import Floats, capacity_of, from_db
from taur_gym.utility import LogUtility

OFDMA = "taur_gym/Ofdma-v0"
USERS, SUBBANDS = 8, 12
_CELL = f"{USERS} users × {SUBBANDS} sub-bands"


def ofdma_problem(
    capacity: Any, users: int, utility: ConicUtility, weights: Floats | float = 1.0
) -> Any:
    """`capacity` is an array or a `cvxpy.Parameter`, `[frames, users · subbands]`."""
    frames, subbands = capacity.shape[0], capacity.shape[1] // users
    shares = cp.Variable(capacity.shape, nonneg=True)
    rates = cp.multiply(shares, capacity) @ kron(eye(users), np.full((subbands, 1), 1 / subbands))
    full = shares @ kron(np.ones((users, 1)), eye(subbands)) == 1
    total = cp.sum(cp.multiply(np.broadcast_to(weights, (frames, users)), utility(rates)))
    return cp.Problem(cp.Maximize(total), [full])


def rows() -> Iterator[Row]:
    yield from _solver_rows()
    yield from _environment_rows()


def _solver_rows() -> Iterator[Row]:
    """Clarabel gets the first 100 frames: one by one, compiled once, and then as one program."""
    channel = MultipathChannel(Rayleigh(), np.ones(USERS), "eva", SUBBANDS, 360.0)
    gains = channel.gains(np.random.default_rng(0), 16_000, None)[0]
    capacity, utility = capacity_of(from_db(10 - 8.2) * gains.copy()), LogUtility(0.1)
    sample = capacity[:100].reshape(100, -1)
    frame = cp.Parameter((1, sample.shape[1]), nonneg=True)
    problem = ofdma_problem(frame, USERS, conic_log(0.1))

    def frame_by_frame() -> float:
        values = []
        for row in sample:
            frame.value = row[None]
            values.append(optimum(problem))
        return float(np.mean(values))

    require_agreement(solve_ofdma(capacity[:100], utility).value, frame_by_frame())
    ours, single, stacked = best_seconds(
        partial(solve_ofdma, capacity, utility),
        frame_by_frame,
        lambda: optimum(ofdma_problem(sample, USERS, conic_log(0.1))),
    )
    ours /= len(capacity)
    for how, seconds, target in (
        ("per frame, compiled once", single, 100),
        ("on 100 frames at once", stacked, 1),
    ):
        theirs = seconds / len(sample)
        yield Row(
            f"`solve_ofdma`, 16,000 frames × {_CELL}, certificate included",
            f"cvxpy/Clarabel {how}, times as fast",
            theirs / ours,
            at_least=target,
            detail=f"{ours * 1e6:.1f} µs against {theirs * 1e6:,.0f} µs a frame",
        )


def _environment_rows() -> Iterator[Row]:
    for correlation in (0.0, 0.9):
        ours, flat = best_seconds(
            *(vector(env_id, correlation=correlation) for env_id in (OFDMA, TIME_SHARING)),
            repeats=3,
        )
        yield Row(
            f"vector Ofdma-v0, {ENVS:,} envs × {_CELL}, correlation {correlation:g}",
            "TimeSharing-v0 per user, times the time per user and sub-band",
            ours / SUBBANDS / flat,
            at_most=2,
            detail=f"{ENVS * STEPS / ours:,.0f} steps/s",
        )
    larger = {
        "users": vector(OFDMA, 128, n_users=10 * USERS),
        "sub-bands": vector(OFDMA, 128, subbands=10 * SUBBANDS),
    }
    base, *times = best_seconds(vector(OFDMA, 128), *larger.values(), repeats=3)
    for what, seconds in zip(larger, times, strict=True):
        beside = f"128 envs × {_CELL}, times the time"
        yield Row(f"vector Ofdma-v0, 10× the {what}", beside, seconds / base, at_most=13)
