"""What the rules that plan or tune are built from, and the scores that they must reach."""

import numpy as np
import pytest

from taur_baselines import make_policy, solve_ts
from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.numerics.interpolation import Curves
from taur_baselines.numerics.quick_ts import QuickTs
from taur_baselines.policies.markov import MarkovLevels
from taur_baselines.policies.tuning import Constant, Tuner, summed_utility, training_law
from taur_baselines.rollout import play
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.suite import Suite
from taur_baselines.tasks.multicell.pricing import Pricing
from taur_baselines.tasks.multicell.solver.schedule import Schedule
from taur_baselines.tasks.power_control.budget_program import LOG_PACES, LOG_PRICES, budget_prices
from taur_gym import Utility, read_trace
from taur_gym.tasks import make_task
from tests.support import Sqrt, trace_of

pytestmark = pytest.mark.filterwarnings("error")


class Tanh(Utility):
    def __call__(self, rate):
        return np.tanh(3 * rate)

    def derivative(self, rate):
        return 3 * (1 - np.tanh(3 * rate) ** 2)


class Kinked(Utility):
    def __call__(self, rate):
        return np.minimum(2 * rate, 0.3 + 0.5 * rate)

    def derivative(self, rate):
        return np.where(rate < 0.2, 2.0, 0.5)


def earned(name, task, episodes=4):
    played = play(make_policy(name, task), Episodes.plan(task, episodes, 0))
    return np.mean([summed_utility(episode) for episode in played])


def test_a_budgets_prices_are_the_slopes_of_plain_value_iteration():
    gains, frames, step = np.array([0.3, 1.0, 4.0]), 12, 0.04
    moves = np.array([[0.8, 0.2, 0.0], [0.1, 0.7, 0.2], [0.1, 0.3, 0.6]])
    nodes = np.arange(601)
    left = nodes[:, None] - nodes
    now = np.where(left >= 0, np.log1p(gains[:, None, None] * nodes * step), -np.inf)
    values = [np.zeros((3, 601))]
    for _ in range(frames):
        values.append((now + (moves @ values[-1])[:, left]).max(axis=2))

    water_filling = np.maximum(np.exp(-LOG_PRICES) - 1 / gains[:, None], 0)
    horizons = np.array([1, 2, 5, frames])
    tables = budget_prices(water_filling, moves, horizons)
    for horizon, table in zip(horizons, tables, strict=True):
        at = np.round(np.array([0.3, 1, 1.8]) * horizon / step).astype(int)
        slopes = (values[horizon][:, at + 1] - values[horizon][:, at - 1]) / (2 * step)
        ours = Curves(LOG_PACES, table)(np.log(at * step / horizon))
        assert np.exp(ours) == pytest.approx(slopes, rel=0.02)


@pytest.mark.parametrize("fine_peaks", [False, True])
def test_markov_levels_forecast_rayleigh_fading_as_its_theory_does(fine_peaks):
    channel = make_task("MaxMin-v0", {"correlation": 0.9, "n_users": 1}).channel
    levels = MarkovLevels.of_channel(channel, 24, fine_peaks)
    assert levels.probabilities @ levels.values[0] == pytest.approx(1, abs=0.01)
    usual = (levels.values[0] < 4) & (np.abs(levels.values[0] - 1) > 0.5)
    sums = levels.sums_ahead(levels.values - 1, doublings=2)[:, 0, usual]
    memory = [sum(0.81**lag for lag in range(1, span + 1)) for span in (0, 1, 2, 4)]
    assert sums == pytest.approx(np.outer(memory, levels.values[0, usual] - 1), rel=0.08)


def test_curves_are_numpys_interpolation_row_by_row():
    rng = np.random.default_rng(0)
    nodes = np.sort(rng.normal(size=(5, 7))) * np.geomspace(1e-6, 1e6, 5)[:, None]
    values, points = rng.normal(size=(5, 7)), 2 * nodes[:, ::-1]
    expected = [np.interp(*row) for row in zip(points, nodes, values, strict=True)]
    assert Curves(nodes, values)(points) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("utility", "loss"), [(Sqrt(), 3e-4), (Tanh(), 3e-4), (Kinked(), 2e-3)])
def test_quick_shares_earn_nearly_the_optimum(utility, loss):
    rng = np.random.default_rng(0)
    capacity = rng.exponential(1, (60, 3)) * (rng.random((60, 3)) > 0.3)
    weights = rng.uniform(0.1, 1, capacity.shape)
    shares = QuickTs(utility, 3)(capacity, weights)
    assert (shares.min() >= 0, shares.sum(axis=1)) == (True, pytest.approx(1))
    ours = (weights * utility(shares * capacity)).sum(axis=1).mean()
    assert ours == pytest.approx(solve_ts(capacity, utility, weights).value, rel=loss)


