"""Agents whose action is a pick or priorities."""

import numpy as np
import pytest

from taur_agents import load_agent, load_pretrained, make_vec_env, train
from taur_agents.sweep.config import read_jobs
from taur_agents.training.learner import Learner
from taur_agents.training.recipe import make_recipe
from taur_baselines import evaluate
from taur_gym import InputError
from taur_gym.tasks import make_task
from tests.support import make

QUICK = {"n_envs": 16, "curve_points": 1}


@pytest.mark.parametrize(
    ("task", "action", "form"),
    [("Ofdma-v0", "user", "a pick of users"), ("Queued-v0", "priorities", "priorities")],
)
def test_a_shipped_agent_refuses_another_form(task, action, form):
    with pytest.raises(InputError, match=f"gives shares, but here the action is {form}"):
        load_pretrained(task, action=action)


def test_dqn_tries_other_picks_beside_its_best_and_is_paid_the_difference():
    task = make_task("TimeSharing-v0", {"action": "user", "utility": "linear"})
    learner = Learner(task, make_recipe(task, "tuned", "dqn", {"learning_starts": 10**6}), 0)
    learner.learn_round()
    seen = learner.models[0].replay_buffer
    capacity, picks = seen.observations[0] ** 2, seen.actions[0, :, 0]
    best = learner.agent().predict(seen.observations[0])[0]
    assert (picks[::4] == best[::4]).all()
    assert (picks != best).any()
    lead = capacity[np.arange(len(picks)), picks] - capacity[np.arange(len(picks)), best]
    np.testing.assert_allclose(seen.rewards[0], lead / lead.std(), atol=1e-5)


def test_picks_of_sub_bands_serve_any_number_of_them(taur):
    cell = {"action": "user", "frames": 4, "n_users": 3}
    train("Ofdma-v0", "run", steps=1, hyperparameters=QUICK, subbands=4, **cell)
    agent, rng = load_agent("run", subbands=7, **cell), np.random.default_rng(0)
    seen, order = rng.random((3, 7)), rng.permutation(7)
    picks = agent.predict(seen.ravel())[0]
    assert picks in make("Ofdma", subbands=7, **cell).action_space
    assert len(set(picks)) > 1
    assert (agent.predict(seen[:, order].ravel())[0] == picks[order]).all()


@pytest.mark.parametrize(("task", "action"), [("Ofdma-v0", "user"), ("Queued-v0", "priorities")])
def test_a_vec_env_plays_as_a_single_one(task, action):
    envs, env = make_vec_env(task, 2, seed=0, action=action), make(task[:-3], action=action)
    envs.reset(), env.reset(seed=1)
    for _ in range(3):
        actions = np.array([env.action_space.sample() for _ in range(2)])
        assert envs.step(actions)[1][1] == pytest.approx(env.step(actions[1])[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "algo", "steps", "cell", "rival"),
    [
        ("TimeSharing-v0", "dqn", 50_000, {"action": "user", "rate_window": 20}, "pf"),
        ("Ofdma-v0", "ppo", 50_000, {"action": "user"}, "pf"),
        ("Queued-v0", "ppo", 100_000, {"action": "priorities"}, "max-weight"),
    ],
)
def test_an_agent_learns_to_beat_a_classic_rule(task, algo, steps, cell, rival):
    cell = cell | {"frames": 200}
    agent = train(task, algo=algo, steps=steps, hyperparameters={"curve_points": 1}, **cell)
    lead = evaluate(agent, task, 8, **cell).lead_over(evaluate(rival, task, 8, **cell))
    assert lead[1][0] > 0


@pytest.mark.parametrize(
    ("table", "cases"),
    [
        ('settings = { action = "slots" }', ["T", "Quan slots", "Queu"]),
        ('settings = { action = "shares" }', ["T", "Quan shares", "Queu"]),
        ('settings = { action = "user" }', ["T user", "Quan user", "Queu user"]),
        ('grid = { action = ["shares", "slots"] }', ["T", "Quan shares", "Quan slots", "Queu"]),
        (
            'grid = { action = ["user", "priorities"] }',
            ["T user", "Quan user", "Queu user", "Queu priorities"],
        ),
    ],
)
def test_a_sweep_gives_each_task_the_forms_that_it_has(table, cases, tmp_path):
    short = {"TimeSharing-v0": "T", "Quantized-v0": "Quan", "Queued-v0": "Queu"}
    (file := tmp_path / "sweep.toml").write_text(f"envs = {[*short]}\npolicies = ['ts']\n{table}")
    tasks = [job.task for job in read_jobs(file)]
    assert [f"{short[t.name]} {t.keywords.get('action', '')}".strip() for t in tasks] == cases
