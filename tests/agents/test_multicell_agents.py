"""Training on `MultiCell-v0`, and its shipped agents."""

import re
import runpy
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch

from taur_agents import load_agent, load_pretrained, train
from taur_agents.networks.shared import Architecture
from taur_agents.storage.loading import pretrained_folder
from taur_agents.storage.run import Run
from taur_agents.tasks.multicell import MultiCellPhysics, MultiCellTraining
from taur_agents.training.recipe import Recipe, make_recipe
from taur_baselines import evaluate
from taur_gym import InputError, parallel_env
from taur_gym.tasks import make_task
from tests.support import episode, make

ID, ROOT = "MultiCell-v0", Path(__file__).parents[2]
each_view = pytest.mark.parametrize("view", ["central", "local"])


def observations(frames=6, **keywords):
    return episode(make("MultiCell", frames=frames, **keywords))[0]


@each_view
def test_the_differentiable_network_earns_what_the_simulator_pays(view):
    frames = {"central": 8, "local": 16}[view]
    # With one frame fewer, the simulator draws as many frames at once, and so the same ones.
    keywords = {"view": view, "context": True, "concavity": [0.05, 2], "users_per_cell": 2}
    task = make_task(ID, keywords | {"frames": frames - 1})
    torch.manual_seed(0)
    actor = MultiCellTraining.network(
        Architecture(task.layout.names, 8, 2, task.layout.axes), 1
    ).actor(True)
    for weights in actor.parameters():
        weights.data.normal_(0, 0.25)
    network, simulator = (
        MultiCellPhysics([task], 1, np.random.default_rng(0)),
        task.simulator(6),
    )
    simulator.reset(np.arange(6), [np.random.default_rng(0)] * 6, None)
    powers = set()
    with torch.no_grad():
        for span in network.spans():
            ours, paid = network.serve(network.outputs(actor, span, None), span, None)[0], 0
            for _ in range(span.start, span.stop):
                rewards, info = simulator.step(
                    actor(torch.tensor(simulator.observe())).double().numpy()
                )
                paid, powers = paid + rewards, powers | {*info["power"].ravel()}
            assert ours.numpy() == pytest.approx(paid, rel=1e-3)
    assert len(powers) > 10


@pytest.mark.slow
@each_view
def test_the_generalist_recipe_learns_and_its_agent_fits_any_size(view, tmp_path):
    train(ID, tmp_path, recipe="generalist", steps=30_000, frames=4, view=view)
    agent = load_agent(tmp_path)
    assert evaluate(agent, ID, 8, frames=4, view=view, cells=2, users_per_cell=9).score > 0.4
    with pytest.raises(InputError, match="does not fit"):
        evaluate(agent, ID, view={"central": "local", "local": "central"}[view])


@pytest.mark.slow
@each_view
@pytest.mark.parametrize(
    "choice",
    [{"algo": algo} for algo in ("ppo", "a2c", "sac", "td3")]
    + [{"recipe": recipe} for recipe in ("stock", "mixed")],
    ids=lambda choice: next(iter(choice.values())),
)
def test_every_algorithm_and_recipe_runs(view, choice):
    agent = train(ID, steps=1100, frames=3, view=view, context=True, **choice)
    result = evaluate(agent, ID, 1, frames=3, view=view)
    sees_all = choice == {"recipe": "stock"} and view == "local"
    assert ("not decentralised" in " ".join(result.notes)) == sees_all
    assert 0 < result.objective <= result.reference


@each_view
def test_a_shipped_agent_comes_from_its_command_and_serves_any_size(view):
    task = make_task(ID, {"view": view})
    run = Run.read(pretrained_folder(task))
    assert (Recipe(**run.recipe), run.seed) == (make_recipe(task, "generalist", None, {}), 0)
    for cells, users in ((1, 7), (2, 100), (19, 1)):
        size = {"view": view, "cells": cells, "users_per_cell": users}
        agent = load_pretrained(ID, **size)
        earned, equal = (
            episode(make("MultiCell", frames=20, **size), act)[1].mean()
            for act in (lambda o: agent.predict(o)[0], lambda _: np.zeros(cells * (users + 1)))  # noqa: B023
        )
        assert earned > equal


def test_the_local_agent_acts_in_each_cell_as_it_would_alone():
    agent, seen = load_pretrained(ID, view="local"), observations(view="local")
    alone = np.hstack([agent.predict(part)[0] for part in np.split(seen, 3, axis=1)])
    assert agent.predict(seen)[0] == pytest.approx(alone, abs=1e-5)
    assert agent.predict(seen[0])[0] == pytest.approx(alone[0], abs=1e-5)
    told = parallel_env(ID, cells=7, context=True)
    assert told.features[-1] == "log_cells"
    assert told.reset()[0]["cell_0"] in told.observation_space("cell_0")


@pytest.mark.slow
def test_the_shipped_agents_earn_their_published_scores_and_meet_their_targets():
    page = (ROOT / "docs/multicell.md").read_text(encoding="utf-8")
    central = evaluate(load_pretrained(ID), ID)
    seven = {"cells": 7, "view": "local"}
    local = evaluate(load_pretrained(ID, **seven), ID, **seven)
    published = re.findall(r"\| `pretrained` \| (0\S+) \| (\S+) \|", page)
    assert central.score == pytest.approx(float(published[0][0]), abs=1e-3)
    assert local.score == pytest.approx(float(published[1][1]), abs=1e-3)
    assert central.score > 0.95
    for rule in ("ts", "pricing"):
        assert local.lead_over(evaluate(rule, ID, **seven))[1][0] > 0


@pytest.mark.slow
@each_view
def test_an_exported_agent_serves_any_batch_and_any_number_of_users(view, taur):
    line = f"export --policy pretrained --env {ID} --set view={view} --set cells=4 --out a.onnx"
    assert taur(line)[0] == 0
    session = onnxruntime.InferenceSession("a.onnx")
    for users, frames in ((1, 1), (4, 6), (30, 2)):
        size = {"view": view, "cells": 4, "users_per_cell": users}
        seen = observations(frames, **size)[1:]
        expected = load_pretrained(ID, **size).predict(seen)[0]
        rows = seen.reshape(frames * (4 if view == "local" else 1), -1)
        (actions,) = session.run(None, {"observation": rows})
        assert actions.reshape(frames, -1) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("plain_pettingzoo", r"6\.1 .*utility per frame: \d"),
        pytest.param("train_pettingzoo", r"score 0\.[4-9]", marks=pytest.mark.slow),
    ],
)
def test_an_example_runs(name, printed, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert re.search(printed, capsys.readouterr().out, re.DOTALL)
