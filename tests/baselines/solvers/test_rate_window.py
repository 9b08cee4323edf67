import numpy as np
import pytest

from benchmarks.speed.conic import window_problem
from taur_baselines import solve_ofdma, solve_rate_window, solve_ts
from taur_gym import InputError, LogUtility
from tests.baselines.solvers.awkward import (
    CONIC,
    NAMES,
    assert_feasible,
    clarabel,
    rough_capacity,
    utilities,
)

pytestmark = pytest.mark.filterwarnings("error")


def cell(frames, users, subbands):
    """Rough capacities, with a dead user and a dead sub-band where one can be spared."""
    snr_db = np.linspace(-5, 15, users)
    capacity = np.stack([rough_capacity(b, frames, users, snr_db) for b in range(subbands)], -1)
    capacity[:, 2:3] = capacity[..., 2:3] = 0
    return capacity


def played(shares, capacity, utility, window, average):
    total = 0
    for rates in (shares * capacity).mean(axis=2):
        average = average + (rates - average) / window
        total += utility(average).sum()
    return total / len(capacity)


@pytest.mark.parametrize(
    ("name", "users", "subbands", "window"),
    [
        *[("log", users, 1, window) for users in (1, 8, 64) for window in (1, 2, 30, 1000)],
        *[("log", users, 3, window) for users in (1, 5) for window in (1, 7.5, 1000)],
        *[(name, 4, subbands, 4) for name in CONIC for subbands in (1, 3)],
    ],
)
def test_it_agrees_with_clarabel(name, users, subbands, window):
    capacity, utility = cell(12, users, subbands), utilities(users)[name]
    start = capacity.mean(axis=(0, 2)) / users
    if name == "sqrt":  # Clarabel loses half its digits at the tip of a cone
        capacity, start = capacity + 0.01, start + 0.01
    found = solve_rate_window(capacity, utility, window, start)
    assert_feasible(found.shares)
    assert found.value == pytest.approx(played(found.shares, capacity, utility, window, start))
    theirs = clarabel(window_problem(capacity, CONIC[name], window, start))
    assert found.value == pytest.approx(theirs, abs=1e-6)
    assert found.gap <= 1e-6


@pytest.mark.parametrize("name", NAMES)
def test_at_a_window_of_1_each_frame_stands_alone(name):
    capacity, utility = cell(10, 4, 3), utilities(4)[name]
    for frames, solve in ((capacity[..., 0], solve_ts), (capacity, solve_ofdma)):
        found, best = solve_rate_window(frames, utility, 1), solve(frames, utility)
        assert found.shares.shape == frames.shape
        assert found.value == pytest.approx(best.value, rel=1e-6)
        assert found.value + found.gap >= best.value - 1e-12


@pytest.mark.parametrize("name", ["log", "sqrt"])
def test_an_average_may_start_at_0_or_fade_to_nothing(name):
    capacity = np.ones((1200, 2))
    capacity[:5, 0] = capacity[5:, 1] = 0
    found = solve_rate_window(capacity, utilities(2)[name], 2, start=0)
    assert found.shares == pytest.approx(capacity)
    assert found.gap < 1e-6
    assert solve_rate_window(np.zeros((3, 2)), utilities(2)[name], 5).value == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, 2], 5), "shaped"),
        (([[1, -2]], 5), "not negative"),
        (([[1, 2]], 0.5), "rate_window"),
        (([[1, 2]], 5, [1, 2, 3]), "start"),
        ((np.ones((500, 1000)), 5), "33 frames at most"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        solve_rate_window(arguments[0], LogUtility(), *arguments[1:])
