import numpy as np
import pytest

from benchmarks.speed.conic import tumm_problem
from taur_baselines.numerics.ts import solve_ts
from taur_baselines.tasks.max_min import tumm
from taur_baselines.tasks.max_min.tumm import solve_tumm
from taur_gym.support.errors import InputError, SolverError
from taur_gym.utility import LogUtility
from tests.baselines.solvers.awkward import (
    CONIC,
    NAMES,
    Own,
    Power,
    assert_feasible,
    clarabel,
    rayleigh_capacity,
    rough_capacity,
    utilities,
)


def checked(capacity, utility):
    """The solution, once its schedule and its weights have been seen to prove its value and gap."""
    solution = solve_tumm(capacity, utility)
    assert_feasible(solution.shares)
    worst = utility(solution.shares * capacity).mean(axis=0).min()
    assert solution.value == pytest.approx(worst, rel=1e-12)
    assert solution.weights.min() > 0
    assert solution.weights.sum() == pytest.approx(1)
    assert 0 <= solution.gap <= 1e-7 * abs(solution.value)
    if capacity.any(axis=0).all():
        bound = solve_ts(capacity, utility, solution.weights).value
        assert bound <= solution.value + solution.gap + 1e-10 * abs(solution.value)
    return solution


@pytest.mark.parametrize("users", [2, 8, 32])
@pytest.mark.parametrize("snr_db", [(-10, -10), (10, 10), (40, 40), (-10, 30), (0, 40)])
def test_log_utility_agrees_with_clarabel_and_equalises_the_users(users, snr_db):
    capacity = rough_capacity(users, 30, users, np.linspace(*snr_db, users))
    solution = checked(capacity, LogUtility(0.1))
    assert solution.value == pytest.approx(clarabel(tumm_problem(capacity, CONIC["log"])), rel=1e-6)
    means = LogUtility(0.1)(solution.shares * capacity).mean(axis=0)
    np.testing.assert_allclose(means, solution.value, rtol=1e-5)


@pytest.mark.parametrize("name", CONIC)
def test_other_utilities_agree_with_clarabel(name):
    draw = rayleigh_capacity if name == "sqrt" else rough_capacity  # Clarabel errs at √0
    capacity = draw(4, 25, 4, np.linspace(-3, 12, 4))
    best = clarabel(tumm_problem(capacity, CONIC[name]))
    assert checked(capacity, utilities(4)[name]).value == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("frames", "users"), [(1, 1), (1, 20), (15, 4)])
def test_extreme_cells_are_certified(name, frames, users):
    for snr_db in (-40, 100, np.linspace(-40, 100, users)):
        capacity = rayleigh_capacity(users, frames, users, snr_db)
        assert checked(capacity, utilities(users)[name]).shares.shape == (frames, users)


def test_a_thousand_users():
    capacity = rayleigh_capacity(0, 10, 1024, np.linspace(-10, 30, 1024))
    assert checked(capacity, LogUtility()).value > solve_ts(capacity, LogUtility()).value / 1e5


def test_one_frame_gives_everyone_the_same_rate():
    capacity = np.array([[1.0, 2.0, 4.0]])
    np.testing.assert_allclose(
        checked(capacity, LogUtility()).shares, [[4 / 7, 2 / 7, 1 / 7]], 1e-7
    )


def test_an_unreachable_user_sets_the_value_and_the_others_share_fairly():
    capacity = rayleigh_capacity(0, 20, 3, [0, 0, 20]) * [1, 0, 1]
    solution, others = checked(capacity, LogUtility()), checked(capacity[:, ::2], LogUtility())
    assert solution.value == solution.gap == 0
    np.testing.assert_allclose(solution.shares[:, ::2], others.shares, atol=1e-7)
    content = checked(capacity, Own(LogUtility(), np.array([0, 50, 0])))
    assert content.value == pytest.approx(others.value, rel=1e-8)
    assert checked(np.zeros((4, 3)), LogUtility()).value == 0


def test_a_search_cut_short_is_an_error_or_has_a_gap_that_bounds_its_loss(monkeypatch):
    capacity = rayleigh_capacity(0, 30, 4, [0, 5, 10, 20])
    best = solve_tumm(capacity, LogUtility()).value
    monkeypatch.setattr(tumm, "interior_steps", lambda *_: [])
    monkeypatch.setattr(tumm, "chord_steps", lambda *_: [])
    with pytest.raises(SolverError, match="could not be certified"):
        solve_tumm(capacity, LogUtility())
    monkeypatch.setattr(tumm, "_TOLERANCE", 1e3)
    bad = solve_tumm(capacity, LogUtility())
    assert bad.value + 0.1 < best <= bad.value + bad.gap


def test_a_gain_that_is_lost_in_the_rounding_of_an_offset():
    assert checked(np.array([[1e-20, 1.0]]), Own(LogUtility(), np.array([-1, 1]))).value == -1


def test_the_two_methods_agree(monkeypatch):
    capacity = rough_capacity(0, 10, 3, [0, 5, 20])
    interior = checked(capacity, LogUtility())
    monkeypatch.setattr(tumm, "interior_steps", lambda *_: [])
    assert checked(capacity, LogUtility()).value == pytest.approx(interior.value, rel=1e-7)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="capacity must be finite"):
        solve_tumm([[1, np.inf]], LogUtility())
    with pytest.raises(InputError, match="not concave"):
        solve_tumm([[1, 2]], Power(2.0))
