import json

import numpy as np
import pytest

from taur_agents import load_agent, train
from taur_agents.evaluation.benchmarking import Lineup
from taur_agents.evaluation.comparing import compare, named_policy
from taur_agents.evaluation.submission import Submission
from taur_agents.training import learner as learner_module
from taur_agents.training.drawn_cells import DrawnCellsVecEnv, draws_by_size
from taur_agents.training.learner import Learner
from taur_agents.training.recipe import in_form, make_recipe
from taur_baselines import evaluate
from taur_baselines.scoring.suite import Suite
from taur_gym.envs.vector import CellVectorEnv
from taur_gym.support.errors import InputError
from taur_gym.tasks import make_task
from tests.support import random_trace

RECIPE = "standard-generalist"
SMALL = {"sizes": 2, "cells": 2, "n_envs": 100, "mix": [{"frames": 4}], "curve_points": 1}
BOARD = [
    *((name, {}) for name in ("TimeSharing-v0", "PowerControl-v0", "Quantized-v0", "MaxMin-v0")),
    *((name, {}) for name in ("DelayedFeedback-v0", "Ofdma-v0", "Queued-v0", "Deadline-v0")),
    ("TimeSharing-v0", {"rate_window": 20}),
    ("MultiCell-v0", {"view": "local"}),
]


def learner_of(name, algo, overrides=SMALL, **keywords):
    task = make_task(name, {"context": True, **keywords})
    recipe = make_recipe(task, RECIPE, algo, overrides)
    return Learner(in_form(task, recipe.action), recipe, 0)


def recorded_steps(monkeypatch):
    """The environment and the true rewards of each step to come."""
    steps, step = [], CellVectorEnv.step

    def recording(env, actions):
        outcome = step(env, actions)
        steps.append((env, outcome[1].copy()))
        return outcome

    monkeypatch.setattr(CellVectorEnv, "step", recording)
    return steps


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["ppo", "sac"])
@pytest.mark.parametrize(("name", "keywords"), BOARD)
def test_rounds_end_on_the_budget_and_every_step_is_counted(name, keywords, algo, monkeypatch):
    steps = recorded_steps(monkeypatch)
    learner = learner_of(name, algo, {"sizes": 1}, **keywords)
    learner.learn_round()
    assert learner.steps == sum(len(rewards) for _, rewards in steps)
    assert (learner.recipe.steps, 200_000 % learner.steps) == (200_000, 0)


def test_each_cell_lasts_an_episode_and_is_standardised_by_its_own_rewards(monkeypatch):
    task, rng = make_task("Queued-v0", {"context": True, "load": 0.2}), np.random.default_rng(0)
    recipe = make_recipe(task, RECIPE, "ppo", SMALL | {"n_envs": 6, "stagger": False})
    env = DrawnCellsVecEnv(draws_by_size(task, recipe, rng)[0], recipe, 0.6, rng)
    env.reset()
    steps = recorded_steps(monkeypatch)
    outcomes = [env.step(np.zeros((6, env.task.n_users))) for _ in range(8)]
    assert [one[2].all() for one in outcomes] == [False, False, False, True] * 2
    cells = list(dict.fromkeys(one for one, _ in steps))
    assert len({str(one.task.keywords) for one in cells}) == 4
    assert {one.task.keywords["load"] for one in cells} == {0.2}
    for cell, given in zip(cells[2:], outcomes[-1][1].reshape(2, 3), strict=True):
        raw = np.array([rewards for one, rewards in steps if one is cell])
        assert given == pytest.approx(0.8 * (raw[-1] - raw.mean()) / raw.std(), abs=1e-5)


@pytest.mark.parametrize("algo", ["sac", pytest.param("dqn", marks=pytest.mark.slow)])
def test_all_sizes_train_the_same_weights(algo):
    learner = learner_of("Deadline-v0", algo, SMALL | {"steps": 10**6})
    first, second = learner.models
    assert first.observation_space != second.observation_space
    learner.learn_round()
    before = learner.agent().weights
    learner.learn_round()  # the second model's turn
    assert any((before[key] != new).any() for key, new in learner.agent().weights.items())
    pairs = zip(first.policy.parameters(), second.policy.parameters(), strict=True)
    assert all(one is other for one, other in pairs)


def test_size_quantile_leaves_out_the_large_cells_unless_they_are_asked_for():
    def users(quantile, **keywords):
        task, rng = make_task("Queued-v0", keywords), np.random.default_rng(0)
        recipe = make_recipe(task, RECIPE, "ppo", {"size_quantile": quantile})
        return [draw(rng).n_users for draw in draws_by_size(task, recipe, rng)]

    assert len(users(0.5)) == len(users(1)) == 8
    assert 4 < max(users(0.5)) <= 10 < 20 < max(users(1))  # the mix's median is 8
    assert set(users(0.5, n_users=30)) == {30}


def test_without_log_weights_an_untrained_agent_acts_near_zero():
    def action(log_weights):
        learner = learner_of("PowerControl-v0", "ppo", SMALL | {"log_weights": log_weights})
        seen = CellVectorEnv(learner.task, 1).reset(seed=0)[0]
        return learner.agent().predict(seen)[0][0, : learner.task.n_users]

    assert action(True).max() == pytest.approx(0.8)
    assert np.abs(action(False)).max() < 0.3


