import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

from taur_baselines.numerics.ts import solve_ts
from taur_baselines.tasks.quantized import qtsl
from taur_baselines.tasks.quantized.qtsl import (
    QtslTable,
    greedy,
    slot_shares,
    solve_qtsl,
    solve_slots,
)
from taur_gym.channels.fading import Nakagami, Rician
from taur_gym.support.arrays import from_db
from taur_gym.support.errors import InputError
from taur_gym.utility import LogUtility
from tests.baselines.solvers.awkward import (
    NAMES,
    Power,
    assert_feasible,
    rayleigh_capacity,
    rough_capacity,
    utilities,
)

LAWS = {
    "rayleigh": (None, stats.expon(), lambda g: math.exp(-g)),
    "nakagami": (
        Nakagami(0.5).quantile,
        stats.gamma(0.5, scale=2),
        lambda g: math.exp(-g / 2) / math.sqrt(2 * math.pi * g),
    ),
    "rician": (
        Rician(3).quantile,
        stats.ncx2(2, 6, scale=1 / 8),
        lambda g: 4 * math.exp(-3 - 4 * g) * float(np.i0(math.sqrt(48 * g))),
    ),
}


def expected_utility(law, utility, mean_snr, bits, level, share):
    """By adaptive quadrature of the density, over the logarithm of the gain."""
    _, distribution, density = LAWS[law]
    low, high = np.log(np.clip(distribution.ppf(np.array([level, level + 1]) / 2**bits), 1e-26, 70))

    def integrand(log_gain):
        gain = math.exp(log_gain)
        rate = share * math.log1p(mean_snr * gain) / math.log(2)
        return float(utility(np.array(rate))) * density(gain) * gain

    return 2**bits * integrate.quad(integrand, low, high, epsabs=0, epsrel=1e-10, limit=200)[0]


def best_assignment(values):
    """The best sum of `values[user, slots]` over every assignment of slots to users."""
    users, count = len(values), len(values[0]) - 1
    return max(
        sum(values[user][owners.count(user)] for user in range(users))
        for owners in itertools.product(range(users), repeat=count)
    )


@pytest.mark.parametrize(
    ("law", "name", "bits", "count"),
    [
        ("rayleigh", "log", 2, 4),
        ("rayleigh", "exponential", 1, 1),
        ("rayleigh", "linear", 1, 3),
        ("rayleigh", "sqrt", 1, 5),
        ("nakagami", "alpha 2", 1, 3),
        ("rician", "log", 1, 2),
    ],
)
def test_equals_exhaustive_search_on_every_report(law, name, bits, count):
    utility, means = utilities(1)[name], from_db([-3, 2, 12])
    table = [
        [
            [expected_utility(law, utility, mean, bits, level, n / count) for n in range(count + 1)]
            for level in range(2**bits)
        ]
        for mean in means
    ]
    reports = list(itertools.product(range(2**bits), repeat=3))
    solution = solve_qtsl(reports, means, utility, bits, count, quantile=LAWS[law][0])
    bests = []
    for report, counts in zip(reports, np.rint(solution.shares * count).astype(int), strict=True):
        values = np.array([table[user][level] for user, level in enumerate(report)])
        bests.append(best_assignment(values))
        assert values[range(3), counts].sum() == pytest.approx(bests[-1], rel=1e-12)
    assert solution.value == pytest.approx(np.mean(bests), rel=1e-9)
    assert solution.gap < 1e-8


@pytest.mark.parametrize("snr_db", [-40, 0, 40, 100])
@pytest.mark.parametrize(("bits", "level"), [(1, 0), (1, 1), (10, 0), (10, 500), (10, 1023)])
def test_expectations_agree_with_adaptive_quadrature(snr_db, bits, level):
    mean = float(from_db(snr_db))
    expected = expected_utility("rayleigh", LogUtility(1e-3), mean, bits, level, 1.0)
    solution = solve_qtsl([level], mean, LogUtility(1e-3), bits, 1)
    assert solution.value == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_exact_feedback_equals_exhaustive_search(name):
    utility, capacity = utilities(3)[name], rough_capacity(2, 8, 3, 5)
    solution = solve_slots(capacity, utility, 5)
    values = utility(np.linspace(0, 1, 6)[:, None, None] * capacity).transpose(1, 2, 0)
    assert solution.value == pytest.approx(np.mean([best_assignment(v) for v in values]), rel=1e-13)
    np.testing.assert_array_equal(slot_shares(capacity, utility, 5), solution.shares)


