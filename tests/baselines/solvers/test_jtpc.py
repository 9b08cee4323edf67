import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from benchmarks.speed.jtpc import jtpc_problem
from taur_baselines.numerics import interior_point
from taur_baselines.numerics.duality import Certificate
from taur_baselines.numerics.ts import solve_ts
from taur_baselines.tasks.power_control.jtpc import respond_to_prices, solve_jtpc
from taur_baselines.tasks.power_control.jtpc.problem import PowerProblem, cheapest_power
from taur_gym.support.arrays import capacity_of, snr_of
from taur_gym.support.errors import InputError, SolverError
from taur_gym.utility import LogUtility
from tests.baselines.solvers.awkward import (
    CONIC,
    NAMES,
    Power,
    assert_feasible,
    clarabel,
    rayleigh_capacity,
    rough_capacity,
    utilities,
)

LINKS = ["uplink", "downlink"]
LOG = LogUtility(0.1)


def rayleigh_snr(*arguments):
    return snr_of(rayleigh_capacity(*arguments))


def rough_snr(*arguments):
    return snr_of(rough_capacity(*arguments))


def hard_case(name, seed):
    """A generator, capacities with zeros and held values, and a utility. `seed` is 0 to 5."""
    rng = np.random.default_rng([seed, NAMES.index(name)])
    users, frames = rng.choice([1, 2, 5, 16]), rng.choice([3, 25])
    snr_db = [-40, -10, 10, 40, 100, np.linspace(-10, 30, users)][seed]
    capacity = np.repeat(rough_capacity(seed, frames, users, snr_db), rng.choice([1, 3]), axis=0)
    return rng, capacity, utilities(users)[name]


def earned(snr, utility, shares, power):
    return utility(shares * capacity_of(power * snr))


def checked(snr, utility, link="uplink", method="dual", peak_power=np.inf):
    """The solution, once it has been seen to be feasible and to earn its value."""
    solution = solve_jtpc(snr, utility, link, method, peak_power)
    assert_feasible(solution.shares)
    assert 0 <= solution.power.min() <= solution.power.max() <= peak_power
    spent = (solution.shares * solution.power).mean(axis=0)
    assert spent.max() <= 1 / len(spent) if link == "uplink" else spent.sum() <= 1
    assert not solution.power[snr == 0].any()
    value = earned(snr, utility, solution.shares, solution.power).sum(axis=1).mean()
    assert solution.value == pytest.approx(value, rel=1e-12, abs=0)
    assert solution.prices.shape == spent.shape
    assert solution.prices.min() > 0
    assert link == "uplink" or np.ptp(solution.prices) == 0
    assert 0 <= solution.gap <= (1e-6 if method == "dual" else 1e-4) * min(abs(value), 1)
    return solution


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("users", [2, 8, 32])
@pytest.mark.parametrize("snr_db", [(-10, -10), (10, 10), (40, 40), (-10, 30), (0, 40)])
def test_both_methods_agree_with_clarabel(link, users, snr_db):
    snr = rough_snr(users, 12, users, np.linspace(*snr_db, users))
    expected = clarabel(jtpc_problem(snr, CONIC["log"], link))
    assert checked(snr, LOG, link).value == pytest.approx(expected, rel=1e-6)
    paper = checked(snr, LOG, link, "gauss-seidel")
    assert paper.value == pytest.approx(expected, rel=1e-4)
    assert paper.value + paper.gap >= expected * (1 - 1e-8)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("peak_power", [0.5, 2.0, np.inf])
@pytest.mark.parametrize("name", CONIC)
def test_any_utility_and_peak_agree_with_clarabel(link, peak_power, name):
    snr = rayleigh_snr(1, 20, 3, np.array([-8, -4, 2]))
    expected = clarabel(jtpc_problem(snr, CONIC[name], link, peak_power))
    solution = checked(snr, utilities(3)[name], link, peak_power=peak_power)
    assert solution.value == pytest.approx(expected, rel=1e-6)
    assert solution.value + solution.gap >= expected - 1e-8


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("name", ["exponential", "alpha 2", "alpha 20", "sqrt", "shifted"])
def test_gauss_seidel_takes_other_utilities(link, name):
    snr, utility = rough_snr(2, 12, 3, -10), utilities(3)[name]
    paper, dual = checked(snr, utility, link, "gauss-seidel"), checked(snr, utility, link)
    assert paper.value <= dual.value + dual.gap
    assert dual.value <= paper.value + paper.gap


