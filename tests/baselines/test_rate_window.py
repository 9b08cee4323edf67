"""The rules, the ceiling and the scoring of averaged rates."""

import gymnasium as gym
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from taur_baselines import RegretWrapper, check_task, evaluate, make_policy, solve_rate_window
from taur_baselines.episodes import Episodes
from taur_baselines.rollout import play
from taur_baselines.tasks import baselines_of
from taur_baselines.tasks.rate_window.ceiling import ForesightCharge
from taur_baselines.tasks.rate_window.rules import Damped
from taur_gym.envs.single import CellEnv
from taur_gym.support.arrays import capacity_of
from taur_gym.tasks import make_task
from tests.baselines.solvers.awkward import utilities
from tests.support import OnOff

pytestmark = pytest.mark.filterwarnings("error")
TS, OFDMA = "TimeSharing-v0", "Ofdma-v0"
CELL = {"mean_snr_db": [0, 10, 15, 20], "rate_window": 4, "frames": 8}


def frames_of(rule, name, **keywords):
    """R before each frame, the frame's capacities, and its reward and info under `rule`."""
    env = CellEnv(name, **CELL | keywords)
    policy, (observation, _) = make_policy(rule, env), env.reset(seed=1)
    average = env.task.equal_rates
    for _ in range(env.task.frames):
        observation, reward, _, _, info = env.step(policy.predict(observation)[0])
        yield average, capacity_of(info["snr"]), reward, info
        average = info["average_rates"]


@pytest.mark.parametrize("name", [TS, OFDMA])
@pytest.mark.parametrize("kind", ["log per user", "exponential", "alpha 2", "linear", "sqrt"])
def test_myopic_makes_the_most_of_each_frame(name, kind):
    utility = utilities(4)[kind]
    for average, capacity, reward, _ in frames_of("myopic", name, utility=utility, frames=3):
        best = solve_rate_window(capacity[None], utility, 4, average).value
        is_exact = name == TS and kind != "sqrt"
        assert reward == pytest.approx(best, rel=1e-6 if is_exact else 3e-4)


def test_myopic_makes_the_best_pick():
    for average, capacity, reward, _ in frames_of("myopic", TS, action="user", frames=40):
        after = 0.75 * average + np.diag(capacity) / 4
        assert reward == pytest.approx(np.log1p(after / 0.1).sum(axis=1).max())


@pytest.mark.parametrize("name", [TS, OFDMA])
@pytest.mark.parametrize(("rule", "offset"), [("pf", 0), ("gs", 0.1)])
def test_pf_and_gs_use_the_tasks_average(name, rule, offset):
    for average, capacity, _, info in frames_of(rule, name):
        winners = (capacity.T / (offset + average)).argmax(axis=-1)
        assert np.array_equal(info["shares"].argmax(axis=0), winners)


def test_damped_water_fills_above_a_raised_floor():
    env, usual = CellEnv(TS, **CELL), np.array([0.1, 0.4, 0.9, 1.5])
    action = Damped(env.task, 0.8, usual).predict(env.reset(seed=0)[0])[0]
    info = env.step(action)[-1]
    bids = capacity_of(info["snr"]) / (0.1 + 0.8 * (0.1 + usual) + info["average_rates"])
    assert bids[info["shares"] > 0] == pytest.approx(bids.max(), rel=1e-5)


@pytest.mark.parametrize("keywords", [{}, {"shadowing_db": 6, "action": "user"}])
def test_damped_leads_the_other_rules(keywords):
    task = make_task(TS, CELL | {"rate_window": 10, "frames": 100} | keywords)
    episodes = Episodes.plan(task, 16, 0)
    damped, *others = (
        np.mean([one["reward"] for one in play(make_policy(rule, task), episodes)])
        for rule in ("damped", "myopic", "gs", "pf")
    )
    assert damped > max(others) + 0.01


def test_lookahead_climbs_the_gradient_of_what_it_earns_in_the_environment():
    keywords = {"correlation": 0.9, "concavity": [0.02, 0.1, 0.1, 1], "frames": 30}
    task = make_task(TS, CELL | keywords)
    rule, episodes = make_policy("lookahead", task), Episodes.plan(task, 256, 0)
    played, damped = (list(play(one, episodes)) for one in (rule, make_policy("damped", task)))
    earned = np.mean([one["reward"] for one in played])
    capacity = capacity_of(np.stack([one["snr"] for one in played], axis=1))
    frames = capacity, rule.forecast_terms(capacity)
    value, gradient = rule.earned(rule.constants, *frames)
    assert value == pytest.approx(earned, rel=1e-6)
    move = 1e-7 * np.random.default_rng(0).standard_normal(gradient.shape)
    above, below = (rule.earned(rule.constants + one, *frames)[0] for one in (move, -move))
    assert (above - below) / 2 == pytest.approx(np.sum(gradient * move), rel=1e-3, abs=0)
    assert earned > np.mean([one["reward"] for one in damped])