@pytest.mark.parametrize(("users", "count"), [(1, 40), (2, 33), (7, 100), (60, 50)])
def test_selection_gives_what_the_greedy_does_ties_included(users, count, monkeypatch):
    drawn = np.random.default_rng(users).integers(12, size=(50, users, count))
    table = np.sort(drawn)[..., ::-1].astype(float)

    def gain(number):
        return np.take_along_axis(table, number[..., None] - 1, axis=2)[..., 0]

    selected = greedy.greedy_counts(gain, (50, users), count)
    monkeypatch.setattr(greedy, "_FEW_SLOTS", count)
    np.testing.assert_array_equal(selected, greedy.greedy_counts(gain, (50, users), count))


@pytest.mark.parametrize("count", [3, 43])
def test_ties_go_to_the_lowest_index(count):
    shares = solve_qtsl([0, 3, 3, 3, 3, 3], [0, 2, 2, 2, 2, 2], LogUtility(), 2, count).shares
    assert np.rint(shares[0] * count).tolist() == [0] + [count // 5 + 1] * 3 + [count // 5] * 2


def test_the_gap_of_a_bad_division_bounds_its_loss(monkeypatch):
    rng = np.random.default_rng(0)
    problems = [(rng.integers(4, size=4), rng.exponential(3, 4)) for _ in range(20)]
    bests = [solve_qtsl(*problem, LogUtility(), 2, 6).value for problem in problems]
    monkeypatch.setattr(qtsl, "greedy_counts", lambda *_: rng.multinomial(6, [0.25] * 4, size=1))
    bad = [solve_qtsl(*problem, LogUtility(), 2, 6) for problem in problems]
    losses = np.array(bests) - [solution.value for solution in bad]
    assert losses.mean() > 0.1
    assert (losses <= [solution.gap for solution in bad]).all()


def test_the_table_and_the_direct_sums_give_the_same_shares(monkeypatch):
    rng = np.random.default_rng(0)
    levels, mean = rng.integers(8, size=(9, 5)), rng.exponential(3, (9, 5))
    utility = utilities(5)["log per user"]
    expected = solve_qtsl(levels, mean, utility, 3, 7).shares
    np.testing.assert_array_equal(QtslTable(mean, utility, 3, 7).shares(levels), expected)
    monkeypatch.setattr(qtsl, "_MAX_KEPT", 0)
    np.testing.assert_array_equal(QtslTable(mean, utility, 3, 7).shares(levels), expected)


def test_each_user_may_have_its_own_empirical_law():
    gains = np.sort(np.random.default_rng(0).gamma([0.5, 8.0], [2.0, 0.125], (400, 2)), axis=0)

    def quantile(probability):
        return gains[(probability * 400).astype(int), [0, 1]]

    solution = solve_qtsl([1, 0], 5.0, LogUtility(), 1, 4, quantile=quantile)
    regions = np.log2(1 + 5 * np.column_stack([gains[200:, 0], gains[:200, 1]]))
    values = np.array([LogUtility()(n / 4 * regions).mean(axis=0) for n in range(5)]).T
    assert solution.value == pytest.approx(best_assignment(values), rel=1e-3)


@pytest.mark.parametrize("name", ["log per user", "exponential underflow", "linear", "sqrt"])
@pytest.mark.parametrize(("users", "bits", "count"), [(1, 1, 1), (8, 10, 4096), (1024, 10, 100)])
def test_extreme_cells_are_certified(name, users, bits, count):
    levels = np.random.default_rng(0).integers(2**bits, size=users)
    mean = from_db(np.linspace(-40, 100, users))
    solution = solve_qtsl(levels, mean, utilities(users)[name], bits, count)
    assert_feasible(solution.shares)
    assert 0 <= solution.gap <= 1e-7 * solution.value


def test_many_slots_approach_time_sharing_from_below():
    capacity = rayleigh_capacity(0, 20, 8, 2)
    loss = solve_ts(capacity, LogUtility()).value - solve_slots(capacity, LogUtility(), 4096).value
    assert 0 < loss < 1e-5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"levels": [0, 4]}, "from 0 to 3"),
        ({"levels": [0, 0.5]}, "whole numbers"),
        ({"mean_snr": [1, 2, 3]}, "mean_snr must be shaped"),
        ({"mean_snr": -3}, "not dB"),
        ({"bits": 11}, "bits must be"),
        ({"slots": 0}, "slots must be"),
        ({"utility": Power(2.0)}, "not concave"),
        ({"quantile": lambda probability: -probability}, "quantile must give"),
    ],
)
def test_mistakes_are_named(change, cause):
    good = {"levels": [0, 3], "mean_snr": 1.0, "utility": LogUtility(), "bits": 2, "slots": 4}
    with pytest.raises(InputError, match=cause):
        solve_qtsl(**good | change)
