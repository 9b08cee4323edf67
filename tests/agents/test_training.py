import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from taur_agents import load_agent, train
from taur_agents.storage.run import Run, read_arrays
from taur_agents.training.apg import ApgLearner
from taur_agents.training.learner import Learner
from taur_agents.training.recipe import make_recipe
from taur_baselines import TrainingMix, evaluate
from taur_gym import InputError, LogUtility
from taur_gym.channels.fading import Rayleigh
from taur_gym.tasks import make_task
from tests.support import random_trace, trace_of

TS = "TimeSharing-v0"
ONE_SLOT = {"action": "slots", "slots": 1}


def learner_for(task, algo="ppo", overrides=None, recipe="tuned", **keywords):
    settings = make_task(task, keywords)
    return Learner(settings, make_recipe(settings, recipe, algo, overrides or {}), 0)


def same(first, second):
    return first.keys() == second.keys() and all((first[k] == second[k]).all() for k in first)


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.slow
def test_300k_steps_reach_the_optimum(seed):
    assert evaluate(train(TS, steps=300_000, seed=seed), TS).score >= 0.99


@pytest.mark.parametrize(
    ("task", "least"), [("PowerControl-v0", 0.85), ("MaxMin-v0", 0.8), ("Queued-v0", 0.4)]
)
@pytest.mark.slow
def test_learned_prices_teach_the_tasks_that_span_frames(task, least):
    learner = learner_for(task, overrides={"steps": 120_000})
    while learner.progress < 1:
        learner.learn_round()
    assert evaluate(learner.agent(), task, 4).score > least


def test_training_never_calls_a_solver():
    learners = [learner_for(task) for task in ("PowerControl-v0", "MaxMin-v0", "Queued-v0", TS)]
    files = set()
    sys.setprofile(lambda frame, *_: files.add(Path(frame.f_code.co_filename)))
    try:
        for learner in learners:
            learner.learn_round()
    finally:
        sys.setprofile(None)
    assert any(path.name == "shaping.py" for path in files)
    assert not [path for path in files if "taur_baselines" in path.parts]


def test_the_same_seed_gives_the_same_run(small_run):
    again, other = (train(TS, steps=8192, frames=20, seed=seed) for seed in (0, 1))
    assert same(again.weights, load_agent(small_run).weights)
    assert not same(again.weights, other.weights)


@pytest.mark.parametrize("network", ["shared", "mlp"])
@pytest.mark.parametrize(
    ("algo", "task", "keywords", "more"),
    [
        ("ppo", "PowerControl-v0", {}, {}),
        ("ppo", "Quantized-v0", {"action": "slots", "slots": 3}, {}),
        ("ppo", "Queued-v0", {}, {"branches": 1, "gamma": 0.9}),
        ("a2c", "Queued-v0", {}, {}),
        ("sac", "PowerControl-v0", {}, {"learning_starts": 64, "ent_coef": "auto"}),
        ("td3", "MaxMin-v0", {}, {"learning_starts": 64}),
        ("dqn", "Quantized-v0", ONE_SLOT, {"learning_starts": 64}),
    ],
)
def test_plain_weights_act_and_resume_as_the_model_does(algo, task, keywords, more, network):
    learner, fresh = (
        learner_for(task, algo, more | {"network": network}, **keywords) for _ in "ab"
    )
    learner.learn_round()
    model, agent = learner.models[0], learner.agent()
    observations = model.env.reset()
    expected = model.predict(observations, deterministic=True)[0]
    assert agent.predict(observations)[0] == pytest.approx(expected, abs=1e-6)
    assert agent.predict(observations[0])[0] in model.action_space
    assert not same(fresh.agent().weights, agent.weights)
    fresh.restore(learner.state())
    assert same(fresh.state(), learner.state())
    fresh.learn_round()


def test_the_shared_network_treats_users_alike_in_any_number(small_run):
    agent, rng = load_agent(small_run), np.random.default_rng(0)
    for users in (1, 5, 100):
        observation, order = rng.random(users), rng.permutation(users)
        assert agent.predict(observation[order])[0] == pytest.approx(
            agent.predict(observation)[0][order], abs=1e-5
        )


