import numpy as np
import pytest

from benchmarks.speed.conic import conic_log
from benchmarks.speed.ofdma import ofdma_problem
from taur_baselines.numerics.ts import solve_ts
from taur_baselines.tasks.ofdma import solver as ofdma
from taur_baselines.tasks.ofdma.solver import solve_ofdma
from taur_baselines.tasks.ofdma.solver.problem import Problem, SubbandCertificate
from taur_gym.support.arrays import capacity_of, from_db
from taur_gym.support.errors import InputError, SolverError
from taur_gym.utility import LogUtility, Utility
from tests.baselines.solvers.awkward import CONIC, NAMES, Power, clarabel, utilities


class Capped(Utility):
    """Curved up to a kink, and straight after it."""

    def __call__(self, rate):
        return np.log1p(np.minimum(rate, 0.4) / 0.1) + 0.1 * rate

    def derivative(self, rate):
        return np.where(rate < 0.4, 1 / (0.1 + rate), 0.0) + 0.1


def rough_frames(users, subbands, snr_db, seed=0):
    """Independent gains; flat; with holes; rounded; a dead user and sub-band; all alike."""
    rng = np.random.default_rng(seed)
    capacity = capacity_of(from_db(snr_db) * rng.standard_exponential((6, users, subbands)))
    capacity[1] = capacity[1, :, :1]
    capacity[2] *= rng.random((users, subbands)) > 0.4
    capacity[3] = np.round(capacity[3])
    capacity[4, 0] = capacity[4, :, 0] = 0
    capacity[5] = capacity[5, 0, 0]
    return capacity


def earned(shares, capacity, utility, weights=1.0):
    return (weights * utility((shares * capacity).mean(axis=-1))).sum(axis=-1)


def conic_optimum(capacity, utility, weights=1.0):
    frames, users, _ = capacity.shape
    return clarabel(ofdma_problem(capacity.reshape(frames, -1), users, utility, weights))


def condensed(frame):
    """The same problem with equal sub-bands merged and dead links left out, for where Clarabel
    fails on the whole."""
    alive = frame[np.ix_(frame.any(axis=1), frame.any(axis=0))] if frame.any() else frame[:1]
    distinct, counts = np.unique(alive, axis=1, return_counts=True)
    return distinct * counts * len(counts) / frame.shape[1]


def assert_feasible(shares):
    assert shares.min() >= 0
    np.testing.assert_allclose(shares.sum(axis=1), 1, rtol=0, atol=1e-13)


LARGE = [(64, 12), (8, 100), (32, 25), (64, 100)]


@pytest.mark.parametrize(
    ("users", "subbands"),
    [(1, 1), (1, 100), (2, 2), (8, 12), (64, 1), (20, 3)]
    + [pytest.param(*size, marks=pytest.mark.slow) for size in LARGE],
)
def test_each_frame_agrees_with_clarabel(users, subbands):
    for snr_db in (-20, 10, 60):
        capacity = rough_frames(users, subbands, snr_db)
        solution = solve_ofdma(capacity, LogUtility(0.1))
        assert_feasible(solution.shares)
        values = earned(solution.shares, capacity, LogUtility(0.1))
        assert solution.value == pytest.approx(values.mean(), rel=1e-13)
        for frame, value in zip(capacity, values, strict=True):
            if np.isnan(best := conic_optimum(frame[None], conic_log(0.1))):
                best = conic_optimum(condensed(frame)[None], conic_log(0.1))
            assert value == pytest.approx(best, rel=0, abs=1e-6)


@pytest.mark.parametrize("name", CONIC)
@pytest.mark.parametrize("snr_db", [-5, 15])
def test_weights_and_other_utilities_agree_with_clarabel(name, snr_db):
    capacity, weights = rough_frames(5, 4, snr_db), np.array([1, 0.2, 3, 0, 1])
    if name == "sqrt":  # Clarabel loses half its digits at a rate of 0
        capacity, weights = capacity + 0.1, weights + 0.1
    solution = solve_ofdma(capacity, utilities(5)[name], weights)
    assert solution.value == pytest.approx(conic_optimum(capacity, CONIC[name], weights), abs=1e-6)


