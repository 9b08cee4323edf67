"""The ns-3 tasks as Gymnasium environments, and everywhere else that a task works."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from stable_baselines3.common.env_checker import check_env as sb3_check_env

from taur_agents import load_pretrained
from taur_baselines import RegretWrapper, evaluate, make_policy
from taur_baselines.scoring.evaluator import Evaluator
from taur_gym import InputError
from taur_gym.ns3.process import Process
from taur_gym.tasks import make_task
from tests.support import episode, make, trace_of

pytestmark = [pytest.mark.ns3, pytest.mark.usefixtures("ns3")]
both = pytest.mark.parametrize("task", ["Ns3TimeSharing", "Ns3Ofdma"])
TS = "taur_gym/Ns3TimeSharing-v0"


@both
@pytest.mark.filterwarnings("error")
def test_the_checkers_pass(task):
    with make(task, frames=20, n_users=3, render_mode="rgb_array") as env:
        check_env(env)
        sb3_check_env(env)


@both
def test_reset_gives_the_keys_of_a_step(task):
    with make(task, n_users=2) as env:
        first, later = env.reset(seed=0)[1], env.step(env.action_space.sample())[4]
    assert data_equivalence(first, {key: 0 * values for key, values in later.items()})


@both
def test_spaces_are_those_of_the_model_task(task):
    keywords = {"concavity": [0.1, 1, 10]}
    live, model = make(task, **keywords), make(task.removeprefix("Ns3"), **keywords)
    assert live.features == model.features
    assert (live.observation_space, live.action_space) == (
        model.observation_space,
        model.action_space,
    )


@both
def test_a_seed_repeats_and_every_policy_meets_the_same_channel(task, monkeypatch):
    keywords = {"frames": 20, "shadowing_db": 4, "doppler_hz": 50}
    env = make(task, **keywords)
    observations, rewards, info = episode(env, seed=3)
    monkeypatch.setenv("NS_ATTRIBUTE_DEFAULT", "ns3::LteAmc::AmcModel=PiroEW2010")
    np.testing.assert_equal(episode(env, seed=3), (observations, rewards, info))
    assert not np.allclose(episode(env, seed=4)[2]["snr"], info["snr"])
    np.testing.assert_allclose(rewards, np.log1p(info["rates"] / 0.1).sum(axis=1))
    zeros = np.zeros(env.action_space.shape)
    for scheduler in (None, "pf", "rr", "mt"):
        other = make(task, scheduler=scheduler, **keywords)
        seen, earned, told = episode(other, lambda _: zeros, seed=3)
        np.testing.assert_array_equal(told["snr"], info["snr"])
        np.testing.assert_array_equal(seen, observations)
        assert not np.allclose(earned, rewards)


@both
@pytest.mark.parametrize("limit", [None, 2])
def test_the_vector_environment_plays_what_single_ones_play(task, limit):
    keywords = {"n_users": 2, "frames": 3, "max_episode_steps": limit}
    envs = [
        gym.make_vec(f"taur_gym/{task}-v0", 2, mode, **keywords)
        for mode in ("vector_entry_point", "sync")
    ]
    np.testing.assert_equal(*(env.reset(seed=1) for env in envs))
    for _ in range(8):
        actions = envs[0].action_space.sample()
        np.testing.assert_equal(*(env.step(actions) for env in envs))
    for env in envs:
        env.close()


def test_all_simulators_are_set_to_work_before_any_is_waited_for(monkeypatch):
    calls = []
    for method in (Process.send, Process.receive):

        def logged(self, value, method=method):
            calls.append(method.__name__)
            return method(self, value)

        monkeypatch.setattr(Process, method.__name__, logged)
    env = gym.make_vec(TS, 3, n_users=1, frames=1)
    env.reset()
    env.step(env.action_space.sample())
    assert calls == (["send"] * 3 + ["receive"] * 3) * 2
    with pytest.raises(InputError, match="ns-3 processes is 257"):
        gym.make_vec(TS, 257)


@both
def test_the_shipped_agent_scores_well_and_only_matched_pf_can_lead_it(task):
    evaluator = Evaluator(make_task(f"{task}-v0", {}), episodes=8)
    agent = evaluator.score(load_pretrained(f"{task}-v0"), "agent")
    assert agent.reference_kind == "rule"
    assert agent.score > 0.9
    for name in ("ns3-pf", "ns3-rr", "ns3-mt"):
        assert agent.lead_over(evaluator.score(name, name))[1][0] > 0
    low, high = agent.lead_over(evaluator.score("ns3-pf-matched", "matched"))[1]
    assert low > 0 if task == "Ns3TimeSharing" else high < 0


def test_ns3s_schedulers_are_never_silently_replaced_by_equal_shares():
    env = make("Ns3TimeSharing", frames=5)
    with pytest.raises(InputError, match="scheduler='pf'"):
        make_policy("ns3-pf", env).predict(env.observation_space.sample())
    with pytest.raises(InputError, match="score the policy ns3-rr"):
        evaluate("ts", TS, scheduler="rr")
    with pytest.raises(InputError, match="no optimum is known"):
        RegretWrapper(env)
    assert evaluate("ns3-mt", TS, 1, trace=trace_of(np.tile([3, 99], (5, 1)))).worst_utility == 0


@both
def test_training_starts_from_the_model_tasks_agent_and_the_run_plays_in_both(task, taur):
    model, small = task.removeprefix("Ns3"), "--set frames=16 --set n_users=2"
    line = f"train --env {task}-v0 {small} --start-from pretrained --steps 1 --hp n_envs=8 --out r"
    assert taur(line)[0] == 0
    status, output, _ = taur("eval --policy r --policy ns3-pf --episodes 2 --report r.html")
    assert status == 0
    assert "a rule, since no optimum is known" in output
    assert Path("r.html").read_text(encoding="utf-8").count("<img") == 5
    output = taur(f"eval --env {model}-v0 --policy r --episodes 2 --set frames=50 --json")[1]
    assert json.loads(output)["results"][0]["score"] > 0.8


def test_a_sweep_runs(taur):
    Path("s.toml").write_text(
        'envs = ["Ns3TimeSharing-v0"]\nseeds = [0]\nepisodes = 2\npolicies = ["ns3-rr"]\n'
        "settings = { frames = 32, n_users = 2 }\n"
        'agents = [{ steps = 1, hp = { n_envs = 4, start_from = "pretrained" } }]\n'
    )
    status, output, errors = taur("sweep s.toml --out s")
    assert status == 0, errors
    assert "ns3-rr" in output


def test_a_trace_is_scored_in_windows_of_its_own_time():
    result = evaluate("ns3-rr", TS, episodes=2, trace="sample", frames=20)
    assert result.episodes == 2
    assert "In ns-3 each frame of the trace lasts 1 ms." in result.notes


def test_taur_ns3_reports_and_checks(taur, wrapped):
    status, output, _ = taur("ns3")
    assert status == 0
    assert "were granted 50%, 30%, 20%" in output
    wrapped('exec "$ns3" "$@" --scheduler=ns3::RrFfMacScheduler')
    status, _, errors = taur("ns3")
    assert status == 1
    assert "does not behave as expected" in errors
    wrapped("echo one >&2; echo two >&2; exit 3")
    assert taur("ns3")[2].endswith("Its last output:\n    one\n    two\n")
