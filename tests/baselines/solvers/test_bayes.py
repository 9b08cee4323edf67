import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from taur_baselines.numerics.ts import solve_ts
from taur_baselines.tasks.delayed_feedback import bayes
from taur_baselines.tasks.delayed_feedback.bayes import delayed_shares, solve_delayed
from taur_gym.support.arrays import capacity_of, from_db
from taur_gym.support.errors import InputError
from taur_gym.utility import LogUtility
from tests.baselines.solvers.awkward import NAMES, Power, assert_feasible, built_in, utilities

MEAN = from_db([-2, 2, 6, 2])
REPORTS = MEAN * np.random.default_rng(0).standard_exponential((6, 4))


@pytest.mark.parametrize("name", ["log", "exponential", "sqrt"])
@pytest.mark.parametrize("snr_db", [-40, 0, 30, 100])
def test_expectations_agree_with_adaptive_quadrature(name, snr_db):
    utility, mean = utilities(1)[name], float(from_db(snr_db))
    for correlation, gain in ((0, 1), (0.8, 1e-6), (-0.8, 1.3), (0.97, 1), (0.9999, 9)):
        steady, scatter = correlation**2 * gain, 1 - correlation**2

        def integrand(log_gain, steady=steady, scatter=scatter):
            g = math.exp(log_gain)
            density = math.exp(-((g**0.5 - steady**0.5) ** 2) / scatter) / scatter
            density *= special.i0e(2 * math.sqrt(g * steady) / scatter)
            return float(utility(np.log1p(mean * g) / math.log(2))) * density * g

        points = math.log(steady + scatter) + np.array([-3, -0.1, 0, 0.1])
        expected = integrate.quad(integrand, -40, 5, points=points, epsabs=0, epsrel=1e-10)[0]
        solution = solve_delayed([gain * mean], mean, utility, correlation)
        assert solution.value == pytest.approx(expected, rel=2e-9)
        assert solution.gap < 1e-7 * expected


@pytest.mark.parametrize("name", ["log", "alpha 2", "kinked", "linear", "tiny concavity"])
def test_agrees_with_a_monte_carlo_optimisation(name):
    utility, report = utilities(4)[name], REPORTS[0]
    noise = np.random.default_rng(1).standard_normal((50_000, 4, 2)).view(complex)[..., 0]
    present = 0.8 * np.sqrt(report) + 0.6 * np.sqrt(MEAN / 2) * np.concatenate([noise, -noise])
    capacity = capacity_of(np.abs(present) ** 2)
    best = optimize.minimize(
        lambda shares: -utility(shares * capacity).sum(axis=1).mean(),
        np.full(4, 0.25),
        jac=lambda shares: -(capacity * utility.derivative(shares * capacity)).mean(axis=0),
        bounds=[(0, 1)] * 4,
        constraints=optimize.LinearConstraint(np.ones(4), 1, 1),
        method="SLSQP",
    )
    solution = solve_delayed(report, MEAN, utility, 0.8)
    assert solution.value == pytest.approx(-best.fun, rel=3e-3)
    earned = utility(solution.shares * capacity).sum(axis=1).mean()
    assert earned >= -best.fun - solution.gap - 1e-4


@pytest.mark.parametrize("correlation", [1, -1, 1 - 1e-16, 1 - 1e-12])
def test_fresh_reports_give_time_sharing(correlation):
    fresh = solve_ts(capacity_of(REPORTS), LogUtility())
    solution = solve_delayed(REPORTS, MEAN, LogUtility(), correlation)
    assert solution.value == pytest.approx(fresh.value, rel=1e-8)
    shares = delayed_shares(REPORTS, MEAN, LogUtility(), correlation)
    np.testing.assert_allclose(shares, fresh.shares, atol=1e-7)


@pytest.mark.parametrize("correlation", [0, 1e-5])
def test_useless_reports_give_alike_users_equal_shares(correlation):
    shares = solve_delayed(REPORTS, 2.0, LogUtility(), correlation).shares
    np.testing.assert_allclose(shares, 0.25, atol=1e-8)


@pytest.mark.parametrize("name", NAMES)
def test_extreme_cells_are_certified(name):
    kinked = name in ("saturating", "kinked")
    for users in (1, 1024 if name in built_in(1) else 8):
        utility, mean = utilities(users)[name], from_db(np.linspace(-40, 100, users))
        mean = np.stack([mean * (np.arange(users) % 3 != 1), 0 * mean])
        reports = mean * np.random.default_rng(users).standard_exponential(mean.shape)
        solution = solve_delayed(reports, mean, utility, 0.9)
        assert_feasible(solution.shares)
        assert 0 <= solution.gap <= (1e-4 if kinked else 1e-7) * abs(solution.value)
        assert not solution.shares[0, 1::3].any()
    np.testing.assert_array_equal(delayed_shares(reports, mean, utility, 0.9), solution.shares)


@pytest.mark.parametrize("name", ["saturating", "kinked"])
def test_kinks_cost_under_a_ten_thousandth_of_the_value(name):
    utility, rng = utilities(4)[name], np.random.default_rng(2)
    rank = (np.arange(4000)[:, None, None] + 0.5) / 4000
    scatter = 0.18 * MEAN
    capacity = capacity_of(scatter * stats.ncx2.ppf(rank, 2, 0.64 * REPORTS[:2] / scatter))
    shares = delayed_shares(REPORTS[:2], MEAN, utility, 0.8)

    def earned(shares):
        return utility(shares * capacity).mean(axis=0).sum()

    for size in np.geomspace(0.003, 0.3, 100):
        other = shares * np.exp(size * rng.standard_normal(shares.shape))
        better = earned(other / other.sum(axis=1, keepdims=True)) - earned(shares)
        assert better < 1e-4 * earned(shares)


def test_the_gap_covers_a_quadrature_that_is_too_coarse(monkeypatch):
    best = solve_delayed(REPORTS, MEAN, LogUtility(), 0.8).value
    monkeypatch.setattr(bayes, "_SMOOTH", bayes._SMOOTH._replace(nodes=6))
    bad = solve_delayed(REPORTS, MEAN, LogUtility(), 0.8)
    assert bad.value + 1e-4 < best <= bad.value + bad.gap


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((-REPORTS, MEAN, LogUtility(), 0.8), "reported_snr must be finite and not negative"),
        ((REPORTS, MEAN[:3], LogUtility(), 0.8), "mean_snr must be shaped"),
        ((REPORTS, MEAN, LogUtility(), 1.1), "correlation must be"),
        ((REPORTS, MEAN, Power(2.0), 0.8), "not concave"),
    ],
)
def test_mistakes_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve_delayed(*arguments)