def test_a_budget_that_runs_out_changes_neither_the_mean_nor_the_scale(monkeypatch):
    task, rng = make_task("PowerControl-v0", {"context": True}), np.random.default_rng(0)
    one_cell = {"cells": 1, "n_envs": 6, "stagger": False, "mix": [{"frames": 10}]}
    recipe = make_recipe(task, RECIPE, "ppo", SMALL | one_cell)
    env = DrawnCellsVecEnv(draws_by_size(task, recipe, rng)[0], recipe, 0.0, rng)
    env.reset()
    steps = recorded_steps(monkeypatch)
    wasteful = np.full((6, 2 * env.task.n_users), 0.3)
    last = [env.step(wasteful)[1] for _ in range(10)][-1]
    raw = np.array([rewards for _, rewards in steps])
    assert not raw[-1].any()
    assert last == pytest.approx(np.full(6, -raw[:2].mean() / raw[:2].std()), rel=1e-4)


def test_the_shortcuts_change_nothing_that_is_learned(monkeypatch):
    tiny = SMALL | {"sizes": 1, "n_envs": 4, "n_steps": 6, "batch_size": 24, "n_epochs": 2}
    calm = {"policy_kwargs": {"optimizer_kwargs": {"eps": 0.01}}}  # or Adam magnifies rounding

    def weights():
        learner = learner_of("Queued-v0", "ppo", tiny | calm)
        learner.learn_round()
        return np.concatenate([one.ravel() for one in learner.agent().weights.values()])

    monkeypatch.setattr(learner_module, "_ROUND_STEPS", 1)
    quick = weights()
    monkeypatch.setattr(learner_module, "BatchedBootstrap", lambda: None)
    monkeypatch.setattr(learner_module, "with_ready_inputs", lambda *given: given)
    assert quick == pytest.approx(weights(), abs=1e-6)


@pytest.fixture(scope="module")
def deadline_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "Deadline-v0"
    train("Deadline-v0", folder, recipe=RECIPE, steps=1000, hyperparameters=SMALL)
    return folder


def test_a_run_plays_in_its_own_form_on_the_same_episodes_and_scale(deadline_run):
    keywords = {"frames": 10, "deadline": 3, "packet_users": 2}
    task = make_task("Deadline-v0", keywords)
    policies = [named_policy(text, task) for text in (str(deadline_run), "equal")]
    ours, equal = compare(task, policies, 2).results
    told = evaluate(load_agent(deadline_run), "Deadline-v0", 2, action="priorities", **keywords)
    assert ours.per_episode == told.per_episode
    assert (ours.settings, ours.reference) == (equal.settings, equal.reference)
    on_the_form = [note for note in ours.notes if "action=" in note]
    assert on_the_form == [f"{deadline_run} played with action=priorities, as in its training."]
    shares = task.changed(action="shares")
    with pytest.raises(InputError, match="gives priorities"):
        compare(shares, [named_policy(str(deadline_run), shares)], 2)


@pytest.mark.slow
def test_a_run_resumes_and_keeps_its_form(deadline_run, tmp_path):
    for name in ("run.json", "weights.npz", "checkpoint.npz"):
        (tmp_path / name).write_bytes((deadline_run / name).read_bytes())
    train("Deadline-v0", tmp_path, resume=True, steps=2000)
    run = json.loads((tmp_path / "run.json").read_text())
    assert (run["steps"], run["settings"]) == (2000, {"context": True, "action": "priorities"})


@pytest.mark.slow
def test_the_standard_track_takes_a_run(tmp_path):
    folder = tmp_path / "Queued-v0"
    train("Queued-v0", folder, recipe=RECIPE, algo="dqn", steps=500, hyperparameters=SMALL)
    lineup = Lineup.of(Suite.named("taur-v1"), ["queued"], [str(tmp_path / "{task}")])
    Submission("standard", "DQN").check(lineup)
    users = [cell["n_users"] for cell in load_agent(folder).provenance.cells]
    assert (min(users), max(users)) == (2, 32)


def test_the_keyword_action_wins_over_the_recipes():
    task = make_task("Deadline-v0", {"action": "shares"})
    assert make_recipe(task, RECIPE, "ppo", {}).action is None


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"algo": "apg"}, "not for apg"),
        ({"algo": "sac", "action": "user"}, "continuous"),
        ({"hyperparameters": {"cells": 7}}, "multiple of cells"),
        ({"hyperparameters": {"network": "mlp"}}, "shared network"),
        ({"hyperparameters": {"body": "Trnk"}}, "Did you mean 'Trunk'"),
        ({"hyperparameters": {"body": "PacketTrunk"}}, "Deadline-v0"),
        ({"trace": random_trace()}, "no trace"),
    ],
)
def test_a_bad_request_is_named(keywords, cause):
    with pytest.raises(InputError, match=cause):
        train("TimeSharing-v0", recipe=RECIPE, **keywords)