def test_training_sees_nothing_of_the_last_30_percent_of_a_trace(tmp_path):
    snr = random_trace(100).snr
    other = trace_of(np.vstack([snr[:70], 9 * snr[70:]]))
    agent = train(TS, tmp_path / "run", steps=4096, trace=other, frames=20)
    assert same(agent.weights, train(TS, steps=4096, trace=trace_of(snr), frames=20).weights)
    assert "last 30%" in evaluate(load_agent(tmp_path / "run"), TS, trace=other).notes[0]
    with pytest.raises(InputError, match="give --trace again"):
        train(TS, tmp_path / "run", resume=True)
    with pytest.raises(InputError, match=r"Cannot resume .* trace="):
        train(TS, tmp_path / "run", resume=True, trace=trace_of(snr))


def test_a_run_folder_is_plain_data_with_logs(small_run):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    run = json.loads((small_run / "run.json").read_text())
    assert (run["format"], run["settings"], run["steps"]) == (1, {"frames": 20}, 8192)
    assert {"taur-gym", "torch"} <= run["versions"].keys()
    assert all(
        array.dtype != object for f in small_run.glob("*.npz") for array in read_arrays(f).values()
    )
    logged = EventAccumulator(str(small_run / "tensorboard")).Reload().Scalars("validation/score")
    assert [event.value for event in logged] == pytest.approx([p["score"] for p in run["curve"]])


def test_ctrl_c_leaves_a_run_that_can_be_scored_and_resumed(tmp_path):
    def interrupt(_, done, __):
        if done >= 3000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(TS, tmp_path, steps=8192, frames=20, progress=interrupt)
    stopped = Run.read(tmp_path)
    assert (stopped.steps, stopped.finished) == (3072, False)
    assert evaluate(load_agent(tmp_path), TS, 4).score > 0
    train(TS, tmp_path, resume=True)
    resumed = Run.read(tmp_path)
    assert resumed.steps == 8192
    assert resumed.curve[:3] == stopped.curve[:3]
    assert (np.diff([point["steps"] for point in resumed.curve]) > 0).all()


@pytest.mark.slow
def test_a_killed_run_resumes(tmp_path):
    command = [sys.executable, "-m", "taur_gym", "train", "--set", "frames=20", "--steps", "200000"]
    with subprocess.Popen(
        [*command, "--out", tmp_path], stderr=subprocess.PIPE, text=True
    ) as process:
        assert [next(process.stderr) for _ in range(2)][1].startswith("score")
        process.kill()
    steps = Run.read(tmp_path).steps
    assert 0 < steps < 200_000
    assert evaluate(train(TS, tmp_path, resume=True, steps=steps + 4096), TS, 4).score > 0.5


def test_a_run_is_replaced_only_when_asked(small_run, tmp_path):
    folder = shutil.copytree(small_run, tmp_path / "run")
    before = (folder / "run.json").read_bytes()
    for keywords, cause in [
        ({}, "holds a run already"),
        ({"resume": True, "seed": 1}, "with seed=1: it has 0"),
        ({"resume": True, "n_users": 3}, "with n_users=3"),
        ({"resume": True, "recipe": "stock"}, "Cannot resume"),
        ({"overwrite": True, "hyperparameters": {"lr": 1}}, "Unknown ppo hyperparameter"),
    ]:
        with pytest.raises(InputError, match=cause):
            train(TS, folder, **keywords)
    assert (folder / "run.json").read_bytes() == before
    with pytest.raises(InputError, match="not an empty folder"):
        train(TS, tmp_path)
    train(TS, folder, overwrite=True, steps=512, frames=5)
    assert Run.read(folder).steps == 512
    assert len(list((folder / "tensorboard").iterdir())) == 1


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("room", [0, 1, 2])
def test_overwriting_on_a_full_disk_keeps_the_old_run(small_run, tmp_path, monkeypatch, room):
    def fill(_):
        if next(files) == room:
            raise OSError(errno.ENOSPC, "No space left on device")

    folder = shutil.copytree(small_run, tmp_path / "run")
    before, files = contents(folder), iter(range(3))
    monkeypatch.setattr(os, "fsync", fill)
    with pytest.raises(OSError, match="No space left"):
        train(TS, folder, overwrite=True, steps=512, frames=5, seed=1)
    assert contents(folder) == before


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_failure_at_the_start_changes_nothing(small_run, tmp_path, monkeypatch, overwrite):
    folder = tmp_path / "runs" / "run"
    if overwrite:
        shutil.copytree(small_run, folder)
    before = contents(tmp_path)
    monkeypatch.setattr(Learner, "learn_round", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        train(TS, folder, overwrite=overwrite, frames=5)
    assert contents(tmp_path) == before


def test_a_folder_takes_one_training_at_a_time(tmp_path):
    def train_another(*_):
        for flags in ({}, {"overwrite": True}, {"resume": True}):
            with pytest.raises(InputError, match="Another command is writing"):
                train(TS, tmp_path, steps=1, frames=6, **flags)

    (tmp_path / ".weights.npz.0a1b2c3d.partial").touch()  # as a killed one may leave
    train(TS, tmp_path, steps=1, frames=5, progress=train_another)
    assert Run.read(tmp_path).settings == {"frames": 5}


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("run.json", lambda data: data[:200], "damaged"),
        ("run.json", lambda data: b"[]", "damaged"),
        ("run.json", lambda data: data.replace(b'"curve"', b'"c"'), "'curve' is missing"),
        ("run.json", lambda data: data.replace(b'"format": 1', b'"format": 2'), "Upgrade"),
        ("run.json", lambda data: data.replace(b'try": []', b'try": [1]'), "'ancestry' is wrong"),
        ("run.json", lambda data: data.replace(b"Trunk", b"Other"), "does not match"),
        ("weights.npz", lambda data: data[:2000], "cut short"),
        ("weights.npz", lambda data: b"", "cut short"),
        ("checkpoint.npz", lambda data: data[:2000], "cut short"),
    ],
)
def test_a_damaged_or_newer_run_is_named(small_run, tmp_path, name, change, cause):
    folder = shutil.copytree(small_run, tmp_path / "run")
    (folder / name).write_bytes(change((folder / name).read_bytes()))
    with pytest.raises(InputError, match=cause):
        train(TS, folder, resume=True) if name == "checkpoint.npz" else load_agent(folder)


