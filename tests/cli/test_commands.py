import errno
import json
import os
import shutil
from pathlib import Path

import gymnasium as gym
import pytest
from stable_baselines3 import A2C, DQN, PPO, SAC, TD3

from taur_agents import load_agent
from taur_agents.storage.run import Run
from taur_baselines import evaluate
from taur_gym.cli.environment import assignments
from taur_gym.support.files import locked
from tests.support import results

SHORT = "--set frames=10 --episodes 4"


def test_eval_prints_what_evaluate_returns(taur):
    expected = evaluate("max-rate", "Queued-v0", 4, 3, frames=10, mean_snr_db=[0, 10])
    line = f"eval --env Queued-v0 --set mean_snr_db=0,10 --seed 3 --policy max-rate {SHORT}"
    assert results(taur, line) == [json.loads(json.dumps(expected.to_dict()))]
    table = taur(line)[1]
    assert f"{expected.score:.4f}" in table
    assert "an upper bound" in table
    assert "dropped" in table


def test_a_narrow_terminal_loses_no_number(taur, monkeypatch):
    line = f"eval --env Queued-v0 --policy ts {SHORT}"
    wide = taur(line)[1]
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("COLUMNS", "60")
    narrow = taur(line)[1]
    row = next(line for line in wide.splitlines() if line.startswith("ts"))
    assert all(word in narrow for word in row.split())
    assert [len(line) <= 60 for line in narrow.splitlines() if line.startswith("ts")] == [True] * 2


def test_a_users_own_module_may_print_without_spoiling_the_json(taur):
    Path("mine.py").write_text("print('hello')\ndef act(observation):\n    return 0 * observation")
    assert results(taur, f"eval --policy mine:act {SHORT}")[0]["score"] == 0


@pytest.mark.parametrize("algorithm", [PPO, A2C, SAC, TD3, DQN])
def test_a_stable_baselines_zip_is_scored(taur, algorithm):
    keywords = {"action": "slots", "slots": 1} if algorithm is DQN else {}
    small = {} if algorithm in (PPO, A2C) else {"buffer_size": 10}
    model = algorithm("MlpPolicy", gym.make("taur_gym/Quantized-v0", **keywords), **small)
    model.save("model.zip")
    sets = " ".join(f"--set {key}={value}" for key, value in keywords.items())
    (result,) = results(taur, f"eval --env Quantized-v0 {sets} --policy model.zip {SHORT}")
    assert (
        result["objective"] == evaluate(model, "Quantized-v0", 4, frames=10, **keywords).objective
    )


def test_a_run_brings_its_environment_and_puts_all_on_the_unseen_part_of_its_trace(taur):
    Path("snr.txt").write_text("3 9\n5 1\n8 2\n" * 20)
    trace = "--trace snr.txt --unit db"
    status, _, errors = taur(
        f"train --env MaxMin-v0 --set concavity=1 {trace} --steps 512 --out run"
    )
    assert (status, "first 70%" in errors) == (0, True)
    for result in results(taur, f"eval {trace} --policy ts --policy run"):
        assert (result["env_id"], result["frames"]) == ("taur_gym/MaxMin-v0", 18)
        assert result["settings"]["concavity"] == 1
        assert "last 30%" in " ".join(result["notes"])
    assert taur(f"train {trace} --steps 1024 --out run --resume")[0] == 0
    assert Run.read(Path("run")).steps == 1024


def test_the_benchmark_takes_the_cases_that_a_policy_fits(taur, small_run):
    status, output, errors = taur("benchmark --json --policy", small_run)
    assert (status, json.loads(output)["cases"]) == (0, ["time_sharing", "time_sharing_32"])
    assert "taur-v1" in errors
    shutil.copytree(small_run, "runs/time_sharing")
    (result,) = results(taur, "benchmark --case time_sharing --policy runs/{case}")
    assert result["score"] == evaluate(load_agent(small_run), "TimeSharing-v0", 64, 1).score


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("eval --env TimeShare-v0", "Did you mean 'TimeSharing-v0'"),
        ("eval --set n_user=3", "Did you mean 'n_users'"),
        ("eval --set seed=3", "Unknown setting"),
        ("eval --set n_users", "KEY=VALUE"),
        ("eval --set n_users=many", "n_users must be"),
        ("eval --set trace=7", "trace"),
        ("eval --policy tss", "Did you mean 'ts'"),
        ("eval --policy runs/none", "no run folder"),
        ("eval --policy .", "has no run.json"),
        ("eval --policy notes.txt", "not a model"),
        ("eval --policy none:act", "Cannot load"),
        ("eval --policy math:pi", "A policy is"),
        ("eval --policy qtsl", "runs on Quantized-v0"),
        ("eval --trace none.txt", "none.txt"),
        ("eval --report notes.txt", "would replace notes.txt"),
        ("eval --unit db", "need --trace"),
        (f"eval --policy ts {SHORT} --report notes.txt/report.html", "Cannot write"),
        ("train --out notes.txt", "not an empty folder"),
        ("train --out notes.txt/run", "Not a directory"),
        ("train --out none --resume", "does not exist"),
        ("train --out run --hp lr=1", "learning_rate"),
        ("sweep none.toml --out out", "none.toml"),
        ("benchmark --policy ts --case queue", "Did you mean 'queued'"),
        ("benchmark --policy jtpc --case queued", "runs on PowerControl-v0"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(taur, line, cause):
    Path("notes.txt").write_text("notes")
    status, _, errors = taur(line)
    assert (status, len(errors.splitlines())) == (2, 1)
    assert cause in errors


def test_a_full_disk_keeps_the_last_save(taur, monkeypatch):
    room = iter(range(7))

    def fill(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill)
    status, _, errors = taur("train --set frames=5 --steps 8192 --out run")
    assert (status, "No space left" in errors) == (2, True)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    assert "stopped after" in results(taur, "eval --policy run")[0]["notes"][0]
    assert taur("train --out run --resume")[0] == 0


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("demo --out demo", "demo/cell"),
        ("export --policy pretrained --env Queued-v0 --overwrite --out a.onnx", "a.onnx"),
    ],
)
def test_a_place_that_another_command_is_writing_is_refused(taur, line, file):
    with locked(file):
        status, _, errors = taur(line)
    assert (status, "Another command is writing" in errors) == (2, True)


def test_values_are_read_as_people_type_them():
    typed = ["a=3", "b=1e-3", "c=[1, 2]", "d=0,-5.5", "e=None", "f=alpha-fair", "g = .5", "h=True"]
    assert list(assignments("--set", typed).values()) == [
        3,
        1e-3,
        [1, 2],
        [0, -5.5],
        None,
        "alpha-fair",
        0.5,
        True,
    ]