def test_pricing_picks_the_same_power_as_if_it_solved_every_level():
    rule = Pricing(make_task("MultiCell-v0", {"view": "local", "utility": Tanh()}), 0.5)
    sinr = np.random.default_rng(0).lognormal(2, 2, (40, 1, 4)) * rule.LEVELS[:, None]
    cost = np.full((40, 1), 0.5) * np.sqrt(rule.LEVELS)
    with np.errstate(all="ignore"):
        exact = Schedule.at(sinr, rule.utility).utilities.sum(axis=2) - cost
        assert (rule._profits(sinr, cost).argmax(axis=1) == exact.argmax(axis=1)).all()


def test_the_tuner_finds_the_best_shares_of_a_steady_cell():
    task = make_task("TimeSharing-v0", {"trace": trace_of(np.tile([3.0, 10, 100], (4, 1)))})
    tuner = Tuner.on(task, episodes=1, frames=1)
    assert tuner.episodes.seeds == (Purpose.TUNING.seed(0),)
    best = solve_ts(np.log2(1 + task.channel.mean_snr), task.utility).shares[0]

    class Fixed:
        def __init__(self, *shares):
            self.action = task.layout.actions.action_for(shares)

        def predict(self, *_):
            return self.action, None

    first = tuner.best_between(lambda share: Fixed(share, *best[1:]), 0, 1, tolerance=1e-4)
    assert first == pytest.approx(best[0], abs=1e-3)
    both = tuner.best_near(lambda two: Fixed(*two, best[2]), [Constant(0.4, 0.04)] * 2, rounds=6)
    assert both == pytest.approx(best[:2], abs=0.01)


def with_other_test_frames(snr):
    """Two arrays that agree in their first 70% and in each user's mean over the rest."""
    cut = len(snr) * 7 // 10
    return snr, np.concatenate([snr[:cut], np.sort(snr[cut:], axis=0)])


def test_lookahead_learns_nothing_from_the_frames_that_are_scored():
    snr = np.random.default_rng(0).exponential([3, 10, 30], (60, 3))
    keywords = [{"trace": trace_of(one), "frames": 6} for one in with_other_test_frames(snr)]
    tasks = [make_task("MaxMin-v0", one | {"trace_split": "test"}) for one in keywords]
    laws = [training_law(task).typical_gains for task in tasks]
    assert laws[0] == pytest.approx(laws[1])
    first, second = (make_policy("lookahead", task) for task in tasks)
    untuned = make_policy("lookahead", make_task("MaxMin-v0", keywords[0]))
    starts = [constant.start for constant in first.CONSTANTS]
    assert first.constants.tolist() == second.constants.tolist() != starts
    assert untuned.constants.tolist() == starts


@pytest.mark.slow
def test_the_local_rules_learn_nothing_from_the_links_that_are_scored():
    rng = np.random.default_rng(0)
    links = rng.exponential(30, (40, 2, 2, 2)) * (rng.random((40, 2, 2, 2)) > 0.2)
    tuned = []
    for one in with_other_test_frames(links):
        trace = read_trace(one, transmitter_axis=-1, unit="linear")
        task = make_task("MultiCell-v0", {"trace": trace, "frames": 4, "view": "local"})
        assert np.isfinite([earned(name, task) for name in ("pricing", "forecast")]).all()
        task = task.changed(trace_split="test")
        tuned.append([make_policy("pricing", task).price, *make_policy("forecast", task).constants])
    assert tuned[0] == tuned[1]


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_lookahead_spends_its_energy_better_than_jtpc_when_fades_last(link):
    cell = {"n_users": 2, "mean_snr_db": 15, "concavity": 0.1, "correlation": 0.95, "frames": 40}
    task = make_task("PowerControl-v0", cell | {"link": link})
    assert earned("lookahead", task, 32) > earned("jtpc", task, 32)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "rule", "least"),
    [
        ("power_control_slow", "lookahead", 0.75),
        ("max_min_slow", "lookahead", 0.87),
        ("max_min_trace", "lookahead", 0.92),
        ("multicell_central", "multistart", 0.995),
        ("multicell_local", "forecast", 0.745),
    ],
)
def test_the_strongest_rules_keep_their_scores(case, rule, least):
    suite = Suite.named("taur-v2")
    assert Evaluator(suite.cases[case], suite.episodes, suite.seed).score(rule, rule).score > least


@pytest.mark.slow
@pytest.mark.parametrize(
    "keywords",
    [
        {"cells": 1},
        {"cells": 19, "users_per_cell": 1, "edge_snr_db": 100},
        {"cells": 2, "users_per_cell": 200, "edge_snr_db": -100},
        {"users_per_cell": 2, "concavity": [1e-3, 1e3], "utility": "exponential"},
        {"cells": 2, "users_per_cell": 40, "utility": Sqrt(), "shadowing_db": 30},
    ],
)
def test_the_searching_and_forecasting_rules_play_any_network(keywords):
    task = make_task("MultiCell-v0", keywords | {"frames": 2})
    best = earned("multistart", task)
    assert best >= earned("local-search", task) * (1 - 1e-6)
    assert 0 <= earned("forecast", task.changed(view="local")) <= best * (1 + 1e-3)