def test_gauss_seidel_admits_to_stalling_at_a_peak():
    with pytest.raises(SolverError, match="use 'dual'"):
        solve_jtpc(rayleigh_snr(0, 8, 2, -10), LOG, method="gauss-seidel", peak_power=1.1)


@pytest.mark.parametrize("link", LINKS)
def test_optimality_conditions(link):
    snr = rayleigh_snr(3, 200, 4, np.array([-10, -5, 0, 10]))
    solution = checked(snr, LOG, link)
    shares, power, prices = solution.shares, solution.power, solution.prices
    spent = (shares * power).mean(axis=0)
    assert spent.sum() == pytest.approx(1, rel=1e-7)

    served = shares * power > 1e-3
    slope = LOG.derivative(shares * capacity_of(power * snr))
    of_energy = slope * snr / (1 + power * snr) / np.log(2)
    np.testing.assert_allclose((of_energy / prices)[served], 1, rtol=1e-4)
    of_time = np.where(served, slope * capacity_of(power * snr) - prices * power, 0)
    level = np.broadcast_to(of_time.max(axis=1, keepdims=True), snr.shape)
    np.testing.assert_allclose(of_time[served], level[served], rtol=1e-3)
    assert (shares == 0).mean() > 0.1
    assert not power[shares == 0].any()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seed", range(6))
def test_certifies_over_the_whole_range(name, seed):
    rng, capacity, utility = hard_case(name, seed)
    snr, users = snr_of(capacity), capacity.shape[1]
    peak_power = rng.choice([1.0, 16.0, np.inf])
    up, down = (checked(snr, utility, link, peak_power=peak_power) for link in LINKS)
    assert utility(capacity_of(snr) / users).sum(axis=1).mean() <= up.value + up.gap
    assert up.value <= down.value + down.gap
    assert solve_ts(capacity_of(snr), utility).value <= down.value + down.gap


@pytest.mark.parametrize("snr_db", [-40, 10, 100])
@pytest.mark.parametrize("frames", [1, 8])
def test_1024_users(snr_db, frames):
    snr = rayleigh_snr(0, frames, 1024, snr_db)
    up, down = (checked(snr, LOG, link, peak_power=16) for link in LINKS)
    assert up.value <= down.value + down.gap


@pytest.mark.parametrize("peak_power", [1.0, np.inf])
@pytest.mark.parametrize("link", LINKS)
def test_identical_users_share_equally_at_nominal_power(link, peak_power):
    solution = checked(np.full((3, 200), 300.0), LogUtility(4), link, peak_power=peak_power)
    assert solution.value == pytest.approx(200 * np.log1p(np.log2(301) / 200 / 4), rel=1e-7)
    np.testing.assert_allclose(solution.power, 1, rtol=1e-3)


def test_one_user_with_a_linear_utility_is_water_filling():
    snr = rayleigh_snr(0, 300, 1, -5)
    level = brentq(lambda level: np.maximum(level - 1 / snr, 0).mean() - 1, 0, 1e3)
    solution = checked(snr, utilities(1)["linear"])
    np.testing.assert_allclose(solution.power, np.maximum(level - 1 / snr, 0), atol=1e-3)
    assert solution.prices[0] == pytest.approx(1 / (level * np.log(2)), rel=1e-6)


def test_a_budget_that_does_not_bind_leaves_time_sharing_at_the_peak():
    snr = rayleigh_snr(0, 50, 4, 5)
    solution = checked(snr, LOG, "downlink", peak_power=0.5)
    assert solution.value == pytest.approx(solve_ts(capacity_of(0.5 * snr), LOG).value, rel=1e-8)
    assert solution.prices.max() < 1e-6