def test_pickled_weights_are_never_loaded(small_run, tmp_path):
    folder = shutil.copytree(small_run, tmp_path / "run")
    np.savez(folder / "weights.npz", weights=np.array([{}]))
    with pytest.raises(InputError, match="plain arrays"):
        load_agent(folder)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"algo": "dqn"}, "action=slots and slots=1"),
        ({"algo": "ppp"}, "Did you mean 'ppo'"),
        ({"steps": 0}, "steps"),
        ({"seed": -1}, "seed"),
        ({"hyperparameters": {"gamma": 0.9}}, "branches=1"),
        ({"hyperparameters": {"n_envs": 6}}, "multiple of branches"),
        ({"hyperparameters": {"batch_size": 1}}, "refuses"),
        ({"hyperparameters": {"n_epochs": "many"}}, "n_epochs"),
        ({"hyperparameters": {"n_epochs": 0}}, "n_epochs"),
        ({"hyperparameters": {"noise": 0.1}}, "two numbers"),
        ({"recipe": "mixed", "algo": "sac"}, "mix of cells"),
        ({"trace": random_trace(), "trace_split": "test"}, "first 70%"),
    ],
)
def test_a_bad_request_is_named_before_anything_is_written(keywords, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        train(TS, tmp_path / "run", **keywords)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("task", "keywords"),
    [
        (TS, {"mean_snr_db": [0, 5, 10, 20]}),
        (TS, {"utility": LogUtility([0.1, 1, 1, 2]), "fading": Rayleigh(0.5)}),
        ("Queued-v0", {"load": [0.1, 0.1, 0.2, 0.2]}),
        ("MultiCell-v0", {"concavity": [0.1, 0.1, 1, 1], "cells": 2}),
    ],
)
def test_a_list_for_the_users_fixes_their_number_in_a_generalists_cells(task, keywords):
    users = [make_task(task, TrainingMix(task).draw(s, **keywords)).n_users for s in range(9)]
    assert set(users) == {4 * keywords.get("cells", 1)}
    small = {"width": 4, "depth": 1, "n_envs": 2}
    settings = make_task(task, keywords | {"frames": 5, "context": True})
    learner = ApgLearner(settings, make_recipe(settings, "generalist", None, small), 0)
    for _ in range(3):
        learner.learn_round()
    assert learner.steps > 0


def test_a_whole_hyperparameter_may_be_written_as_a_float():
    learner = learner_for(TS, overrides={"n_epochs": 2.0, "n_steps": 4e0})
    learner.learn_round()
    assert learner.steps == 4 * 256


def test_an_agent_that_does_not_fit_says_how(small_run):
    with pytest.raises(InputError, match="trained with task TimeSharing-v0"):
        evaluate(load_agent(small_run), "Queued-v0")
    with pytest.raises(InputError, match="log_concavity"):
        evaluate(load_agent(small_run), TS, concavity=[1, 2])
    with pytest.raises(InputError, match="n_users 8, but here it would have 4"):
        evaluate(learner_for(TS, recipe="stock").agent(), TS, n_users=4)
