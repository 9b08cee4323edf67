import itertools

import numpy as np
import pytest

from benchmarks.speed.conic import queued_problem
from taur_baselines.numerics import interior_point
from taur_baselines.numerics.ts import solve_ts
from taur_baselines.tasks.queued.solver import solve_queued
from taur_baselines.tasks.queued.solver.newton import factor_by_frames, factor_by_users
from taur_gym.support.errors import InputError, SolverError
from taur_gym.utility import LogUtility
from tests.baselines.solvers.awkward import (
    CONIC,
    NAMES,
    Power,
    clarabel,
    rayleigh_capacity,
    utilities,
)
from tests.baselines.solvers.test_jtpc import hard_case

LOG = LogUtility(0.1)


def packets(seed, shape, load):
    return np.random.default_rng(seed).poisson(load, shape).astype(float)


def played(shares, capacity, arrivals, buffer):
    """The rates of schedules `[..., frames, users]`."""
    rates, backlog = np.zeros_like(shares), 0.0
    for frame in range(len(capacity)):
        backlog = np.minimum(backlog + arrivals[frame], buffer)
        rates[..., frame, :] = np.minimum(shares[..., frame, :] * capacity[frame], backlog)
        backlog = backlog - rates[..., frame, :]
    return rates


def checked(capacity, arrivals, utility, buffer):
    """The solution, once its shares have been seen to earn its value."""
    solution = solve_queued(capacity, arrivals, utility, buffer)
    assert solution.shares.min() >= 0
    assert solution.shares.sum(axis=1).max() <= 1 + 1e-14
    rates = played(solution.shares, capacity, arrivals, buffer)
    np.testing.assert_array_equal(solution.rates, rates)
    assert solution.value == pytest.approx(utility(rates).sum(axis=1).mean(), rel=1e-12, abs=0)
    assert 0 <= solution.gap <= 1e-6 * abs(solution.value)
    return solution


@pytest.mark.parametrize("name", CONIC)
@pytest.mark.parametrize(
    ("frames", "users", "load", "buffer"), [(40, 3, 0.2, 4), (40, 3, 1.0, 1.5), (6, 12, 0.3, 0.5)]
)
def test_agrees_with_clarabel(name, frames, users, load, buffer):
    capacity = rayleigh_capacity(0, frames, users, np.linspace(-5, 10, users))
    arrivals = packets(0, capacity.shape, load)
    arrivals[0] = 1  # Clarabel cannot place a square root at exactly 0
    expected = clarabel(queued_problem(capacity, arrivals, CONIC[name], buffer))
    solution = checked(capacity, arrivals, utilities(users)[name], buffer)
    assert solution.value == pytest.approx(expected, rel=1e-6)
    assert solution.value + solution.gap >= expected - 1e-8


def test_agrees_with_clarabel_on_a_default_episode():
    capacity, arrivals = rayleigh_capacity(0, 500, 8, 1.8), packets(1, (500, 8), 0.15)
    expected = clarabel(queued_problem(capacity, arrivals, CONIC["log"], 4))
    solution = checked(capacity, arrivals, LOG, 4)
    assert solution.value == pytest.approx(expected, rel=1e-6)
    assert solution.value + solution.gap >= expected - 1e-8


@pytest.mark.parametrize("seed", range(6))
def test_no_schedule_on_a_grid_beats_the_bound(seed):
    capacity, arrivals = rayleigh_capacity(seed, 3, 2, 3), packets(seed, (3, 2), 0.8)
    splits = [(a / 8, b / 8) for a in range(9) for b in range(9 - a)]
    schedules = np.array(list(itertools.product(splits, repeat=3)))
    best = LOG(played(schedules, capacity, arrivals, 1.5)).sum(axis=-1).mean(axis=-1).max()
    solution = checked(capacity, arrivals, LOG, 1.5)
    assert 0.9 * solution.value <= best <= solution.value + solution.gap


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seed", range(6))
def test_certifies_over_the_whole_range(name, seed):
    rng, capacity, utility = hard_case(name, seed)
    arrivals = packets(seed, capacity.shape, rng.choice([0.05, 0.3, 5]))
    buffer = rng.choice([0.5, 4, np.inf])
    solution = checked(capacity, arrivals, utility, buffer)
    unlimited = solve_ts(capacity, utility)
    assert solution.value <= unlimited.value + unlimited.gap + 1e-12 * abs(unlimited.value)
    greedy = utility(played(unlimited.shares, capacity, arrivals, buffer)).sum(axis=1).mean()
    assert greedy <= solution.value + solution.gap


