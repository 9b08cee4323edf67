"""Models of stable-baselines3, live and saved."""

import functools
import sys
from contextlib import closing
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import A2C, SAC
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack, VecNormalize

from taur_agents import make_vec_env
from taur_baselines import RegretWrapper, evaluate
from taur_baselines.episodes import Purpose
from taur_gym import InputError
from tests.support import make, plain_loop, results

TS, SHORT = "TimeSharing-v0", "--episodes 2 --set frames=12"


def earned(policy, **keywords):
    return evaluate(policy, TS, 2, frames=12, **keywords).per_episode["objective"]


def through(model, statistics=None):
    normalise = statistics.normalize_obs if statistics else np.asarray
    env = make("TimeSharing", frames=12)
    looped = plain_loop(lambda o: model.predict(normalise(o), deterministic=True)[0], env)
    return pytest.approx(looped, rel=1e-6)


@pytest.fixture(scope="module", params=[A2C, functools.partial(SAC, buffer_size=100)])
def normalised(request):
    env = VecNormalize(make_vec_env(TS, 2, seed=0, frames=12))
    return request.param("MlpPolicy", env, seed=0).learn(60), env


def test_a_live_model_keeps_its_normalisation_frozen(normalised):
    model, env = normalised
    count = env.obs_rms.count
    assert earned(model) == earned(model.predict) == through(model, env) != through(model).expected
    assert env.obs_rms.count == count


def test_a_zip_without_its_statistics_is_refused_and_the_remedy_works(normalised, taur):
    model, env = normalised
    model.save("model")
    env.save("stats.pkl")
    status, _, said = taur(f"eval --policy model.zip {SHORT}")
    assert (status, "--vecnormalize FILE" in said) == (2, True)
    (result,) = results(taur, f"eval --policy model --vecnormalize stats.pkl {SHORT}")
    assert result["per_episode"]["objective"] == through(model, env)
    loaded = type(model).load("model")
    with pytest.raises(InputError, match="vecnormalize=FILE"):
        earned(loaded)
    assert earned(loaded, vecnormalize="stats.pkl") == through(model, env)
    assert "not a file of VecNormalize" in taur("eval --policy model --vecnormalize model.zip")[2]
    assert "0 were given" in taur("eval --policy ts --vecnormalize stats.pkl")[2]


def test_a_checkpoint_finds_its_statistics(taur):
    env = VecNormalize(make_vec_env(TS, frames=12))
    model = A2C("MlpPolicy", env).learn(20, CheckpointCallback(20, ".", save_vecnormalize=True))
    (result,) = results(taur, f"eval --policy rl_model_20_steps.zip {SHORT}")
    assert result["per_episode"]["objective"] == through(type(model).load("rl_model_20_steps"), env)


def test_a_folder_of_zips_gets_the_name_of_one(taur):
    A2C("MlpPolicy", make_vec_env(TS)).save("logs/best_model")
    assert f"such as {Path('logs/best_model.zip')}." in taur("eval --policy logs")[2]


def test_normalised_rewards_alone_raise_no_alarm(taur):
    model = A2C("MlpPolicy", VecNormalize(make_vec_env(TS), norm_obs=False)).learn(10)
    model.save("model")
    (result,) = results(taur, f"eval --policy model {SHORT}")
    assert result["per_episode"]["objective"] == through(model)
    assert "unless only rewards were normalised" in result["notes"][0]


def test_stacked_frames_are_rebuilt_from_a_live_model():
    env = VecFrameStack(VecNormalize(make_vec_env(TS, frames=12)), 3)
    model = A2C("MlpPolicy", env, seed=0).learn(30)
    env.venv.training = env.venv.norm_reward = False
    env.unwrapped._seeds = [Purpose.EVALUATION.seed(0)]
    observation, rewards = env.reset(), []
    for _ in range(12):
        observation, reward, _, _ = env.step(model.predict(observation, deterministic=True)[0])
        rewards.append(reward)
    assert earned(model)[0] == pytest.approx(np.mean(rewards), rel=1e-6)


def test_a_model_that_trained_behind_wrappers_needs_them():
    def unbounded(env):
        return gym.wrappers.TransformObservation(env, np.log1p, gym.spaces.Box(-9, 9, (8,)))

    model = A2C("MlpPolicy", unbounded(make("TimeSharing")))
    with pytest.raises(InputError, match=r"other bounds.*wrapper=f"):
        earned(model)
    env = unbounded(make("TimeSharing", frames=12))
    expected = plain_loop(lambda o: model.predict(o, deterministic=True)[0], env)
    assert earned(model, wrapper=unbounded) == pytest.approx(expected)


class Reversing(gym.Wrapper):
    def step(self, action):
        return self.env.step(action[::-1])


class Doubled(gym.RewardWrapper):
    def reward(self, reward):
        return 2 * reward


@pytest.mark.parametrize(
    "kind", [DummyVecEnv, functools.partial(SubprocVecEnv, start_method="fork")]
)
def test_a_plain_wrapper_that_a_live_model_trained_behind_is_named(kind):
    def notes(wrap):
        with closing(kind([lambda: wrap(gym.make(f"taur_gym/{TS}", frames=12))])) as env:
            return " ".join(evaluate(A2C("MlpPolicy", env), TS, 1, frames=12).notes)

    assert "trained behind Reversing. This" in notes(lambda env: Monitor(Reversing(env)))
    assert "behind" not in notes(lambda env: Monitor(Doubled(RegretWrapper(env))))


def test_the_task_of_a_zip_is_said_to_be_unknown_and_that_of_a_live_model_is_checked(taur):
    model = A2C("MlpPolicy", make_vec_env("Queued-v0", load=0.3))
    model.save("queued")
    (result,) = results(taur, "benchmark --policy queued.zip --case quantized")
    assert "trained on is unknown. Its spaces fit Queued-v0 too" in " ".join(result["notes"])
    with pytest.raises(InputError, match="was trained with task Queued-v0"):
        evaluate(model, "Quantized-v0")
    notes = evaluate(model, "Queued-v0", 1, frames=5).notes
    assert "frames=500 (here 5), load=0.3 (here 0.15)" in " ".join(notes)


def test_a_zip_may_need_a_network_from_the_working_directory(taur, monkeypatch):
    Path("own_net.py").write_text(
        "from stable_baselines3.common.torch_layers import FlattenExtractor\n"
        "class Own(FlattenExtractor): pass\n"
    )
    with monkeypatch.context() as patch:
        patch.setattr(sys, "path", [str(Path.cwd()), *sys.path])
        own = {"features_extractor_class": __import__("own_net").Own}
        model = A2C("MlpPolicy", make_vec_env(TS), policy_kwargs=own)
        model.save("model")
    del sys.modules["own_net"]
    (result,) = results(taur, f"eval --policy model.zip {SHORT}")
    assert result["per_episode"]["objective"] == through(model)
    del sys.modules["own_net"]
    Path("own_net.py").unlink()
    assert "needs the module own_net" in taur("eval --policy model.zip")[2]


def test_a_closed_subprocess_environment_does_no_harm():
    env = SubprocVecEnv([functools.partial(gym.make, f"taur_gym:taur_gym/{TS}")], "fork")
    model = A2C("MlpPolicy", env)
    env.close()
    assert earned(model) == through(model)
