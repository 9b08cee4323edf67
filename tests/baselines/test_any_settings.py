"""Properties that hold for every task, over combinations of its settings."""

import os

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from taur_baselines.policies.registry import policy_names
from taur_baselines.scoring.evaluator import Evaluator
from taur_gym.tasks import TASKS, make_task
from tests.support import FLAT_TASKS, OnOff, Sqrt, episode, trace_of

pytestmark = pytest.mark.filterwarnings("error")
pick = st.sampled_from

OWN = {
    "link": pick(["uplink", "downlink"]),
    "bits": pick([None, 1, 2, 6]),
    "slots": pick([1, 3, 8, 64]),
    "reward": pick(["max-min", "sum"]),
    "delay": pick([0, 1, 5]),
    "load": pick([0, 0.01, 0.15, 10]),
    "packet": pick([0.05, 1]),
    "buffer": pick([0.1, 4, 1000]),
}


@st.composite
def keywords_of(draw, task, users):
    count, rng = draw(pick(users)), np.random.default_rng(draw(st.integers(0, 99)))
    keywords = {
        "n_users": count,
        "frames": draw(pick([1, 2, 9])),
        "shadowing_db": draw(pick([0, 8])),
    }
    keywords |= {name: draw(values) for name, values in OWN.items() if name in TASKS[task].defaults}
    keywords["action"] = draw(pick(TASKS[task].action_forms()))
    curved = ["log", "alpha-fair", "exponential"]
    keywords["utility"] = draw(pick([*curved, "linear", Sqrt()]))
    if keywords["utility"] in curved:
        keywords["concavity"] = draw(
            pick([1e-9, 1e-3, 0.1, 1e3, (10 ** rng.uniform(-2, 1, count)).tolist()])
        )
    channel = draw(pick(["rayleigh", "rician", "nakagami", "own", "trace"]))
    decibels = draw(pick([-40, 10, 100, rng.uniform(-40, 100, count).tolist()]))
    if channel == "trace":
        alive = (rng.random((40, count)) > 0.3) * (rng.random(count) > 0.2)
        return keywords | {
            "trace": trace_of(
                alive * rng.exponential(1, alive.shape) * 10 ** (np.array(decibels) / 10)
            )
        }
    if channel == "own":
        return keywords | {"mean_snr_db": decibels, "fading": OnOff()}
    return keywords | {
        "mean_snr_db": decibels,
        "fading": channel,
        "correlation": draw(pick([0, 0.8, 1])),
    }


@pytest.mark.parametrize("task", FLAT_TASKS)
@examples(max_examples=40)
@given(data=st.data())
def test_every_step_is_sound(task, data):
    env = gym.make(f"taur_gym/{task}", **data.draw(keywords_of(task, [1, 2, 7, 1024])))
    observations, rewards, info = episode(env)
    assert all(observation in env.observation_space for observation in observations)
    assert np.isfinite(rewards).all()
    assert all(np.isfinite(values).all() and values.min() >= 0 for values in info.values())
    assert info["shares"].sum(axis=1) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("task", FLAT_TASKS)
@examples(max_examples=int(os.environ.get("TAUR_EXAMPLES", 12)))
@given(data=st.data())
@pytest.mark.slow
def test_no_policy_beats_a_solved_reference_in_any_episode(task, data):
    settings = make_task(task, data.draw(keywords_of(task, [1, 2, 5])))
    evaluator = Evaluator(settings, episodes=2)
    for name in policy_names(task):
        played = evaluator.score(name, name).per_episode
        ours, best = np.array(played["objective"]), np.array(played["reference"])
        assert np.isfinite([ours, best]).all()
        if not isinstance(evaluator.reference.source, str):
            assert (ours <= best + 1e-12 * np.abs(best)).all(), name


@pytest.mark.parametrize("task", FLAT_TASKS)
@pytest.mark.parametrize("decibels", [-40, 100])
def test_a_cell_of_1024_users_is_scored(task, decibels):
    settings = make_task(task, {"n_users": 1024, "mean_snr_db": decibels, "frames": 2})
    result = Evaluator(settings, episodes=1).score("ts", "ts")
    assert (
        0
        <= result.objective
        <= result.reference * (1.05 if result.reference_kind == "optimum" else 1)
    )
