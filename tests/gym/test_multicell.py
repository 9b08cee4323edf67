"""`MultiCell-v0`, in its Gymnasium and its PettingZoo form."""

import copy
import pickle
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.utils.conversions import parallel_to_aec

from taur_gym import InputError, parallel_env
from taur_gym.tasks.multicell.hexagonal import path_snr
from tests.support import OnOff, Sqrt, episode, make

ID = "taur_gym/MultiCell-v0"
FORMS = [
    {},
    {"view": "local", "cells": 7, "users_per_cell": 2, "concavity": [0.1, 1], "fading": "rician"},
    {"cells": 19, "users_per_cell": 1, "edge_snr_db": 100, "shadowing_db": 30},
    {"view": "local", "cells": 1, "fading": OnOff(), "utility": Sqrt()},
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("keywords", FORMS)
def test_it_passes_gymnasiums_checker_and_a_copy_goes_on_alike(keywords):
    env = make("MultiCell", frames=30, **keywords)
    check_env(env)
    assert all(seen in env.observation_space for seen in episode(env)[0])
    env.reset(seed=1)
    twin, action = pickle.loads(pickle.dumps(env)), env.action_space.sample()
    assert all(data_equivalence(env.step(action), twin.step(action), True) for _ in range(30))


@pytest.mark.parametrize("keywords", FORMS)
def test_the_vector_environment_plays_what_single_ones_play(keywords):
    ours, sync = (
        gym.make_vec(ID, 3, mode, frames=25, **keywords) for mode in ("vector_entry_point", "sync")
    )
    assert data_equivalence(ours.reset(seed=4), sync.reset(seed=4), True)
    for actions in (ours.action_space.sample() for _ in range(55)):
        assert data_equivalence(ours.step(actions), sync.step(actions))


def test_a_frame_follows_the_formulas_and_each_view_shows_its_part():
    actions = np.random.default_rng(0).uniform(-1.3, 1.3, (30, 3, 3))
    actions[..., 0] = np.abs(actions[..., 0])
    seen = {}
    for view in ("central", "local"):
        env, coming = make("MultiCell", view=view, users_per_cell=2, frames=30), iter(actions)
        seen[view], rewards, info = episode(env, lambda _: next(coming).ravel())  # noqa: B023
    power, claims = np.clip(1 + actions[..., 2], 0, 1) ** 4, np.clip(1 + actions[..., :2], 0, 2)
    assert {0, 1} < set(power.ravel())
    gains, own = info["gains"].reshape(30, 3, 2, 3), np.eye(3, dtype=bool)[:, None]
    heard = gains * power[:, None, None]
    noise = 1 + (heard * ~own).sum(axis=3)
    capacity = np.log2(1 + (heard * own).sum(axis=3) / noise / 10**0.82)
    rates = claims / claims.sum(axis=2, keepdims=True) * capacity
    np.testing.assert_allclose(rewards, np.log(1 + rates / 0.1).sum(axis=(1, 2)))

    decibels = 10 * np.log10(gains) - 8.2 * own
    np.testing.assert_allclose(20 * seen["central"][:-1], decibels.reshape(30, -1), atol=1e-4)
    snr, interference, level = np.moveaxis(seen["local"].reshape(31, 3, 2, 3), 3, 0)
    np.testing.assert_allclose(20 * snr[:-1], (decibels * own).sum(axis=3), atol=1e-4)
    np.testing.assert_allclose(20 * interference[1:], 10 * np.log10(noise), atol=1e-4)
    np.testing.assert_allclose(level[1:, :, 0] ** 4, power, atol=1e-6)


def test_links_have_their_path_loss_shadowing_and_correlation():
    env = make("MultiCell", cells=7, users_per_cell=8, frames=400)
    gains = episode(env, lambda _: np.zeros(63))[2]["gains"].reshape(400, -1)
    mean = gains.mean(axis=0)
    shadowing = 10 * np.log10(mean / path_snr(env.simulator.states[0].positions, 20, 3.76).ravel())
    assert (shadowing.mean(), shadowing.std()) == pytest.approx((0, 8), abs=0.9)
    fading = gains / mean
    assert np.corrcoef(fading[1:].ravel(), fading[:-1].ravel())[0, 1] == pytest.approx(0.81, 0.02)


def test_zero_is_equal_shares_at_full_power_and_action_for_reaches_silence():
    env = make("MultiCell", cells=2, users_per_cell=2)
    env.reset(seed=0)
    info = env.step(np.zeros(6))[4]
    assert (info["shares"].tolist(), info["power"].tolist()) == ([0.5] * 4, [1, 1])
    info = env.step(env.action_for([1, 3, 0, 5], [0.25, 0]))[4]
    assert [*info["shares"], *info["power"]] == pytest.approx([0.25, 0.75, 0, 1, 0.25, 0], 1e-6)
    assert not info["interference"][:2].any()
    with pytest.raises(InputError, match="at most 1"):
        env.action_for([1, 1, 1, 1], [1, 2])


def test_the_map_shows_powers_and_shares():
    frames = {}
    for mode in ("ansi", "rgb_array"):
        env = make("MultiCell", cells=2, users_per_cell=2, render_mode=mode)
        env.reset(seed=0)
        before = env.render()
        env.step(env.action_for([1, 3, 0, 5], [1, 0]))
        frames[mode] = env.render()
    rows = [line.replace("#", "").split() for line in frames["ansi"].splitlines()[-4:]]
    shown = [(float(row[1]), float(row[3])) for row in rows]
    assert shown == [(1, 0.25), (1, 0.75), (0, 0), (0, 1)]
    full, blue = (251, 191, 96), (0x25, 0x63, 0xEB)
    area = {c: (frames["rgb_array"] == c).all(axis=2).sum() for c in (full, (248, 250, 252), blue)}
    assert area[full] == pytest.approx(area[248, 250, 252], rel=0.1)
    assert area[blue] > 500 + (before == blue).all(axis=2).sum()


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"cells": 20}, "cells must be a whole number from 1 to 19"),
        ({"users_per_cell": 10**9}, "users_per_cell must be a whole number"),
        ({"view": "global"}, "Unknown view"),
        ({"trace": "sample"}, "cannot replay a trace"),
        ({"n_users": 4}, "not of MultiCell-v0"),
        ({"concavity": [0.1] * 12}, "4 users"),
    ],
)
def test_mistakes_are_named(keywords, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(ID, **keywords)


def test_too_many_links_are_refused():
    with pytest.raises(InputError, match="Environments times links"):
        gym.make_vec(ID, 16_000, cells=19, users_per_cell=200)


def test_the_draws_of_this_version_stay_as_they_are():
    rewards = episode(make("MultiCell", cells=7), lambda _: np.zeros(35))[1]
    assert rewards.sum() == pytest.approx(2270.3120364445144, rel=1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cells", [1, 3, 19])
def test_pettingzoos_own_tests_pass(cells):
    parallel_api_test(parallel_env(ID, cells=cells, frames=10), 30)
    parallel_seed_test(lambda: parallel_env(ID, cells=cells, frames=10), 30)
    turns = parallel_to_aec(parallel_env(ID, cells=cells, frames=2))
    turns.reset(seed=0)
    for agent in turns.agent_iter():
        turns.step(None if turns.last()[3] else turns.action_space(agent).sample())
    assert not turns.agents


def test_the_parallel_form_plays_the_gymnasium_forms_episode():
    env, local, central = parallel_env(ID), make("MultiCell", view="local"), make("MultiCell")
    (seen, first), joint, state = (
        env.reset(seed=5),
        local.reset(seed=5)[0],
        central.reset(seed=5)[0],
    )
    while env.agents:
        np.testing.assert_array_equal(np.concatenate([*seen.values()]), joint)
        np.testing.assert_array_equal(env.state(), state)
        assert state in env.state_space
        actions = {agent: env.action_space(agent).sample() for agent in env.agents}
        seen, rewards, _, truncations, infos = env.step(dict(reversed(actions.items())))
        joint, reward, _, truncated, info = local.step(np.concatenate([*actions.values()]))
        state = central.step(np.concatenate([*actions.values()]))[0]
        assert ([*rewards.values()], [*truncations.values()]) == ([reward] * 3, [truncated] * 3)
    assert infos["cell_1"].keys() == first["cell_1"].keys() == info.keys() - {"gains"}
    np.testing.assert_array_equal(infos["cell_1"]["rates"], info["rates"][4:8])
    assert seen["cell_1"].base is None


def test_misuse_of_the_parallel_form_is_named_and_changes_nothing(monkeypatch):
    env, actions = parallel_env(ID), {f"cell_{cell}": np.zeros(5) for cell in range(3)}
    for call in (env.state, lambda: env.step(actions)):
        with pytest.raises(ResetNeeded):
            call()
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    for call, cause in (
        (lambda: env.step({"cell_0": np.zeros(5)}), "an action for each"),
        (lambda: env.step(np.zeros(15)), "takes a dict"),
        (lambda: env.step(actions | {"cell_2": np.zeros(4)}), r"cell_2.*shape \(4,\)"),
        (lambda: parallel_env("TimeSharing-v0"), "one scheduler"),
        (lambda: parallel_env(ID, view="central"), r"state\(\)"),
    ):
        with pytest.raises(InputError, match=cause):
            call()
    assert data_equivalence(env.step(actions), twin.step(actions), True)
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    monkeypatch.delitem(sys.modules, "taur_gym.envs.pettingzoo_env")
    with pytest.raises(InputError, match=r"extra \[multiagent\]"):
        parallel_env(ID)
