"""A policy for one cell, behind wrappers of its own."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import A2C

from taur_baselines import evaluate
from taur_baselines.adapters.unfair import unfair_notes
from taur_baselines.episodes import Purpose
from taur_gym import InputError, parallel_env
from tests.support import make, results

ID, SMALL = "MultiCell-v0", {"episodes": 2, "view": "local", "frames": 4}


def stacked(env):
    env = gym.wrappers.RescaleAction(env, np.float32(0), np.float32(1))
    return gym.wrappers.FrameStackObservation(env, 2, padding_type="zero")


def from_stack(frames):
    return np.abs(np.tanh(frames.reshape(2, 4, 3).sum(axis=(0, 2))[[0, 1, 2, 3, 0]] / 5))


def looped(acts):
    """Each cell's function gets its last two observations, and gives a plain action."""
    env, objectives = parallel_env(ID, frames=4), []
    for index in range(2):
        seen, earned = env.reset(seed=Purpose.EVALUATION.seed(0, index))[0], []
        earlier = dict.fromkeys(seen, np.zeros(12, np.float32))
        while env.agents:
            cells = zip(env.agents, acts, strict=True)
            actions = {cell: act(np.array([earlier[cell], seen[cell]])) for cell, act in cells}
            earlier, (seen, rewards, *_) = seen, env.step(actions)
            earned.append(rewards["cell_0"])
        objectives.append(np.mean(earned))
    return pytest.approx(objectives, rel=1e-5)


def unwrapped(frames):
    return 2 * from_stack(frames) - 1


def test_the_wrapper_of_a_policy_for_one_cell_goes_around_each_cell(taur):
    result = evaluate(from_stack, ID, wrapper=stacked, **SMALL)
    assert result.per_episode["objective"] == looped([unwrapped] * 3)
    assert not unfair_notes(result.notes)
    line = f"--policy {__name__}:from_stack --wrapper {__name__}:stacked --set view=local"
    (same,) = results(taur, f"eval --env {ID} {line} --episodes 2 --set frames=4")
    assert same["per_episode"] == result.per_episode


def test_each_cell_may_have_its_own_wrapper():
    def plain(observation):
        return np.tanh(observation[:5])

    expected = looped([unwrapped, lambda frames: plain(frames[1]), lambda _: np.zeros(5)])
    by_name = {"cell_2": stacked, "cell_1": None, "cell_0": stacked}
    for wrapper in ([stacked, None, None], by_name):
        result = evaluate([from_stack, plain, "equal"], ID, wrapper=wrapper, **SMALL)
        assert result.per_episode["objective"] == expected


def test_a_model_of_one_cell_brings_its_wrappers():
    model = A2C("MlpPolicy", stacked(make("MultiCell", view="local", cells=1)), seed=0)
    result = evaluate(model, ID, wrapper=stacked, **SMALL)
    acts = [lambda frames: 2 * model.predict(frames, deterministic=True)[0] - 1] * 3
    assert result.per_episode["objective"] == looped(acts)
    assert not unfair_notes(result.notes)


class Skipping(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


@pytest.mark.parametrize(
    ("wrapper", "change", "cause"),
    [
        (Skipping, {}, "Around each cell: All cells play each frame together"),
        ([stacked] * 2, {}, "2 wrappers for 3 cells"),
        ([stacked] * 3, {"view": "central"}, "needs view=local"),
        (["stacked"] * 3, {}, "must be a function"),
    ],
)
def test_wrappers_that_cannot_serve_a_cell_are_refused(wrapper, change, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(lambda _: np.zeros(5), ID, wrapper=wrapper, **SMALL | change)


def test_copying_a_policy_leaves_its_class_alone():
    scale = [0.0]

    class Scaled:
        def __call__(self, observation):
            return scale[0] * np.tanh(observation[:5])

    evaluate(Scaled(), ID, **SMALL)
    scale[0] = 1.0
    result = evaluate(Scaled(), ID, **SMALL)
    assert result.per_episode["objective"] == looped([lambda frames: np.tanh(frames[1, :5])] * 3)
