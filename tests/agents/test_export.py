"""An agent outside this package: as a torch module, traced, and in onnxruntime."""

import json

import gymnasium as gym
import numpy as np
import onnx
import onnxruntime
import pytest
import torch

from taur_agents import load_pretrained, train
from taur_baselines import evaluate
from tests.support import FLAT_TASKS

TS, CELLS = "TimeSharing-v0", "MultiCell-v0"


def observations(agent, batch, users):
    shape = (batch, users * agent.takes.get("user size", len(agent.takes["features"])))
    return np.random.default_rng(0).random(shape, np.float32)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("task", FLAT_TASKS)
def test_a_traced_agent_serves_any_batch_and_any_number_of_users(task):
    agent = load_pretrained(task)
    traced = torch.jit.trace(agent.to_module(), torch.tensor(observations(agent, 1, 8)))
    for batch, users in ((5, 8), (1, 3), (2, 40)):
        seen = observations(agent, batch, users)
        assert traced(torch.tensor(seen)).detach() == pytest.approx(
            agent.predict(seen)[0], abs=1e-5
        )


@pytest.mark.parametrize("task", FLAT_TASKS)
@pytest.mark.slow
def test_one_onnx_file_serves_any_batch_and_any_number_of_users(task, taur):
    assert taur(f"export --policy pretrained --env {task} --set frames=30 --out a.onnx")[0] == 0
    agent, session = load_pretrained(task, frames=30), onnxruntime.InferenceSession("a.onnx")
    for batch, users in ((1, 1), (1, 8), (7, 3), (2, 64)):
        seen = observations(agent, batch, users)
        seen[1:2] = 0  # nobody has coverage
        (actions,) = session.run(["action"], {"observation": seen})
        assert actions == pytest.approx(agent.predict(seen)[0], abs=1e-4)
    about = session.get_modelmeta().custom_metadata_map
    assert (about["task"], about["settings"]) == (task, '{"frames": 30}')
    assert json.loads(about["sizes"])["users"] is None
    onnx.checker.check_model("a.onnx")
    assert onnx.load("a.onnx").ir_version == 9
    exported = evaluate(
        lambda o: session.run(None, {"observation": o[None]})[0], task, 2, frames=30
    )
    assert exported.score == pytest.approx(evaluate(agent, task, 2, frames=30).score, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "keywords", "other", "sizes"),
    [
        (CELLS, {"view": "local"}, {}, {"users": 4, "rows_per_frame": 3, "cells": 1}),
        (CELLS, {}, {"cells": 6}, {"users": 12, "rows_per_frame": 1, "cells": 3}),
        ("Ofdma-v0", {"n_users": 3, "subbands": 6}, {"subbands": 12}, {"users": 3, "subbands": 6}),
    ],
)
def test_a_file_for_fixed_users_refuses_another_layout(task, keywords, other, sizes, taur):
    sets = " ".join(f"--set {key}={value}" for key, value in keywords.items())
    assert (
        taur(f"export --policy pretrained --env {task} {sets} --fixed-users --out a.onnx")[0] == 0
    )
    session = onnxruntime.InferenceSession("a.onnx")
    stored = json.loads(session.get_modelmeta().custom_metadata_map["sizes"])
    assert sizes.items() <= stored.items()
    right, wrong = (
        gym.make(f"taur_gym/{task}", **keywords | change).reset(seed=0)[0] for change in ({}, other)
    )
    rows = right.reshape(stored["rows_per_frame"], stored["users"] * stored["values_per_user"])
    expected = load_pretrained(task, **{"frames": 100} | keywords).predict(right)[0]
    assert session.run(None, {"observation": rows})[0].ravel() == pytest.approx(expected, abs=1e-3)
    with pytest.raises(Exception, match="invalid dimensions for input: observation"):
        session.run(None, {"observation": wrong[None]})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "keywords"),
    [
        ("Quantized-v0", {"action": "slots", "slots": 1}),
        ("Quantized-v0", {"action": "slots", "slots": 3}),
        ("TimeSharing-v0", {"action": "user", "rate_window": 20, "algo": "dqn"}),
        ("Ofdma-v0", {"action": "user"}),
    ],
)
def test_a_run_with_discrete_actions_is_exported(task, keywords, taur):
    agent = train(task, "run", steps=1, frames=5, **keywords)
    assert taur("export --policy run --out agent.onnx")[0] == 0
    seen = observations(agent, 5, 8)
    (actions,) = onnxruntime.InferenceSession("agent.onnx").run(None, {"observation": seen})
    assert actions.tolist() == agent.predict(seen)[0].tolist()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--policy pretrained --out a.onnx", "--env"),
        ("--policy ts --out a.onnx", "run folder or 'pretrained'"),
        (f"--policy pretrained --env {TS} --out a.txt", "ending in .onnx"),
        (f"--policy pretrained --env {TS} --out kept.onnx", "--overwrite"),
    ],
)
def test_misuse_is_named(line, cause, taur, tmp_path):
    (tmp_path / "kept.onnx").write_text("kept")
    status, _, said = taur(f"export {line}")
    assert (status, cause in said, (tmp_path / "kept.onnx").read_text()) == (2, True, "kept")
