"""`MultiCell-v0` on a trace of the gains between all links."""

import itertools
import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test

from taur_baselines import evaluate
from taur_gym import InputError, Trace, parallel_env, read_trace
from taur_gym.tasks import make_task
from tests.support import make

ID = "taur_gym/MultiCell-v0"
RNG = np.random.default_rng(0)
LINKS = RNG.exponential(30, (40, 2, 3, 2)) * (1 + 9 * np.eye(2)[:, None])
LINKS[5, 0, 1], LINKS[6, 1, :, 1], LINKS[7] = 0, 0, 0


def trace_of(gains, axis=-1):
    return read_trace(gains, unit="linear", transmitter_axis=axis)


TRACE = trace_of(LINKS)


def played(env, **reset):
    env.reset(**reset)
    zeros = np.zeros(env.action_space.shape, np.float32)
    return [env.step(zeros)[4] for _ in range(env.task.frames)]


@pytest.mark.parametrize("axis", [1, 2])
def test_the_axis_that_transmits_is_the_one_that_interferes(axis):
    heard = np.array([[[100.0, 3], [19, 50]]] * 2)  # [frames, receivers, transmitters]
    trace = trace_of(heard if axis == 2 else heard.swapaxes(1, 2), axis)
    info = played(make("MultiCell", trace=trace, snr_gap_db=10))[0]
    np.testing.assert_allclose(info["sinr"], [10 / 4, 5 / 20])
    np.testing.assert_allclose(info["rates"], np.log2([3.5, 1.25]))


@pytest.mark.parametrize(
    ("split", "first", "last"), [("all", 0, 40), ("train", 0, 28), ("test", 28, 40)]
)
def test_an_episode_is_a_window_and_sees_nothing_outside_its_part(split, first, last):
    other = np.ones_like(LINKS)
    other[first:last] = LINKS[first:last]
    keywords = {"trace_split": split, "view": "local", "context": True}
    env, twin = (make("MultiCell", trace=each, **keywords) for each in (TRACE, trace_of(other)))
    gains = [info["gains"] for info in played(env, seed=0)]
    np.testing.assert_array_equal(gains, LINKS[first:last].reshape(-1, 6, 2))
    np.testing.assert_array_equal(env.reset(seed=0)[0], twin.reset(seed=0)[0])
    action = env.action_space.sample()
    for _ in range(last - first):
        np.testing.assert_array_equal(env.step(action)[0], twin.step(action)[0])


def test_long_windows_and_vector_environments_keep_their_place():
    links = RNG.exponential(30, (30, 20, 4, 20))  # more cells than hexagons, and small blocks
    envs = gym.make_vec(ID, 2, trace=trace_of(links), frames=12)
    envs.reset(options={"start": [3, 18]})
    for frame in range(12):
        gains = envs.step(envs.action_space.sample())[4]["gains"]
        np.testing.assert_array_equal(gains, links[[3 + frame, 18 + frame]].reshape(2, 80, 20))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("view", ["central", "local"])
def test_it_passes_gymnasiums_checker(view):
    check_env(make("MultiCell", trace=TRACE, frames=10, view=view))


def test_pettingzoo_plays_the_same_window():
    env = parallel_env(ID, trace=TRACE, frames=10)
    parallel_api_test(env, 12)
    env.reset(options={"start": 20})
    central = make("MultiCell", trace=TRACE, frames=10)
    np.testing.assert_array_equal(env.state(), central.reset(options={"start": 20})[0])


def test_it_is_drawn_without_places():
    text, picture = (make("MultiCell", trace=TRACE, render_mode=m) for m in ("ansi", "rgb_array"))
    picture.reset(seed=0)
    before = picture.render()
    played(picture, seed=0)
    assert before.shape == picture.render().shape
    assert (before != picture.render()).any()
    played(text, seed=0)
    assert "1.2" in text.render()


def test_the_oracle_agrees_with_a_search_over_powers():
    heard = RNG.exponential(300, (6, 2, 2)) * (RNG.random((6, 2, 2)) > 0.15)
    result = evaluate("ts", ID, episodes=1, trace=trace_of(heard), snr_gap_db=0, concavity=1)
    levels = np.append(0, np.geomspace(1e-4, 1, 200))
    received = heard[:, None] * np.array([*itertools.product(levels, levels)])[:, None]
    own = np.diagonal(received, axis1=2, axis2=3)
    utilities = make_task(ID, {"concavity": 1}).utility(
        np.log2(1 + own / (1 + received.sum(3) - own))
    )
    assert result.reference == pytest.approx(utilities.sum(2).max(1).mean(), rel=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("view", "rule"), [("central", "local-search"), ("central", "wmmse"), ("local", "pricing")]
)
def test_rules_play_frames_without_coverage(view, rule):
    result = evaluate(rule, ID, episodes=1, trace=TRACE, frames=10, view=view)
    assert 0 < result.score <= 1


def test_a_run_trains_on_one_part_and_is_scored_on_the_other(taur):
    np.save("h.npy", LINKS * 1e-10)
    options = "--trace h.npy --transmitter-axis 3 --power-over-noise-db 100"
    assert taur(f"train --env MultiCell-v0 {options} --steps 64 --out run")[0] == 0
    status, output, _ = taur(f"eval --policy run {options} --json")
    assert status == 0
    assert "last 30%" in json.dumps(json.loads(output))


def test_traces_that_differ_only_in_interference_are_told_apart():
    louder = trace_of(LINKS * (2 - np.eye(2)[:, None]))
    np.testing.assert_array_equal(louder.snr, TRACE.snr)
    assert (
        make_task(ID, {"trace": louder}).described() != make_task(ID, {"trace": TRACE}).described()
    )


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"cells": 3}, "has cells=2"),
        ({"users_per_cell": 4}, "has users_per_cell=3"),
        ({"shadowing_db": 2}, "no effect on a trace"),
        ({"correlation": 0.5}, "no effect on a trace"),
        ({"frames": 41}, "Set frames to 40"),
        ({"trace": None, "trace_split": "test"}, "without a trace"),
        ({"trace": "sample"}, "--transmitter-axis"),
        ({"trace": read_trace(LINKS / 99, unit="efficiency", transmitter_axis=3)}, "capacity"),
    ],
)
def test_settings_at_odds_with_the_trace(keywords, cause):
    with pytest.raises(InputError, match=cause):
        make("MultiCell", **{"trace": TRACE} | keywords)


@pytest.mark.parametrize("task", ["TimeSharing", "Ofdma"])
def test_one_cell_does_not_drop_the_interference_unasked(task):
    with pytest.raises(InputError, match=r"Trace\(trace.snr, trace.users\)"):
        make(task, trace=TRACE)
    assert make(task, trace=Trace(TRACE.snr, TRACE.users)).n_users == 6
