"""Notes on scores that are right, but do not mean what they seem to."""

import gymnasium as gym
import numpy as np
import pytest

from taur_agents import load_pretrained
from taur_baselines import evaluate
from taur_baselines.scoring.provenance import Provenance
from taur_gym.tasks import TASKS, make_task
from tests.support import OnOff, make, trace_of


def said(policy, task="TimeSharing-v0", **keywords):
    return " ".join(evaluate(policy, task, 2, **{"frames": 10} | keywords).notes)


def with_absences():
    snr = np.random.default_rng(0).exponential(10, (40, 4))
    snr[:25, :2] = 0
    return trace_of(snr)


@pytest.mark.parametrize(
    ("task", "keywords"),
    [
        ("TimeSharing", {"trace": with_absences()}),
        ("TimeSharing", {"fading": OnOff()}),
        ("DelayedFeedback", {"trace": with_absences()}),
        ("Ofdma", {"trace": with_absences(), "subbands": 2}),
    ],
)
def test_absent_users_bring_the_score_of_skipping_them(task, keywords):
    env = make(task, **keywords)

    def skipping(observation):
        users = observation.reshape(env.n_users, -1)
        return np.where(users[:, : keywords.get("subbands", 1)] > 0, 1.0, -1.0).ravel()

    score = evaluate(skipping, f"{task}-v0", 2, frames=10, **keywords).score
    assert score > 0.3
    assert f"merely skipping them scores {score:.2f}." in said("ts", f"{task}-v0", **keywords)


@pytest.mark.parametrize("task", ["Quantized", "Queued", "PowerControl", "MaxMin", "MultiCell"])
def test_every_task_tells_of_absent_users_and_only_then(task):
    assert "Users are absent in" in said("equal", f"{task}-v0", fading=OnOff(), frames=30)
    assert "absent" not in said("equal", f"{task}-v0")


def best_user(observation):
    return np.eye(4)[observation.reshape(4, -1)[:, 0].argmax()]


@pytest.mark.parametrize(
    ("task", "policy", "keywords"),
    [
        ("TimeSharing-v0", best_user, {"n_users": 4}),
        ("Quantized-v0", best_user, {"n_users": 4}),
        ("PowerControl-v0", lambda seen: np.r_[best_user(seen), np.full(4, -0.1)], {}),
        ("Ofdma-v0", lambda seen: best_user(seen).repeat(12), {"n_users": 4}),
        ("MultiCell-v0", lambda seen: np.r_[best_user(seen), -0.1], {"view": "local"}),
    ],
)
def test_a_one_hot_action_is_told_how_to_pick_a_user(task, policy, keywords):
    note = said(policy, task, **keywords)
    assert "give the others -1, or return env.unwrapped.action_for(one_hot)" in note
    assert ('action="user"' in note) == ("user" in TASKS[task].action_forms())


def test_shares_given_as_actions_are_told_how_to_be_played():
    assert "action_for(shares)" in said(lambda seen: seen / seen.sum())


def test_actions_that_mean_what_they_do_get_no_note():
    def rescaled(env):
        return gym.wrappers.RescaleAction(env, np.float32(0), np.float32(1))

    for policy in (lambda seen: 2 * best_user(seen) - 1, np.zeros_like, np.ones_like, np.tanh):
        assert "The actions" not in said(policy, n_users=4)
    assert "The actions" not in said(best_user, n_users=4, wrapper=rescaled)
    assert "The actions" not in said(best_user, "Queued-v0", n_users=4, action="priorities")


@pytest.mark.parametrize(
    ("task", "keywords", "key"),
    [
        ("TimeSharing-v0", {"concavity": [0.1, 0.1, 1, 1]}, "concavity"),
        ("MultiCell-v0", {"concavity": [0.1, 0.1, 1, 1]}, "concavity"),
        ("Queued-v0", {"load": [0.05, 0.3]}, "load"),
    ],
)
def test_an_agent_that_met_only_equal_users_says_so(task, keywords, key):
    mixed = Provenance.of([make_task(task, {key: value}) for value in keywords[key]])
    assert f"the same {key} for all users" in mixed.differences(make_task(task, keywords))
    unequal = Provenance.of([make_task(task, keywords)])
    assert not unequal.differences(make_task(task, keywords))


def test_a_shipped_agent_met_unequal_snrs_and_concavities():
    agent = load_pretrained("TimeSharing-v0")
    assert "concavity" not in said(agent, concavity=[0.1, 0.1, 1, 1])
    assert "mean_snr_db" not in said(agent, mean_snr_db=[0, 5, 20], concavity=[1, 1, 1])
    assert "concavity" not in said(agent, concavity=[1, 1, 1])
