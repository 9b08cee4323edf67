import numpy as np
import pytest

from benchmarks.speed.conic import conic_log, ts_problem
from taur_baselines.numerics import ts
from taur_baselines.numerics.frame_objective import FrameObjective
from taur_baselines.numerics.ts import solve_ts, ts_shares
from taur_gym.support.errors import InputError, SolverError
from taur_gym.utility import ExponentialUtility, LogUtility
from tests.baselines.solvers.awkward import (
    CONIC,
    NAMES,
    Own,
    Power,
    assert_feasible,
    built_in,
    clarabel,
    rayleigh_capacity,
    rough_capacity,
    utilities,
)


@pytest.mark.parametrize("users", [1, 2, 8, 64, 256])
def test_log_utility_meets_the_optimality_conditions_and_agrees_with_clarabel(users):
    compared = 0
    for snr_db in (-20, 0, 20, 60):
        for concavity in (1e-3, 0.1, 10.0, 1e3):
            capacity = rough_capacity(users, 4, users, snr_db)
            solution = solve_ts(capacity, LogUtility(concavity))
            assert_feasible(solution.shares)
            slope = capacity / (concavity + solution.shares * capacity)
            assert (slope >= slope.max(axis=1, keepdims=True) * (1 - 1e-11))[
                solution.shares > 0
            ].all()
            if np.isfinite(best := clarabel(ts_problem(capacity, conic_log(concavity)))):
                assert solution.value == pytest.approx(best, rel=0, abs=1e-6)
                compared += 1
    assert compared >= 12


@pytest.mark.parametrize("name", [name for name in CONIC if name != "sqrt"])
@pytest.mark.parametrize("snr_db", [-5, 15])
def test_weighted_time_sharing_agrees_with_clarabel(name, snr_db):
    capacity, weights = rough_capacity(3, 12, 5, snr_db), np.array([1, 0.2, 3, 0, 1])
    solution = solve_ts(capacity, utilities(5)[name], weights)
    best = clarabel(ts_problem(capacity, CONIC[name], weights))
    assert solution.value == pytest.approx(best, rel=0, abs=1e-6)
    earned = weights * utilities(5)[name](solution.shares * capacity)
    assert solution.value == pytest.approx(earned.sum(axis=1).mean(), rel=1e-13)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("users", [1, 5, 1024])
def test_extreme_cells_are_certified(name, users):
    utility, rng = utilities(users)[name], np.random.default_rng(users)
    snr_db = np.array([[0], [0], [-40], [100], [0]]) + np.zeros(users)
    snr_db[-1] = np.linspace(-40, 100, users)
    capacity = rough_capacity(users, 5, users, snr_db)
    for weights in (None, rng.random((5, users)) ** 8 * (rng.random((5, users)) > 0.2)):
        solution = solve_ts(capacity, utility, weights)
        assert_feasible(solution.shares)
        assert 0 <= solution.gap <= 1e-9 * abs(solution.value)
    np.testing.assert_array_equal(ts_shares(capacity, utility, weights), solution.shares)


@pytest.mark.parametrize("name", built_in(1))
def test_closed_forms_agree_with_the_search(name):
    utility, capacity = built_in(6)[name], rough_capacity(5, 30, 6, np.linspace(-30, 30, 6))
    weights = np.random.default_rng(0).random(capacity.shape)
    closed, searched = (solve_ts(capacity, u, weights) for u in (utility, Own(utility)))
    assert closed.value == pytest.approx(searched.value, rel=1e-10)


@pytest.mark.parametrize("name", NAMES)
def test_the_gap_of_a_bad_schedule_bounds_its_loss(name):
    utility, capacity = utilities(4)[name], rough_capacity(1, 40, 4, 5)
    objective, rng = FrameObjective(capacity, utility), np.random.default_rng(2)
    best = solve_ts(capacity, utility).shares
    random = rng.dirichlet(np.ones(4), 40)
    for shares in (random, np.eye(4)[rng.integers(4, size=40)], 0.999 * best + 0.001 * random):
        loss = (objective.value(best) - objective.value(shares)).sum(axis=1)
        for price in (None, np.zeros((40, 1)), rng.exponential(size=(40, 1))):
            with np.errstate(all="ignore"):
                assert not (objective.gap(shares, price) < loss - 1e-13).any()


def test_a_schedule_that_cannot_be_certified_is_an_error(monkeypatch):
    capacity = rayleigh_capacity(0, 3, 4, 0)
    for shares in (
        np.full((3, 4), 0.25),
        1.001 * ts_shares(capacity, LogUtility()),
        capacity * np.nan,
    ):
        monkeypatch.setattr(ts, "fill_built_in", lambda *_, shares=shares: shares)
        with pytest.raises(SolverError, match="could not be certified"):
            solve_ts(capacity, LogUtility())


@pytest.mark.parametrize("name", ["log", "exponential", "alpha 2", "linear", "saturating", "sqrt"])
def test_ties_share_equally_and_dead_users_get_nothing(name):
    shares = solve_ts([[2, 0, 2], [0, 0, 0]], utilities(3)[name]).shares
    np.testing.assert_allclose(shares, [[0.5, 0, 0.5], [1 / 3] * 3], rtol=1e-12)


def test_the_square_root_agrees_with_its_closed_form():
    capacity, weights = np.array([1e-6, 1.0, 3.0, 0.0, 2.0]), np.array([1, 0.2, 3, 1, 0])
    solution, merit = solve_ts(capacity, Power(0.5), weights), weights**2 * capacity
    np.testing.assert_allclose(solution.shares[0], merit / merit.sum(), rtol=0, atol=1e-11)
    assert solution.value == pytest.approx(merit.sum() ** 0.5, rel=1e-13)


def test_exponential_shares_are_exact_where_the_slope_underflows():
    capacity, concavity = np.array([10.0, 30.0]), 1e-3
    shares = solve_ts(capacity, ExponentialUtility(concavity)).shares[0]
    log_slopes = np.log(capacity) - shares * capacity / concavity
    assert log_slopes[0] == pytest.approx(log_slopes[1], rel=1e-13)


def test_long_inputs_match_their_parts():
    capacity = rayleigh_capacity(0, 10_000, 8, 2)
    weights = np.random.default_rng(1).random(capacity.shape)
    whole = solve_ts(capacity, LogUtility(), weights)
    np.testing.assert_array_equal(whole.shares, ts_shares(capacity, LogUtility(), weights))


@pytest.mark.parametrize(
    ("capacity", "utility", "weights", "cause"),
    [
        ([[1, np.nan]], LogUtility(), None, "capacity must be finite"),
        ([[1, -3]], LogUtility(), None, "not dB"),
        ([], LogUtility(), None, "shaped"),
        ([[1, 2]], LogUtility(), [1, 2, 3], "weights must be shaped"),
        ([[1, 2]], LogUtility(), [1, -1], "weights must be finite and not negative"),
        ([[1, 2]], LogUtility([1, 2, 3]), None, "3 values"),
        ([[1, 2]], Power(2.0), None, "not concave"),
        ([[1, 2]], "log", None, "must be a taur_gym.Utility"),
    ],
)
def test_mistakes_are_named(capacity, utility, weights, cause):
    with pytest.raises(InputError, match=cause):
        solve_ts(capacity, utility, weights)
