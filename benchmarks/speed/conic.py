"""Conic programs for Clarabel: the peer in benchmarks and the check in tests."""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from taur_gym.support.arrays import Floats

ConicUtility = Callable[[Any], Any]
"""A utility written in cvxpy's atoms, on rates `[frames, users]`."""


def conic_log(concavity: float) -> ConicUtility:
    """`ln(1 + r/A)`, scaled so that no coefficient exceeds 1: Clarabel fails less often so."""
    scale = max(concavity, 1.0)
    return lambda rate: cp.log((rate + concavity) / scale) - np.log(concavity / scale)


def ts_problem(capacity: Any, utility: ConicUtility, weights: Floats | float = 1.0) -> Any:
    """Weighted time sharing. `capacity` is an array or a `cvxpy.Parameter`, `[frames, users]`."""
    totals, full = _total_utilities(capacity, utility)
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(weights, totals))), [full])


def tumm_problem(capacity: Floats, utility: ConicUtility) -> Any:
    totals, full = _total_utilities(capacity, utility)
    return cp.Problem(cp.Maximize(cp.min(totals)), [full])


def window_problem(capacity: Floats, utility: ConicUtility, window: float, start: Floats) -> Any:
    """Averaged rates. `capacity` is `[frames, users, subbands]`."""
    frames, users, subbands = capacity.shape
    shares = [cp.Variable((frames, users), nonneg=True) for _ in range(subbands)]
    rates = sum(cp.multiply(one, capacity[..., band]) for band, one in enumerate(shares)) / subbands
    average = cp.Variable((frames, users))
    before = cp.vstack([start[None], average[:-1]]) if frames > 1 else start[None]
    constraints = [window * average == (window - 1) * before + rates]
    constraints += [cp.sum(one, axis=1) == 1 for one in shares]
    return cp.Problem(cp.Maximize(cp.sum(utility(average))), constraints)


def queued_problem(capacity: Floats, arrivals: Floats, utility: ConicUtility, buffer: float) -> Any:
    """The dynamics as they are defined, with the backlog after each frame's arrivals."""
    rates, backlog = (cp.Variable(capacity.shape, nonneg=True) for _ in range(2))
    constraints = [
        cp.sum(cp.multiply(rates, 1 / capacity), axis=1) <= 1,
        rates <= backlog,
        backlog <= buffer,
        backlog[0] <= arrivals[0],
        backlog[1:] <= backlog[:-1] - rates[:-1] + arrivals[1:],
    ]
    return cp.Problem(cp.Maximize(cp.sum(utility(rates))), constraints)


def optimum(problem: Any, **task: float) -> float:
    """The optimal value per frame, or NaN where Clarabel does not reach its tolerance."""
    try:
        problem.solve(solver=cp.CLARABEL, **task)
    except cp.SolverError:
        return np.nan
    frames = problem.variables()[0].shape[0]
    return float(problem.value) / frames if problem.status == cp.OPTIMAL else np.nan


def _total_utilities(capacity: Any, utility: ConicUtility) -> tuple[Any, Any]:
    shares = cp.Variable(capacity.shape, nonneg=True)
    return cp.sum(utility(cp.multiply(shares, capacity)), axis=0), cp.sum(shares, axis=1) == 1
