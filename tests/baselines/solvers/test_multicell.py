import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

from taur_baselines import solve_ts
from taur_baselines.tasks.multicell.solver import solve_multicell
from taur_baselines.tasks.multicell.solver.branch_and_bound import Boxes, _planes, search_boxes
from taur_baselines.tasks.multicell.solver.local_search import climb, search_widely
from taur_baselines.tasks.multicell.solver.wmmse import wmmse
from taur_gym import InputError, LinearUtility, LogUtility
from taur_gym.tasks.multicell.hexagonal import drop_users, path_snr
from taur_gym.tasks.multicell.interference import Links
from tests.baselines.solvers.awkward import built_in, own

GAP = 10**0.82
LOG, STRAIGHT = LogUtility(0.1), LinearUtility()
SLOW = ("saturating", "kinked", "own underflow")
UTILITIES = [
    pytest.param(utility, id=name, marks=[pytest.mark.slow] * (name in SLOW))
    for name, utility in (built_in(2) | own(2)).items()
]


def drops(frames, cells, users, seed=0):
    rng = np.random.default_rng(seed)
    mean = np.array([path_snr(drop_users(rng, cells, users), 20, 3.76) for _ in range(frames)])
    return mean * 10 ** rng.normal(0, 0.8, mean.shape) * rng.exponential(size=mean.shape)


def capacities(gains, powers, gap=GAP):
    """Of one frame at each of `powers`, written out apart from the package's physics."""
    heard = gains * powers[:, None, None, :]
    own = np.eye(len(gains), dtype=bool)[:, None]
    signal, interference = (heard * own).sum(axis=3), (heard * ~own).sum(axis=3)
    return np.log1p(signal / (1 + interference) / gap) / np.log(2)


def earned(gains, utility, powers, gap=GAP):
    capacity = capacities(gains, powers, gap)
    shares = solve_ts(capacity.reshape(-1, gains.shape[1]), utility).shares
    return utility(shares.reshape(capacity.shape) * capacity).sum(axis=(1, 2))


def grid(cells, points):
    """Powers at even steps in dB, and 0, with each cell in turn at full power."""
    levels = np.append(0, np.geomspace(1e-5, 1, points))
    rest = np.array(list(itertools.product(levels, repeat=cells - 1)))
    return np.concatenate([np.insert(rest, cell, 1, axis=1) for cell in range(cells)])


@pytest.mark.parametrize(("cells", "points"), [(2, 2000), (3, 100)])
@pytest.mark.parametrize("concavity", [0.1, 1.0])
def test_agrees_with_a_dense_grid(cells, points, concavity):
    gains, utility, powers = drops(6, cells, 3), LogUtility(concavity), grid(cells, points)
    solution = solve_multicell(gains, utility)
    best = np.array([earned(frame, utility, powers).max() for frame in gains])
    assert (best <= solution.bounds).all()
    assert solution.values == pytest.approx(best, abs=2e-3)
    assert solution.gap < 5e-4
    for index, frame in enumerate(gains):
        rates = solution.shares[index] * capacities(frame, solution.power[index, None])[0]
        assert utility(rates).sum() == pytest.approx(solution.values[index], rel=1e-12)
    assert solution.shares.sum(axis=2) == pytest.approx(1)
    assert solution.power.min() >= 0
    assert (solution.power.max(axis=1) == 1).all()


@pytest.mark.parametrize("utility", UTILITIES)
def test_any_concave_utility_is_certified(utility):
    gains = drops(2, 3, 2, seed=1)
    solution = solve_multicell(gains, utility, tolerance=1e-3)
    best = np.array([earned(frame, utility, grid(3, 16)).max() for frame in gains])
    equal = np.mean([utility(capacities(frame, np.ones((1, 3))) / 2).sum() for frame in gains])
    assert (best <= solution.bounds + 1e-12).all()
    assert solution.gap <= 1.001e-3 * (solution.value - equal) + 1e-10


@pytest.mark.parametrize("utility", UTILITIES)
def test_no_point_of_a_box_lies_above_its_plane(utility):
    rng, gains = np.random.default_rng(2), drops(40, 3, 2, seed=2)
    gains *= rng.random(gains.shape) > 0.05
    high = 10 ** (-4 * rng.random((40, 3)))
    low = high * np.exp(-(10 ** rng.uniform(-3, 1, (40, 1)))) * (rng.random((40, 3)) > 0.15)
    with np.errstate(all="ignore"):
        plane = _planes(Links.of(gains, GAP), utility, Boxes(np.arange(40), low, high))
    where = np.concatenate([list(itertools.product((0, 0.5, 1), repeat=3)), rng.random((20, 3))])
    for box, frame in enumerate(gains):
        powers = low[box] + where * (high[box] - low[box])
        values, slope = earned(frame, utility, powers), plane.slope[box]
        tilted = slope != 0
        peak = np.where(slope > 0, high[box], low[box])[tilted]
        above = plane.top[box] + np.log(powers[:, tilted] / peak) @ slope[tilted]
        assert (values <= np.minimum(above, plane.bound[box]) + 1e-9).all()


def test_branch_and_bound_finds_the_optimum_without_local_search():
    gains = drops(20, 3, 2)
    links, solution = Links.of(gains, GAP), solve_multicell(gains, LOG)
    with np.errstate(all="ignore"):
        power, upper = search_boxes(links, LOG, np.ones((20, 3)), np.zeros(20), 1e-3, 10**5)
    found = np.array(
        [earned(frame, LOG, p[None])[0] for frame, p in zip(gains, power, strict=True)]
    )
    assert (upper >= solution.values).all()
    assert (upper <= found + 1.001e-3).all()


