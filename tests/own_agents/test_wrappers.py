"""Agents that trained behind Gymnasium wrappers, and ids that users register."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from taur_baselines import evaluate
from taur_gym import InputError
from tests.support import make, plain_loop, random_trace, results

TS = "TimeSharing-v0"


def stacked(env):
    env = wrappers.RescaleAction(env, np.float32(0), np.float32(1))
    return wrappers.TransformReward(wrappers.FrameStackObservation(env, 3), lambda r: 100 * r)


def smoothed(frames):
    return frames.mean(axis=0) / frames.max()


def test_a_policy_plays_through_wrappers_and_is_scored_underneath(taur):
    expected = plain_loop(smoothed, stacked(make("TimeSharing", frames=9)))
    result = evaluate(smoothed, TS, 2, wrapper=stacked, frames=9)
    assert result.per_episode["objective"] == pytest.approx(expected)
    line = f"--policy {__name__}:smoothed --policy ts --wrapper {__name__}:stacked"
    own, rule = results(taur, f"eval {line} --episodes 2 --set frames=9")
    assert (own["score"], rule["score"]) == pytest.approx((result.score, 1), abs=1e-6)
    assert "without the wrapper" in rule["notes"][0]


class Meddling(gym.Wrapper):
    def reset(self, **_):
        return self.env.reset(seed=123)

    def step(self, action):
        *outcome, info = self.env.step(action)
        info["utilities"] += 1
        return *outcome, info


@pytest.mark.parametrize("keywords", [{}, {"trace": random_trace()}])
def test_a_wrapper_can_move_neither_the_episodes_nor_the_record(keywords):
    plain, meddled = (
        evaluate(np.tanh, TS, 3, frames=9, wrapper=wrap, **keywords) for wrap in (None, Meddling)
    )
    assert meddled.per_episode == plain.per_episode


def test_a_wrapper_that_draws_from_the_environments_generator_leaves_the_channel_alone():
    class Drawing(gym.ActionWrapper):
        def action(self, action):
            return action + 0 * self.np_random.random()

    plain, drawn = (evaluate(np.tanh, TS, 1, frames=300, wrapper=w) for w in (None, Drawing))
    assert drawn.per_episode == plain.per_episode


def test_normalisation_is_frozen():
    trained = wrappers.NormalizeObservation(make("TimeSharing", frames=9))
    plain_loop(np.tanh, trained)
    trained.update_running_mean, count = False, trained.obs_rms.count

    def normalised(env):
        env = wrappers.NormalizeObservation(env)
        env.obs_rms = trained.obs_rms
        return env

    result = evaluate(np.tanh, TS, 2, wrapper=normalised, frames=9)
    assert trained.obs_rms.count == count
    assert result.per_episode["objective"] == pytest.approx(plain_loop(np.tanh, trained))


@pytest.mark.parametrize(
    ("wrapper", "cause"),
    [
        (wrappers.NormalizeObservation, "has no statistics"),
        (lambda env: wrappers.TimeLimit(env, 4), "set frames=4"),
        (lambda env: make("TimeSharing"), "environment that it is given"),
        (lambda env: 1 / 0, "wrapper failed in your own code"),
        ("module:name", "must be a function"),
    ],
)
def test_a_wrapper_that_would_spoil_the_score_is_refused(wrapper, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(np.tanh, TS, 1, wrapper=wrapper, frames=9)


@pytest.fixture
def register():
    yield lambda *arguments, **keywords: gym.register("Mine-v0", *arguments, **keywords)
    del gym.registry["Mine-v0"]


def test_a_users_id_with_our_entry_point(register, taur):
    spec = gym.spec(f"taur_gym/{TS}")
    register(spec.entry_point, kwargs=spec.kwargs | {"n_users": 3}, max_episode_steps=9)
    expected = evaluate("pf", TS, 2, n_users=3, frames=9, mean_snr_db=5)
    assert evaluate("pf", "Mine-v0", 2, mean_snr_db=5) == expected
    (result,) = results(taur, "eval --env Mine-v0 --policy pf --episodes 2 --set mean_snr_db=5")
    assert result["score"] == expected.score


def test_a_users_id_with_wrappers(register):
    register(lambda **keywords: stacked(gym.make(f"taur_gym/{TS}", **keywords)))
    result = evaluate(smoothed, "Mine-v0", 2, frames=9)
    expected = plain_loop(smoothed, gym.make("Mine-v0", frames=9))
    assert result.per_episode["objective"] == pytest.approx(expected)


def test_other_ids_are_refused(register):
    register("taur_gym.env:CellEnv", kwargs={"task": "PowerControl-v0"}, max_episode_steps=9)
    with pytest.raises(InputError, match="frames=9"):
        evaluate("ts", "Mine-v0")
    with pytest.raises(InputError, match="not one of our tasks"):
        evaluate("ts", "CartPole-v1")
