"""Picks and priorities: the rules in those forms, and what a result says of them."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

from taur_baselines import RegretWrapper, evaluate, make_policy
from taur_baselines.episodes import Purpose
from taur_baselines.scoring import forms
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.tasks.ofdma.picks import best_picks, greedy_picks
from taur_baselines.tasks.queued import QueuedBaselines
from taur_gym import LogUtility
from taur_gym.core.subbands import band_rates
from taur_gym.support.arrays import capacity_of
from taur_gym.tasks import make_task
from tests.support import episode, feature, make

pytestmark = pytest.mark.filterwarnings("error")
UNEQUAL = {"mean_snr_db": [0, 10, 20], "concavity": [0.01, 0.3, 3], "frames": 30}


def played(rule, env):
    policy = make_policy(rule, env)
    return episode(env, lambda seen: policy.predict(seen)[0])


def scores(env_id, *rules, **keywords):
    evaluator = Evaluator(make_task(env_id, keywords), 4, purpose=Purpose.VALIDATION)
    return [evaluator.score(rule, rule).score for rule in rules]


@pytest.mark.parametrize(
    ("task", "rule", "more"),
    [
        ("TimeSharing", "ts", {}),
        ("Quantized", "qtsl", {"bits": None}),
        ("DelayedFeedback", "bayes", {"delay": 0}),
    ],
)
def test_the_pick_is_the_best_of_all(task, rule, more):
    _, rewards, info = played(rule, make(task, action="user", **UNEQUAL, **more))
    best = np.log1p(capacity_of(info["snr"]) / UNEQUAL["concavity"]).max(axis=1)
    np.testing.assert_allclose(rewards, best)


def test_bayes_picks_the_largest_expected_utility():
    env, rng = make("DelayedFeedback", action="user", **UNEQUAL), np.random.default_rng(0)
    observations, _, info = played("bayes", env)
    reported = 2 ** feature(env, observations[:-1], "sqrt_capacity") ** 2 - 1
    noise = rng.normal(size=(20_000, 1, 3, 2)) @ [1, 1j] * np.sqrt(env.task.channel.mean_snr / 2)
    now = np.abs(0.8 * np.sqrt(reported) + 0.6 * noise) ** 2
    expected = np.log1p(capacity_of(now) / UNEQUAL["concavity"]).mean(axis=0)
    np.testing.assert_allclose((expected * info["shares"]).sum(1), expected.max(1), atol=0.03)


@pytest.mark.parametrize("task", ["TimeSharing", "Quantized", "Ofdma"])
def test_equal_takes_turns_under_a_pick_and_still_scores_0(task):
    keywords = {"action": "user", "n_users": 5, "frames": 10}
    shares = played("equal", make(task, **keywords))[2]["shares"]
    np.testing.assert_allclose(shares.reshape(10, 5, -1).mean(axis=(0, 2)), 0.2)
    assert scores(f"{task}-v0", "equal", **keywords) == [0]


def test_picks_of_sub_bands_come_close_to_exhaustive_search():
    capacity, utility = np.random.default_rng(0).exponential(1, (60, 3, 5)), LogUtility(0.1)
    capacity[:10, 0], capacity[0] = 0, 0
    every = np.array([*itertools.product(range(3), repeat=5)])[:, None] == np.arange(3)[:, None]

    def value(shares):
        return utility(band_rates(shares, capacity)).sum(axis=-1)

    best, picks = value(every[:, None]).max(axis=0), best_picks(capacity, utility)
    np.testing.assert_array_equal(picks.sum(axis=1), 1)
    assert np.isclose(value(picks), best).mean() >= 0.9
    greedy = value(greedy_picks(capacity, utility))
    assert (best - value(picks)).mean() < (best - greedy).mean() / 5


def test_shares_of_sub_bands_are_dealt_out_whole():
    env = make("Ofdma", action="user", n_users=3, subbands=4)
    halves = np.array([[2, 1, 1]] * 4).T
    assert np.bincount(env.action_for(halves)).tolist() == [2, 1, 1]
    assert env.action_for(np.eye(3)[[2, 2, 0, 1]].T).tolist() == [2, 2, 0, 1]
    assert sorted(np.bincount(env.action_for(np.zeros((3, 4))))) == [1, 1, 2]


def test_tumm_keeps_picked_users_level():
    tumm, pf = scores("MaxMin-v0", "tumm", "pf", action="user", n_users=3, frames=100)
    assert tumm > pf + 0.5


@pytest.mark.parametrize("rule", ["max-rate", "max-weight", "gs", "pf", "round-robin", "myopic"])
def test_by_priority_no_time_is_lost_while_data_waits(rule):
    env = make("Queued", action="priorities", utility="linear", frames=30, packet=0.2)
    info = played(rule, env)[2]
    busy = (info["rates"] / capacity_of(info["snr"])).sum(axis=1)
    waits = info["backlog"].sum(axis=1) > 1e-9
    assert waits.any()
    np.testing.assert_allclose(busy[waits], 1)


def test_priorities_use_ties_to_spread_a_frame():
    keywords = {"action": "priorities", "frames": 60}
    lookahead, myopic, strict = scores("Queued-v0", "lookahead", "myopic", "max-weight", **keywords)
    assert lookahead > myopic > strict + 1


def test_equal_priorities_count_among_the_rules_of_that_form(monkeypatch):
    monkeypatch.setattr(QueuedBaselines, "rivals", lambda _: ["max-weight"])
    tied = evaluate(lambda _: np.zeros(8), "Queued-v0", 2, action="priorities", frames=30)
    assert f"equal priorities, scores {tied.score:.3f}" in " ".join(tied.notes)


def test_a_result_explains_the_best_pick_and_its_ceiling_holds():
    results = [evaluate(p, "TimeSharing-v0", 10, action="user", frames=20) for p in ("ts", "pf")]
    best, pf = results
    assert pf.score < best.score < best.ceiling == best.score_ci[1] == pf.ceiling < 0
    (note,) = pf.notes
    assert f"the best possible policy, ts, scores {best.score:.3f}" in note
    assert "rate_window" in note
    assert evaluate("ts", "TimeSharing-v0", 10, frames=20).notes == ()


def test_the_best_rule_is_found_once_and_never_in_validation(monkeypatch):
    made, task = [], make_task("Ofdma-v0", {"action": "user", "frames": 5, "subbands": 6})
    monkeypatch.setattr(forms, "make_policy", lambda *a: made.append(a[0]) or make_policy(*a))
    Evaluator(task, 4, purpose=Purpose.VALIDATION).score("pf", "pf")
    assert not made
    evaluator = Evaluator(task, 4)
    ofdma, pf = (evaluator.score(name, name) for name in ("ofdma", "pf"))
    assert len(made) == len(set(made)) > 1
    assert f"the best built-in rule, ofdma, scores {ofdma.score:.3f}" in pf.notes[0]
    assert pf.ceiling == 1


@pytest.mark.parametrize(
    ("task", "action"), [("TimeSharing", "user"), ("Ofdma", "user"), ("Queued", "priorities")]
)
def test_regret_and_pictures_are_those_of_the_same_shares(task, action):
    envs = [
        RegretWrapper(gym.make(f"taur_gym/{task}-v0", frames=3, render_mode="rgb_array", action=a))
        for a in (action, "shares")
    ]
    ours, plain = envs
    for env in envs:
        env.reset(seed=0)
    for _ in range(3):
        info = ours.step(ours.action_space.sample())[4]
        same = plain.step(plain.unwrapped.action_for(info["shares"]))[4]
    assert info["episode_regret"] == pytest.approx(same["episode_regret"], abs=1e-4)
    assert ours.render().shape == plain.render().shape
