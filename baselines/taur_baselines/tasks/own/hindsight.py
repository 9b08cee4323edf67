"""Solving and certifying the hindsight problem that a task states in cvxpy."""

import threading
import warnings
from typing import Any

import numpy as np
from scipy import sparse

from taur_baselines.numerics.solution import Solution
from taur_baselines.rollout import Trajectory
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support.arrays import Arrays, Floats, capacity_of
from taur_gym.support.errors import InputError, SolverError, users_code

TOLERANCE = 1e-5
"""Of the size of an episode's reward: what a solver's error and rounding may explain."""
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"max_step_fraction": 0.8, "max_iter": 400},
    {"equilibrate_enable": False, "max_step_fraction": 0.9, "max_iter": 400},
    {"static_regularization_constant": 1e-10, "max_step_fraction": 0.6, "max_iter": 800},
)
_CVXPY = threading.Lock()
"""cvxpy keeps global state. Only Clarabel, which takes most of the time, runs in parallel."""


def solve_hindsight(task: SingleCellTask, played: Trajectory) -> Solution:
    """The best shares for the frames of `played`.

    The value is what they earn when they are replayed through the task's `step`, and the gap
    reaches up to the problem's dual bound.
    """
    episode = episode_of(task, played)
    shares, bound = certified_bound(task, episode)
    with _CVXPY:
        rewards = replayed(task, episode, shares)
    value = float(rewards.mean())
    if value > bound + slack(rewards):
        raise InputError(
            f"{task.name}: hindsight disagrees with step. Its own shares earn {value:.6g} a frame "
            f"in step, but its objective says {bound:.6g}. That objective must add up to the "
            "episode's total reward."
        )
    return Solution(shares, value, max(bound - value, 0.0))


def slack(rewards: Floats) -> float:
    """How far the mean of `rewards` may pass a true bound."""
    return TOLERANCE * float(np.abs(rewards).mean()) + 1e-7


def episode_of(task: SingleCellTask, played: Trajectory) -> Arrays:
    """What `hindsight` is given: each frame's channel and chance."""
    episode: Arrays = {name: played[name] for name in task.chance}
    if task.decision_period > 1:
        episode = {k: np.concatenate(np.moveaxis(v, -1, 1)) for k, v in episode.items()}
    episode |= {k: episode[k].astype(one.dtype) for k, one in task.example_chance.items()}
    return episode | {"capacity": capacity_of(episode["snr"])}


def replayed(task: SingleCellTask, episode: Arrays, shares: Floats) -> Floats:
    """Each frame's reward under `shares`, which have a row for each step."""
    state, rewards = task.dynamics.start(1), []
    for index, held in enumerate(np.repeat(shares, task.decision_period, axis=0)):
        frame = {name: values[index][None].copy() for name, values in episode.items()}
        reward, state = task.dynamics.play(state, frame | {"shares": held[None]})
        rewards.append(reward[0])
    return np.array(rewards)


def certified_bound(
    task: SingleCellTask, episode: Arrays, fixed: Floats | None = None
) -> tuple[Floats, float]:
    """The best shares, or the `fixed` ones, and a bound on what they can earn in a frame."""
    with _CVXPY, warnings.catch_warnings(action="ignore"):
        problem, shares = _stated(task, episode, fixed)
        data, chain, inverse = problem.get_problem_data("CLARABEL", solver_opts={})
    for options in _ATTEMPTS:
        options = {"max_threads": 1, **options}
        found = chain.solver.solve_via_data(data, False, False, options)
        if "Infeasible" in (status := str(found.status)):
            raise _no_optimum(task, status, fixed is not None)
        if not status.endswith("Solved"):
            continue
        with _CVXPY, warnings.catch_warnings(action="ignore"):
            problem.unpack_results(found, chain, inverse)
        value, gap = problem.solution.opt_val, _gap(data, found)
        if gap <= TOLERANCE * max(abs(value), 1.0):
            best = np.maximum(shares.value, 0)
            return best / best.sum(axis=1, keepdims=True), (value + gap) / len(episode["snr"])
    raise SolverError(
        f"Clarabel could not certify the hindsight problem of {task.name}: it ended as {status}. "
        "Scale the problem's numbers to about 1, or use fewer frames."
    )


def _stated(task: SingleCellTask, episode: Arrays, fixed: Floats | None) -> tuple[Any, Any]:
    """The task's problem with our constraints on the shares, and the variable of those."""
    try:
        import cvxpy as cp
    except ImportError as error:
        raise InputError(
            f"The oracle of {task.name} needs cvxpy: install taur-gym with the extra [convex]."
        ) from error
    steps, name = len(episode["snr"]) // task.decision_period, f"{type(task).__name__}.hindsight"
    shares = cp.Variable((steps, task.n_shares, *episode["snr"].shape[2:]), nonneg=fixed is None)
    ours = cp.sum(shares, axis=1) == 1 if fixed is None else shares == fixed
    held = shares
    if task.decision_period > 1:
        held = sparse.kron(sparse.eye(steps), np.ones((task.decision_period, 1)), "csr") @ shares
    with users_code(name):
        stated = task.hindsight({key: values.copy() for key, values in episode.items()}, held)
    try:
        objective, constraints = stated
        if isinstance(objective, cp.Maximize | cp.Minimize):
            raise TypeError("leave out Maximize or Minimize")
        problem = cp.Problem(cp.Maximize(cp.sum(objective)), [ours, *constraints])
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must return an expression of the reward and a list of constraints: {error}"
        ) from error
    if problem.is_mixed_integer():
        raise InputError(
            f"{name} has integer variables. Let them take any value between their limits, and "
            "set relaxed = True: the result is still a bound."
        )
    if not problem.is_dcp():
        wrong = [f"constraint {at}" for at, one in enumerate(constraints) if not one.is_dcp()]
        raise InputError(
            f"{name} is not convex by the rules of cvxpy, in its {(wrong or ['objective'])[0]}. "
            "The objective must be concave. Relax the problem, or leave it out and give rules."
        )
    return problem, shares


def _gap(data: dict[str, Any], found: Any) -> float:
    """From the solver's value to its dual bound, with the most that the dual residual may hide."""
    x, z = np.array(found.x), np.array(found.z)
    curvature = data["P"] @ x if "P" in data else np.zeros(len(x))
    residual = curvature + data["c"] + data["A"].T @ z
    duality = x @ curvature + data["c"] @ x + data["b"] @ z
    return float(abs(duality) + np.abs(residual) @ np.abs(x))


def _no_optimum(task: SingleCellTask, status: str, is_fixed: bool) -> InputError:
    if "Dual" in status:
        why = "is unbounded. It is maximised: has it the wrong sign, or a variable no limit?"
    elif is_fixed:
        why = "disagrees with step: its constraints forbid shares that step accepts."
    else:
        why = "is infeasible: no shares meet its constraints."
    return InputError(f"{task.name}: hindsight {why}")
