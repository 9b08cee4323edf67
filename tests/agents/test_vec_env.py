from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor, VecNormalize

from taur_agents import make_vec_env
from taur_baselines import evaluate, make_policy
from tests.support import IDS, random_trace


def assert_same_play(ours, theirs):
    for env in (ours, theirs):
        env.seed(3)
    assert (ours.reset() == theirs.reset()).all()
    for _ in range(9):
        actions = np.array([ours.action_space.sample() for _ in range(2)])
        (*mine, infos), (*other, other_infos) = ours.step(actions), theirs.step(actions)
        assert all(np.allclose(a, b, rtol=1e-6) for a, b in zip(mine, other, strict=True))
        for info, latest, expected in zip(
            infos, ours.get_attr("frame_info"), other_infos, strict=True
        ):
            assert (latest["rates"] == expected["rates"]).all()
            assert bool(info) == mine[2][0]
            assert all(np.array_equal(info[key], expected[key]) for key in expected if info)


@pytest.mark.parametrize("env_id", IDS)
def test_it_plays_what_a_dummy_vec_env_plays(env_id):
    dummy = DummyVecEnv([partial(gym.make, env_id, frames=4)] * 2)
    assert_same_play(make_vec_env(env_id, 2, frames=4), dummy)


@pytest.mark.slow
def test_spawned_subprocesses_play_the_same():
    workers = SubprocVecEnv([partial(gym.make, f"taur_gym:{IDS[0]}", frames=4)] * 2, "spawn")
    try:
        assert_same_play(make_vec_env(IDS[0], 2, frames=4), workers)
        assert make_policy("ts", workers).predict(workers.reset())[0].shape == (2, 8)
    finally:
        workers.close()


@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
def test_wrappers_rendering_and_options():
    trace = random_trace()
    env = make_vec_env(IDS[0], 2, render_mode="rgb_array", trace=trace, frames=1, snr_gap_db=0)
    env = VecNormalize(VecMonitor(env))
    env.unwrapped.set_options([{"start": 7}, {}])
    env.reset()
    assert env.step(np.zeros((2, 3)))[3][0]["snr"] == pytest.approx(trace.snr[7])
    assert env.render().shape == (800, 480, 3)


@pytest.mark.parametrize(
    ("algorithm", "env_id", "keywords"),
    [(algorithm, env_id, {}) for algorithm in (PPO, SAC) for env_id in IDS]
    + [(DQN, "taur_gym/Quantized-v0", {"action": "slots", "slots": 1})],
)
def test_stock_algorithms_train_on_the_environments_as_they_come(algorithm, env_id, keywords):
    small = {"n_steps": 64, "n_epochs": 1} if algorithm is PPO else {"buffer_size": 200}
    model = algorithm("MlpPolicy", gym.make(env_id, frames=30, **keywords), seed=0, **small)
    before = model.policy.parameters_to_vector()
    after = model.learn(106).policy.parameters_to_vector()
    assert np.isfinite(after).all()
    assert (after != before).any()
    assert np.isfinite(evaluate(model, env_id, 2, frames=5, **keywords).objective)


def test_a_numpy_seed_is_a_seed():
    first, second = (make_vec_env("Queued-v0", 2, seed).reset() for seed in (3, np.int64(3)))
    assert (first == second).all()