@pytest.mark.parametrize("name", [*NAMES, "capped"])
@pytest.mark.parametrize(("users", "subbands"), [(3, 7), (9, 2)])
def test_extreme_cells_are_certified_and_flat_frames_are_time_sharing(name, users, subbands):
    utility, rng = (utilities(users) | {"capped": Capped()})[name], np.random.default_rng(users)
    levels = (-40, -20, 0, 10, 20, 60, 100, np.linspace(-40, 100, users)[:, None])
    capacity = np.concatenate([rough_frames(users, subbands, snr_db) for snr_db in levels])
    shape = capacity.shape[:2]
    for weights in (np.ones(shape), rng.random(shape) ** 8 * (rng.random(shape) > 0.2)):
        solution = solve_ofdma(capacity, utility, weights)
        assert_feasible(solution.shares)
        assert 0 <= solution.gap <= 1e-8 * abs(solution.value)
        values = earned(solution.shares, capacity, utility, weights)
        for frame in range(1, len(capacity), 6):
            flat = solve_ts(capacity[frame, :, 0], utility, weights[frame])
            assert values[frame] == pytest.approx(flat.value, rel=1e-8)


@pytest.mark.parametrize("name", ["log", "kinked"])
def test_one_subband_is_time_sharing(name):
    capacity, utility = rough_frames(5, 1, 10), utilities(5)[name]
    ours, theirs = solve_ofdma(capacity, utility), solve_ts(capacity[..., 0], utility)
    np.testing.assert_array_equal(ours.shares[..., 0], theirs.shares)
    assert (ours.value, ours.gap) == (theirs.value, theirs.gap)


def test_subbands_go_only_to_the_highest_bidders():
    capacity = capacity_of(np.random.default_rng(0).exponential(2, (3000, 8, 12)))
    shares = solve_ofdma(capacity, LogUtility(0.1)).shares
    bids = capacity / (0.1 + (shares * capacity).mean(axis=2, keepdims=True))
    assert (shares * (1 - bids / bids.max(axis=1, keepdims=True))).max() < 1e-4


@pytest.mark.parametrize("name", NAMES)
def test_the_bound_holds_at_any_prices(name):
    utility, capacity, rng = utilities(4)[name], rough_frames(4, 3, 5), np.random.default_rng(2)
    best = earned(solve_ofdma(capacity, utility).shares, capacity, utility)
    with np.errstate(all="ignore"):
        problem = Problem.of(capacity, utility, np.ones((6, 4)))
        for size in (0, 1e-3, 0.3, 1, 30, np.nan):
            prices = size * rng.normal(1, 0.6, (4, 6))
            certificate = SubbandCertificate(problem, rng.random((4, 3, 6)), prices)
            assert (certificate.bound >= best - 1e-12 * np.abs(best)).all()


def test_a_schedule_that_cannot_be_certified_is_an_error(monkeypatch):
    solve = ofdma.solve_smooth
    monkeypatch.setattr(ofdma, "settle_by_chords", lambda *_: None)
    for spoil in (1e-6, np.nan):
        monkeypatch.setattr(
            ofdma, "solve_smooth", lambda p, spoil=spoil: (solve(p)[0] + spoil, solve(p)[1])
        )
        with pytest.raises(SolverError, match="could not be certified"):
            solve_ofdma(rough_frames(4, 3, 5), LogUtility())


def test_dead_users_get_nothing_and_dead_subbands_are_split_equally():
    shares = solve_ofdma([[2, 0, 1], [0, 0, 0], [2, 0, 1]], LogUtility()).shares
    np.testing.assert_allclose(shares, [[[0.5, 1 / 3, 0.5], [0, 1 / 3, 0], [0.5, 1 / 3, 0.5]]])


@pytest.mark.parametrize(
    ("capacity", "utility", "weights", "cause"),
    [
        ([[1, np.nan]], LogUtility(), None, "capacity must be finite"),
        ([[1, -3]], LogUtility(), None, "not dB"),
        ([1, 2], LogUtility(), None, r"shaped \[frames, users, subbands\]"),
        ([[1, 2], [3]], LogUtility(), None, "array of numbers"),
        ([["a"]], LogUtility(), None, "array of numbers"),
        ([[1, 2]], LogUtility(), [1, 2], "weights must be shaped"),
        ([[1, 2]], LogUtility([1, 2]), None, "2 values"),
        ([[1, 2]], Power(2.0), None, "not concave"),
    ],
)
def test_mistakes_are_named(capacity, utility, weights, cause):
    with pytest.raises(InputError, match=cause):
        solve_ofdma(capacity, utility, weights)