@pytest.mark.parametrize("utility", [LOG, own(5)["kinked"], own(5)["sqrt"]])
def test_one_cell_is_time_sharing(utility):
    gains = drops(30, 1, 5)
    solution = solve_multicell(gains, utility)
    ts = solve_ts(np.log2(1 + gains[:, 0, :, 0] / GAP), utility)
    assert solution.shares[:, 0] == pytest.approx(ts.shares, abs=1e-9)
    assert solution.value == pytest.approx(ts.value, rel=1e-12)
    assert solution.gap < 1e-6
    assert (solution.power == 1).all()


def best_sum_rate(gains, powers):
    """By scipy, from the best point of a grid."""
    start = powers[capacities(gains, powers, 1).sum(axis=(1, 2)).argmax()]
    found = minimize(
        lambda v: -capacities(gains, v[None] ** 2, 1).sum(), start**0.5, bounds=[(0, 1)] * 4
    )
    return -found.fun


def test_the_sum_rate_of_four_links_to_a_hundredth_of_a_bit():
    rng, powers = np.random.default_rng(3), grid(4, 24)
    gains = np.concatenate([drops(6, 4, 1), 10 * rng.exponential(size=(6, 4, 1, 4))])
    solution = solve_multicell(gains, STRAIGHT, snr_gap_db=0)
    best = np.array([best_sum_rate(frame, powers) for frame in gains])
    assert (solution.bounds - solution.values).max() < 0.01
    assert (best <= solution.bounds + 1e-12).all()
    assert solution.values == pytest.approx(best, abs=0.01)


def textbook_wmmse(h, rounds):
    """For amplitude gains `h[receiver, transmitter]`, unit noise and unit power."""
    links = range(len(h))
    v = np.ones(len(h))
    for _ in range(rounds):
        u = [h[k, k] * v[k] / (1 + sum((h[k, j] * v[j]) ** 2 for j in links)) for k in links]
        w = [1 / (1 - u[k] * h[k, k] * v[k]) for k in links]
        v = [
            w[k] * u[k] * h[k, k] / sum(w[j] * (u[j] * h[j, k]) ** 2 for j in links) for k in links
        ]
        v = np.clip(v, 0, 1)
    return v**2


@pytest.mark.parametrize("rounds", [1, 40])
def test_wmmse_is_the_textbook_algorithm_on_single_links(rounds):
    gains = 10 * np.random.default_rng(4).exponential(size=(10, 4, 1, 4))
    with np.errstate(all="ignore"):
        power = wmmse(Links.of(gains, 1.0), STRAIGHT, rounds)
    expected = [textbook_wmmse(np.sqrt(frame[:, 0]), rounds) for frame in gains]
    assert power == pytest.approx(np.array(expected), abs=1e-9)


@pytest.mark.parametrize("search", ["climb", "wmmse"])
def test_local_methods_end_where_no_small_change_gains(search):
    gains = drops(10, 4, 3) / 100  # at a high SNR, WMMSE takes many thousands of rounds
    links = Links.of(gains, GAP)
    with np.errstate(all="ignore"):
        if search == "climb":
            power, _ = climb(links, LOG, np.ones((10, 4)))
        else:
            power = wmmse(links, LOG, 1500)
    nudges = np.concatenate([np.ones((1, 4)), 1 + 0.05 * np.eye(4), 1 - 0.05 * np.eye(4)])
    for frame, found in zip(gains, power, strict=True):
        values = earned(frame, LOG, np.minimum(found * nudges, 1))
        assert values.max() < values[0] + 1e-4


def test_without_enough_boxes_the_gap_is_large_and_still_true():
    gains = drops(5, 4, 2)
    exact = solve_multicell(gains, LOG)
    for boxes in (0, 100):
        rough = solve_multicell(gains, LOG, max_boxes=boxes)
        assert rough.gap > 100 * exact.gap
        assert (rough.bounds >= exact.values).all()


def test_the_best_of_many_searches_is_all_but_optimal_on_five_cells():
    gains = drops(10, 5, 2)
    with np.errstate(all="ignore"):
        _, values = search_widely(Links.of(gains, GAP), LOG)
    assert values.mean() > solve_multicell(gains, LOG, max_boxes=10**5).bounds.mean() - 0.005


@pytest.mark.parametrize("scale", [0, 1e-20, 1e-6, 1e12, 1e22])
def test_extreme_gains(scale):
    gains = drops(3, 3, 2) * scale
    gains[0, 1, :, 1] = 0
    solution = solve_multicell(gains, LOG)
    best = np.array([earned(frame, LOG, grid(3, 12)).max() for frame in gains])
    assert (best <= solution.values * (1 + 1e-4)).all()
    assert solution.gap <= 1e-3 * solution.value


def test_one_frame_needs_no_first_axis():
    gains = drops(1, 2, 2)
    assert solve_multicell(gains[0], LOG).value == solve_multicell(gains, LOG).value


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gains": np.ones((5, 3, 4, 2))}, r"\[frames, cells, users, cells\]"),
        ({"gains": np.ones((3, 3))}, "shaped"),
        ({"gains": -np.ones((2, 1, 2))}, "not dB"),
        ({"gains": np.full((2, 1, 2), np.nan)}, "finite"),
        ({"gains": np.full((2, 1, 2), 1e200)}, "at most"),
        ({"gains": np.ones((2, 1, 2), complex)}, "real power gains"),
        ({"utility": np.log1p}, "Utility"),
        ({"snr_gap_db": -1}, "snr_gap_db"),
        ({"tolerance": 0}, "tolerance"),
        ({"max_boxes": -1}, "max_boxes"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        solve_multicell(**{"gains": np.ones((2, 1, 2)), "utility": LOG} | change)