@pytest.mark.parametrize("method", ["dual", "gauss-seidel"])
def test_an_unreachable_user_spends_nothing(method):
    snr = rayleigh_snr(0, 30, 3, 5) * [1, 0, 1]
    solution = checked(snr, LOG, method=method)
    without = checked(snr[:, ::2] * 2 / 3, LOG)  # the same energy for each of the others
    assert solution.value == pytest.approx(without.value, rel=1e-4)
    assert solution.prices[1] < 1e-6

    nobody = checked(np.zeros((2, 4)), LOG, method=method)
    assert (nobody.value, nobody.gap) == (0, 0)
    np.testing.assert_array_equal(nobody.shares, 0.25)


@pytest.mark.parametrize("name", ["log", "sqrt", "kinked", "saturating", "linear"])
def test_the_bound_holds_at_wrong_prices(name):
    snr, utility = rough_snr(0, 6, 3, 0), utilities(3)[name]
    best, problem = checked(snr, utility, peak_power=4), PowerProblem(snr, False, 4)
    rng = np.random.default_rng(0)
    for spread in np.geomspace(1e-4, 10, 20):
        prices = np.append(np.full(6, best.value / 3), best.prices)
        prices *= np.exp(spread * rng.normal(size=9))
        with np.errstate(all="ignore"):
            certificate = Certificate(problem, utility)
            certificate.offer_prices(prices, problem.rate_cost(prices))
        assert certificate.bound >= best.value


def test_cheapest_power_minimises_the_cost_of_a_bit():
    for ratio in np.geomspace(1e-12, 1e30, 43):
        power = cheapest_power(np.ones(1), np.array([ratio]), np.inf)[0]

        def cost(log_power, ratio=ratio):
            return (ratio + np.exp(log_power)) / np.log1p(np.exp(log_power))

        least = minimize_scalar(cost, bounds=(-20, 80), options={"xatol": 1e-9}).fun
        assert cost(np.log(power)) <= least * (1 + 1e-14)


@pytest.mark.parametrize("name", NAMES)
def test_the_response_to_the_optimal_prices_attains_the_dual_bound(name):
    snr, utility = rough_snr(0, 15, 4, 0), utilities(4)[name]
    best = checked(snr, utility, peak_power=4)
    shares, power = respond_to_prices(snr, utility, best.prices, 4)
    assert_feasible(shares)
    assert 0 <= power.min() <= power.max() <= 4
    surplus = earned(snr, utility, shares, power) - best.prices * shares * power
    dual = surplus.sum(axis=1).mean() + best.prices.mean()
    assert dual == pytest.approx(best.value, rel=2e-6)


def test_the_response_beats_a_grid_at_each_frames_own_prices():
    snr = rough_snr(0, 12, 2, 0)
    prices = np.exp(np.random.default_rng(0).uniform(-5, 3, snr.shape))
    shares, power = respond_to_prices(snr, LOG, prices, 16)
    surplus = (earned(snr, LOG, shares, power) - prices * shares * power).sum(axis=1)
    share = np.linspace(0, 1, 101)[:, None, None, None] * [1, -1] + [0, 1]
    level = np.append(0, np.geomspace(1e-3, 16, 300))[:, None, None]
    grid = (earned(snr, LOG, share, level) - prices * share * level).max(axis=1).sum(axis=-1)
    assert (surplus >= grid.max(axis=0) - 1e-7).all()
    np.testing.assert_allclose(surplus, grid.max(axis=0), atol=2e-3)


def test_a_search_cut_short_is_an_error(monkeypatch):
    monkeypatch.setattr(interior_point, "MAX_ITERATIONS", 2)
    with pytest.raises(SolverError, match="could not be certified"):
        solve_jtpc(rayleigh_snr(0, 10, 3, 0), LOG)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"snr": [[-3.0, 1.0]]}, "not dB"),
        ({"snr": [[np.nan, 1.0]]}, "finite"),
        ({"snr": np.ones((2**20 + 1, 2))}, "too many"),
        ({"snr": np.ones((2**17, 2)), "method": "gauss-seidel"}, "too many"),
        ({"link": "up-link"}, "Did you mean 'uplink'"),
        ({"method": "newton"}, "Unknown method"),
        ({"peak_power": 0}, "peak_power"),
        ({"peak_power": np.nan}, "peak_power"),
        ({"utility": Power(2)}, "not concave"),
        ({"utility": LogUtility([1, 2, 3])}, "2 users"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        solve_jtpc(**{"snr": np.ones((3, 2)), "utility": LOG} | change)
