import csv
import json
import re
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import onnxruntime
import pytest
import torch
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv

from taur_agents import load_agent, load_pretrained, make_vec_env, train
from taur_agents.storage.loading import TRAINED
from taur_agents.storage.run import Run
from taur_agents.tasks.ofdma import OfdmaPhysics
from taur_agents.training.learner import Learner
from taur_agents.training.recipe import make_recipe
from taur_baselines import evaluate
from taur_gym import Trace
from taur_gym.tasks import make_task
from tests.agents.test_vec_env import assert_same_play

ID = "taur_gym/Ofdma-v0"
SMALL = {"n_users": 3, "subbands": 4, "frames": 20}
PAGE = (Path(__file__).parents[2] / "docs/ofdma.md").read_text(encoding="utf-8")


def test_it_is_a_stable_baselines3_environment():
    check_env(gym.make(ID, **SMALL).unwrapped)
    dummy = DummyVecEnv([partial(gym.make, ID, frames=4)] * 2)
    assert_same_play(make_vec_env(ID, 2, frames=4), dummy)


@pytest.mark.slow
def test_the_shipped_agent_earns_its_published_score_and_comes_from_its_command():
    published = float(re.search(r"\| `pretrained` \|(?: \S+ \|){2} (\S+)", PAGE)[1])  # "eva"
    assert evaluate(load_pretrained(ID), ID).score == pytest.approx(published, abs=2e-4)
    run = Run.read(TRAINED / "Ofdma-v0")
    recipe = make_recipe(run.inherited({}), "generalist", None, {})
    assert (type(recipe)(**run.recipe), run.seed, run.settings) == (recipe, 0, {"context": True})


@pytest.mark.parametrize("profile", ["epa", "eva", "etu"])
@pytest.mark.parametrize(("users", "subbands"), [(4, 6), (4, 25), (32, 6), (32, 25)])
def test_the_shipped_agent_plays_other_cells(users, subbands, profile):
    keywords = {"n_users": users, "subbands": subbands, "profile": profile, "frames": 10}
    assert evaluate(load_pretrained(ID), ID, 8, **keywords).score > 0.95


def test_the_shipped_agent_copes_with_ties_and_dead_users():
    rng = np.random.default_rng(0)
    capacity = np.floor(rng.exponential(np.geomspace(0.3, 3, 6)[:, None], (100, 6, 12)) * 2) / 2
    capacity[:, 2], capacity[7] = 0, 0
    trace = Trace(2**capacity - 1, tuple("abcdef"), includes_gap=True)
    assert evaluate(load_pretrained(ID), ID, trace=trace, frames=10).score > 0.95


def test_actions_follow_users_and_subbands_when_they_are_reordered():
    rng = np.random.default_rng(0)
    agent, seen = load_pretrained(ID, n_users=5, subbands=7), rng.random((5, 7)) * 2
    order = np.ix_(rng.permutation(5), rng.permutation(7))
    before, after = (agent.predict(one.ravel())[0].reshape(5, 7) for one in (seen, seen[order]))
    np.testing.assert_allclose(after, before[order], atol=1e-3)
    assert np.ptp(before) > 1


def test_the_shipped_agent_follows_each_users_concavity():
    keywords = SMALL | {"concavity": [0.03, 0.3, 3]}
    assert evaluate(load_pretrained(ID), ID, 8, **keywords).score > 0.98


def test_the_differentiable_cell_earns_what_the_simulator_does():
    keywords = SMALL | {"context": True, "concavity": [0.1, 1, 3], "mean_snr_db": [3, 9, 20]}
    agent, task = load_pretrained(ID, **keywords), make_task(ID, keywords)
    env = gym.make(ID, **keywords)
    observation, expected = env.reset(seed=4)[0], 0
    for _ in range(task.frames):
        observation, reward, *_ = env.step(agent.predict(observation)[0])
        expected += reward
    cell, span = OfdmaPhysics([task], 1, np.random.default_rng(4)), slice(None)
    network = load_agent(TRAINED / "Ofdma-v0").to_module().network  # for 12 sub-bands
    earned, _ = cell.serve(cell.outputs(network, span, None), span, None)
    assert earned.item() == pytest.approx(expected, rel=1e-5)
    equal, _ = cell.serve(torch.zeros(task.frames, 1, 12), span, None)
    assert cell.room().item() == pytest.approx((earned - equal).item() / task.frames, rel=0.03)


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_observation_of_another_length_is_not_misread_in_silence():
    cell = {"n_users": 4, "subbands": 6}
    observation = gym.make(ID, **cell).reset(seed=0)[0]
    with pytest.warns(UserWarning, match="as 2 users with subbands=12"):
        misread = load_pretrained(ID).predict(observation)[0]
    for load in (partial(load_pretrained, ID), partial(load_agent, TRAINED / "Ofdma-v0")):
        action = load(**cell).predict(observation)[0]
        np.testing.assert_allclose(action.reshape(4, 6).max(axis=0), 0.8, 1e-6)  # the best bidders
        assert np.abs(action - misread).max() > 0.5
        np.testing.assert_array_equal(load(n_users=2).predict(observation)[0], misread)