@pytest.mark.parametrize("snr_db", [-40, 10, 100])
@pytest.mark.parametrize(("frames", "users"), [(1, 1), (1, 1024), (10, 1024), (200, 4)])
def test_full_queues_leave_time_sharing(snr_db, frames, users):
    capacity = rayleigh_capacity(0, frames, users, snr_db)
    solution = checked(capacity, np.full_like(capacity, 50), LOG, 50)
    assert solution.value == pytest.approx(solve_ts(capacity, LOG).value, rel=1e-6)


def test_a_lone_packet_is_spread_over_the_frames_that_are_left():
    arrivals = np.zeros((6, 1))
    arrivals[2] = 3
    solution = checked(np.full((6, 1), 5.0), arrivals, LOG, 2)
    np.testing.assert_allclose(solution.rates[:, 0], [0, 0, 0.5, 0.5, 0.5, 0.5], atol=1e-4)
    assert solution.shares.max() < 0.11


@pytest.mark.parametrize("name", ["log", "sqrt", "shifted"])
@pytest.mark.parametrize(("capacity", "arrivals", "buffer"), [(0, 1, 4), (1, 0, 4), (1, 1, 0)])
def test_nothing_to_send(name, capacity, arrivals, buffer):
    ones, utility = np.ones((5, 2)), utilities(2)[name]
    solution = checked(capacity * ones, arrivals * ones, utility, buffer)
    assert not solution.rates.any()


def test_dead_and_silent_users_change_nothing():
    capacity, arrivals = rayleigh_capacity(0, 40, 4, 2), packets(0, (40, 4), 0.4)
    capacity[:, 2] = arrivals[:, 3] = 0
    alone = checked(capacity[:, :2], arrivals[:, :2], LOG, 4)
    assert checked(capacity, arrivals, LOG, 4).value == pytest.approx(alone.value, rel=1e-7)


@pytest.mark.parametrize("factor", [factor_by_frames, factor_by_users])
@pytest.mark.parametrize(("frames", "users"), [(1, 2), (5, 1), (7, 4)])
def test_factorisations_solve_the_newton_system(factor, frames, users):
    rng = np.random.default_rng(0)
    main = 5 + rng.random((frames, 1 + users))
    cross, link = rng.random((2, frames, users))
    link[-1] = 0
    matrix = np.zeros(main.shape * 2)
    for frame, user in np.ndindex(frames, users):
        matrix[frame, 0, frame, 1 + user] = cross[frame, user]
        matrix[frame, 1 + user, (frame + 1) % frames, 1 + user] = -link[frame, user]
    matrix = matrix.reshape(main.size, -1)
    matrix = matrix + matrix.T + np.diag(main.ravel())
    right = rng.normal(size=main.size)
    np.testing.assert_allclose(matrix @ factor(main, cross, link)(right), right, atol=1e-12)


def test_a_search_cut_short_is_an_error(monkeypatch):
    monkeypatch.setattr(interior_point, "MAX_ITERATIONS", 2)
    with pytest.raises(SolverError, match="could not be certified"):
        solve_queued(rayleigh_capacity(0, 10, 3, 0), packets(0, (10, 3), 0.5), LOG, 4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arrivals": np.ones((2, 2))}, "shaped like capacity"),
        ({"arrivals": -np.ones((3, 2))}, "not negative"),
        ({"buffer": -1}, "buffer"),
        ({"utility": Power(2)}, "not concave"),
        (dict.fromkeys(("capacity", "arrivals"), np.ones((2**18 + 1, 2))), "too many"),
    ],
)
def test_refusals(change, message):
    ones = np.ones((3, 2))
    with pytest.raises(InputError, match=message):
        solve_queued(**{"capacity": ones, "arrivals": ones, "utility": LOG, "buffer": 4} | change)
