import cvxpy as cp
import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

from taur_agents import make_vec_env
from taur_baselines import make_policy
from taur_baselines.tasks.base import BASELINES
from taur_baselines.tasks.queued.rules import capped_shares
from taur_gym import InputError, LogUtility
from tests.support import FLAT_TASKS, episode, make


def played(name, env, seed=0):
    policy = make_policy(name, env)
    return episode(env, lambda observation: policy.predict(observation)[0], seed)


RULES = {
    rule: (task, name)
    for task in reversed(FLAT_TASKS)
    for name, rule in BASELINES[task].rules.items()
    if name != "random"
}


@pytest.mark.parametrize(("task", "name"), RULES.values())
def test_a_policy_acts_alike_alone_and_in_a_batch_under_evaluate_policy(task, name):
    keywords = {"frames": 12, "n_users": 3, "shadowing_db": 3}
    alone = [played(name, make(task[:-3], **keywords), seed)[1].sum() for seed in (4, 5)]
    batch = make_vec_env(task, 2, seed=4, **keywords)
    returns, _ = evaluate_policy(make_policy(name, batch), batch, 2, return_episode_rewards=True)
    assert returns == pytest.approx(alone, rel=1e-5)


def test_episode_start_clears_the_state():
    env = DummyVecEnv([lambda: Monitor(make("TimeSharing", n_users=3))] * 2)
    policy, observations = make_policy("round-robin", env), env.reset()
    _, state = policy.predict(observations)
    actions, _ = policy.predict(observations, state, np.array([True, False]))
    assert actions.argmax(axis=1).tolist() == [0, 1]


@pytest.mark.parametrize(("name", "offset"), [("gs", 0.1), ("pf", 1e-100)])
def test_gradient_schedulers_follow_the_papers_recursion(name, offset):
    info = played(name, make("TimeSharing", mean_snr_db=[0, 10, 20], frames=200))[2]
    average = np.zeros(3)
    for capacity, shares in zip(np.log2(1 + info["snr"]), info["shares"], strict=True):
        assert shares[np.argmax(capacity / (offset + average))] == 1
        average = 0.99 * average + 0.01 * shares * capacity


def test_simple_rules_pick_whom_they_say():
    env = make("Queued", frames=50, load=0.5)
    assert (played("round-robin", env)[2]["shares"].argmax(1) == np.arange(50) % 8).all()
    info = played("max-rate", env)[2]
    assert (info["shares"].argmax(1) == info["snr"].argmax(1)).all()
    info = played("max-weight", env)[2]
    weight = (info["backlog"] + info["rates"]) * np.log2(1 + info["snr"])
    assert (info["shares"] * weight).sum(1) == pytest.approx(weight.max(1))


def test_capped_time_sharing_agrees_with_a_conic_solver():
    rng = np.random.default_rng(0)
    capacity = rng.exponential(1, (60, 5)) * (rng.random((60, 5)) > 0.1)
    caps = rng.exponential(0.3, (60, 5)) * (rng.random((60, 5)) > 0.2)
    shares = cp.Variable(capacity.shape, nonneg=True)
    rates = cp.multiply(shares, capacity)
    best = cp.Problem(
        cp.Maximize(cp.sum(cp.log1p(10 * rates))), [rates <= caps, cp.sum(shares, 1) <= 1]
    )
    ours = capped_shares(capacity, caps, LogUtility(0.1))
    assert (ours.sum(axis=1) <= 1 + 1e-12).all()
    assert (ours * capacity <= caps + 1e-12).all()
    assert np.log1p(10 * ours * capacity).sum() == pytest.approx(best.solve("CLARABEL"), rel=1e-6)


def test_misuse_is_named():
    env = gym.make("taur_gym/TimeSharing-v0")
    with pytest.raises(InputError, match="Did you mean 'max-rate'"):
        make_policy("maxrate", env)
    with pytest.raises(InputError, match="runs on PowerControl-v0"):
        make_policy("jtpc", env)
    with pytest.raises(InputError, match="taur-gym environment"):
        make_policy("ts", gym.make("CartPole-v1"))
    with pytest.raises(InputError, match="8 users of 1 features"):
        make_policy("ts", env).predict(np.zeros(4))