@pytest.mark.parametrize(
    "keywords",
    [
        {"correlation": 0},
        {"shadowing_db": 6},
        {"action": "user"},
        {"utility": "exponential"},
    ],
)
def test_lookahead_is_damped_where_it_has_no_forecast(keywords):
    assert "lookahead" in baselines_of(make_task(TS, CELL | {"correlation": 0.9})).playable()
    keywords = {"correlation": 0.9} | keywords
    assert "lookahead" not in baselines_of(make_task(TS, CELL | keywords)).playable()
    ours, damped = ([f[2] for f in frames_of(r, TS, **keywords)] for r in ("lookahead", "damped"))
    assert ours == damped


@pytest.mark.parametrize("name", [TS, OFDMA])
def test_regret_and_the_checks_use_the_hindsight_optimum(name):
    env = RegretWrapper(gym.make(f"taur_gym/{name}", **CELL))
    env.reset(seed=0)
    steps = [env.step(np.zeros(env.action_space.shape)) for _ in range(8)]
    capacity = [capacity_of(step[-1]["snr"]) for step in steps]
    task = env.unwrapped.task
    best = solve_rate_window(capacity, task.utility, 4, task.equal_rates).value
    earned = sum(step[1] for step in steps)
    assert steps[-1][-1]["episode_regret"] == pytest.approx(8 * best - earned)
    assert "beats the hindsight optimum" in check_task(name, 2, **CELL)[-1]


@pytest.mark.parametrize(
    "keywords",
    [
        {"trace": "sample"},
        {"shadowing_db": 8},
        {"fading": OnOff(), "utility": utilities(4)["kinked"]},
        {"fading": "rician", "correlation": 0.5},
    ],
)
def test_no_ceiling_is_claimed_where_the_next_frames_law_is_unknown(keywords):
    result = evaluate("damped", TS, 2, rate_window=4, frames=10, **keywords)
    assert (result.reference_kind, result.ceiling) == ("bound", None)
    assert 0 < result.score <= 1


def test_the_two_rules_are_listed_only_where_they_differ_from_the_optimum():
    assert "damped" not in baselines_of(make_task(TS, {})).playable()
    assert evaluate("damped", TS, 2, frames=5).score == pytest.approx(1)
    assert evaluate("lookahead", TS, 2, frames=5, correlation=0.9).score == pytest.approx(1)


def test_the_ceiling_lies_just_above_exact_dynamic_programming():
    task = make_task(TS, {"mean_snr_db": [10, 15], "rate_window": 3, "frames": 3})
    shares = np.linspace([0, 1], [1, 0], 21)
    grid = [np.linspace(0, 2.4, 17) ** 2] * 2
    gains, weights = np.polynomial.laguerre.laggauss(6)
    pairs = np.stack(np.meshgrid(gains, gains), -1).reshape(-1, 2)

    def choices(average, capacity, later):
        after = (2 * average[..., None, :] + shares * capacity[..., None, :]) / 3
        return after, task.utility(after).sum(-1) + later(after)

    values = [lambda after: 0]
    for _ in range(2):
        states = np.stack(np.meshgrid(*grid, indexing="ij"), -1)[:, :, None]
        best = choices(states, capacity_of(task.channel.mean_snr * pairs), values[0])[1].max(-1)
        table = best @ np.outer(weights, weights).ravel()
        values.insert(0, RegularGridInterpolator(grid, table, bounds_error=False, fill_value=None))

    episodes, baselines = Episodes.plan(task, 100, 0), baselines_of(task)
    played = list(play(make_policy("equal", task), episodes))
    capacity, rows = capacity_of(np.array([one["snr"] for one in played])), np.arange(100)
    average, causal = np.tile(task.equal_rates, (100, 1)), 0
    for frame, later in enumerate(values):
        after, worth = choices(average, capacity[:, frame], later)
        average = after[rows, worth.argmax(-1)]
        causal += task.utility(average).sum(-1) / 3
    excess = baselines.ceiling(episodes, tight=False) - causal
    foresight = np.array([baselines.reference().source(one).value for one in played]) - causal
    assert 0 < excess.mean() < 0.4 * foresight.mean()


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_only_foresight_is_charged(correlation):
    task = make_task(TS, CELL | {"frames": 100, "correlation": correlation})
    charge, episodes = ForesightCharge(task, draws=2), Episodes.plan(task, 64, 0)
    paths = list(play(charge.rule, episodes))
    charges, snr = np.array([*map(charge.on, paths)]), np.array([one["snr"] for one in paths])

    def sigmas(exposure):
        paid = (charges * exposure).sum(axis=(1, 2))
        return abs(paid.mean()) / paid.std() * 8

    surprise = np.log(snr / task.channel.mean_snr) + np.euler_gamma
    averages = np.array([one["average_rates"] for one in paths])
    for known in (1, surprise, surprise**2, averages - averages.mean(axis=(0, 1))):
        assert sigmas(known) < 3
    assert sigmas(np.roll(surprise, -1, axis=1)) > 10


@pytest.mark.parametrize("name", [TS, OFDMA])
def test_throughput_needs_no_foresight(name):
    result = evaluate("max-rate", name, 2, utility="linear", **CELL)
    assert (result.reference_kind, result.ceiling) == ("optimum", 1)
    assert result.score == pytest.approx(1)