@pytest.mark.slow
@pytest.mark.parametrize("subbands", [12, 25])
def test_one_onnx_file_serves_any_batch_and_any_number_of_users(subbands, taur):
    line = f"export --policy pretrained --env Ofdma-v0 --set subbands={subbands} --out a.onnx"
    assert taur(line)[0] == 0
    session, rng = onnxruntime.InferenceSession("a.onnx"), np.random.default_rng(0)
    assert json.loads(session.get_modelmeta().custom_metadata_map["axes"]) == {"subbands": subbands}
    for batch, users in ((1, 1), (1, 8), (7, 3), (2, 64)):
        seen = 2 * rng.random((batch, users * subbands), np.float32)
        seen[-1, -subbands:] = 0  # a dead user
        agent = load_pretrained(ID, n_users=users, subbands=subbands)
        (actions,) = session.run(["action"], {"observation": seen})
        np.testing.assert_allclose(actions, agent.predict(seen)[0], atol=1e-3)
    cell = {"n_users": 5, "subbands": subbands, "frames": 20}
    exported = evaluate(lambda o: session.run(None, {"observation": o[None]})[0][0], ID, 2, **cell)
    assert exported.score == pytest.approx(evaluate(agent, ID, 2, **cell).score, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("recipe", "steps"), [("tuned", 40_000), ("generalist", 15_000)])
def test_a_short_run_learns_and_plays_other_subbands(recipe, steps, tmp_path):
    keywords = SMALL | {"concavity": [0.03, 0.3, 3]}
    train(ID, tmp_path, recipe=recipe, steps=steps, **keywords)
    assert evaluate(load_agent(tmp_path), ID, 8, **keywords | {"subbands": 6}).score > 0.85


@pytest.mark.parametrize(
    ("algo", "changes"),
    [
        ("a2c", {"branches": 1}),
        ("sac", {"learning_starts": 64}),
        ("td3", {"learning_starts": 64}),
        ("ppo", {"network": "mlp"}),
    ],
)
def test_other_algorithms_train_and_load(algo, changes, tmp_path):
    agent = train(ID, tmp_path, algo=algo, steps=512, hyperparameters=changes, **SMALL)
    observation = gym.make(ID, **SMALL).reset(seed=0)[0]
    action = agent.predict(observation)[0]
    np.testing.assert_array_equal(load_agent(tmp_path).predict(observation)[0], action)
    assert action.shape == (12,)
    assert np.ptp(action) > 0


def test_every_cell_of_a_mix_trains_the_same_weights():
    task = make_task(ID, SMALL)
    recipe = make_recipe(task, "tuned", "ppo", {"mix": [{"subbands": 2}, {"subbands": 5}]})
    learner = Learner(task, recipe, 0)
    for _ in recipe.mix:
        before = learner.agent().weights["0.first.weight"]
        learner.learn_round()
        assert (learner.agent().weights["0.first.weight"] != before).any()


@pytest.mark.slow
def test_the_commands_score_report_and_sweep(taur):
    line = "eval --env Ofdma-v0 --set frames=10 --set subbands=5 --episodes 4"
    status, output, _ = taur(f"{line} --policy pretrained --policy ofdma --json --report r.html")
    agent, optimum = (result["score"] for result in json.loads(output)["results"])
    assert (status, 0.95 < agent < 1, optimum) == (0, True, pytest.approx(1, abs=1e-5))
    assert "Shares beside the reference" in Path("r.html").read_text(encoding="utf-8")

    Path("s.toml").write_text(
        'envs = ["Ofdma-v0"]\nseeds = [0]\nepisodes = 4\npolicies = ["ts"]\n'
        'settings = { frames = 10, n_users = 3 }\ngrid = { profile = ["flat", "etu"] }\n'
        "agents = [{ steps = 512 }]\n"
    )
    assert taur("sweep s.toml --out out --workers 1")[0] == 0
    rows = list(csv.DictReader(Path("out/results.csv").read_text(encoding="utf-8").splitlines()))
    scores = {(row["set_profile"], row["policy"]): float(row["score"]) for row in rows}
    assert len(scores) == 4
    assert scores["etu", "ts"] < 0.3 < 0.9999 < scores["flat", "ts"]
