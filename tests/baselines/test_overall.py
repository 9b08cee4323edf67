from functools import partial

import numpy as np
import pytest
from scipy.stats import trim_mean, ttest_1samp

from taur_baselines import evaluate
from taur_baselines.report.summary import Summary
from taur_baselines.scoring import overall, statistics
from taur_baselines.scoring.overall import Gains, Overall, interquartile_mean, joint_interval
from taur_baselines.scoring.suite import Suite
from taur_gym.tasks import make_task


@pytest.mark.parametrize("count", [1, 3, 4, 7, 16])
def test_the_interquartile_mean_is_scipys(count):
    values = np.random.default_rng(count).normal(size=(5, count))
    assert interquartile_mean(values) == pytest.approx(trim_mean(values, 0.25, axis=1))


@pytest.fixture
def few_resamples(monkeypatch):
    monkeypatch.setattr(statistics, "_RESAMPLES", 500)
    overall._weights.cache_clear()
    yield
    overall._weights.cache_clear()


def assert_covers(intervals, truth):
    """Nearly as often as it says, and not by being huge. Student's t for 3 seeds costs 1.95."""
    low, high = np.transpose(intervals)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.92
    assert np.mean(high - low) < 2.2 * (2 * 1.96 * np.std((low + high) / 2))


@pytest.mark.usefixtures("few_resamples")
@pytest.mark.parametrize("seeds", [3, 5])
@pytest.mark.parametrize(("of_seeds", "of_episodes"), [(0.1, 0.02), (0.003, 0.3), (0.05, 0.3)])
def test_a_cases_interval_covers_seeds_and_skewed_episodes(seeds, of_seeds, of_episodes):
    rng, intervals = np.random.default_rng(0), []
    for _ in range(400):
        room, skill = rng.gamma(8, 1 / 8, 32), rng.normal(0.7, of_seeds, (seeds, 1))
        luck = 1 - rng.exponential(1, 32) + rng.normal(0, 0.5, (seeds, 32))
        intervals.append(Gains(skill * room + of_episodes * luck, room).score_ci)
    assert_covers(intervals, 0.7)


@pytest.mark.usefixtures("few_resamples")
@pytest.mark.parametrize(
    ("seeds", "spreads", "average"),
    [
        (1, [0] * 4, interquartile_mean),
        (3, [0.01, 0.1, 0.01, 0.01], interquartile_mean),
        (5, [0.1] * 4, interquartile_mean),
        (5, [0.01, 0.1, 0.01, 0.03], partial(np.mean, axis=-1)),
    ],
)
def test_the_one_number_is_covered_though_an_agents_cases_move_together(seeds, spreads, average):
    rng, truths, intervals = np.random.default_rng(0), np.linspace(0, 1, 8), []
    for _ in range(300):
        luck = 0.05 * (2 - rng.gamma(2, 1, 32))  # episodes of one index share their fading
        skill = [rng.normal(0, spread, (seeds, 1)) for spread in spreads]
        cases = [
            (str(at // 2), Gains(truth + skill[at // 2] + luck, np.ones(32)))
            for at, truth in enumerate(truths)
        ]
        intervals.append(joint_interval(cases, average))
    assert_covers(intervals, 0.5)


def test_where_episodes_agree_the_interval_is_students():
    scores = np.array([0.5, 0.6, 0.9])
    interval = Gains(np.tile(scores[:, None], 8), np.ones(8)).score_ci
    assert interval == pytest.approx(ttest_1samp(scores, 0).confidence_interval())


def test_seeds_that_agree_keep_the_interval_of_their_episodes():
    result = evaluate("pf", "TimeSharing-v0", 8, frames=10)
    for seeds in (1, 3):
        assert Summary([result] * seeds, []).score_ci == pytest.approx(result.score_ci)


def test_cases_in_ns3_have_no_part_in_the_number():
    task = make_task("TimeSharing-v0", {})
    suite = Suite("", dict.fromkeys("abc", task), 4, 0, True, in_ns3=("c",))
    scores = {"a": 0.2, "b": 0.6, "c": -5}
    cases = {name: Gains(np.full((1, 4), score), np.ones(4)) for name, score in scores.items()}
    number = Overall.of(suite, cases)
    assert number == Overall.of(suite, {name: cases[name] for name in "ab"})
    assert (number.score, number.worst_case) == (pytest.approx(0.4), "a")
