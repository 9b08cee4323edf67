"""A result names the weights that earned it, and the release that played."""

import copy
import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from taur_agents import Agent, load_agent, load_pretrained
from taur_baselines import evaluate
from taur_baselines.leaderboard.entry import Entry
from taur_gym import __version__

RUN = Path(__file__).parents[1] / "data/format-1/run"
LOCAL = {"view": "local", "cells": 2, "users_per_cell": 2, "frames": 3}


def nudged(agent):
    weights = copy.deepcopy(agent.weights)
    last = weights[max(weights)]
    last.flat[-1] = np.nextafter(last.flat[-1], np.float32(np.inf))
    return Agent(agent.description, weights)


def test_the_digest_is_of_the_arrays_and_not_of_their_file(tmp_path):
    agent, repacked = load_agent(RUN), shutil.copytree(RUN, tmp_path / "run")
    arrays = {name: np.array(values, order="F") for name, values in reversed(agent.weights.items())}
    np.savez_compressed(repacked / "weights.npz", **arrays)
    stream = b"".join(
        f"{k}{arrays[k].shape}".encode() + arrays[k].tobytes() for k in sorted(arrays)
    )
    assert agent.weights_digest == f"sha256:{hashlib.sha256(stream).hexdigest()[:12]}"
    assert load_agent(repacked).weights_digest == agent.weights_digest
    assert nudged(agent).weights_digest != agent.weights_digest


def test_a_result_has_the_digest_of_each_cell_s_agent():
    def digest(policy):
        return evaluate(policy, "MultiCell-v0", 1, **LOCAL).weights_digest

    one = load_pretrained("MultiCell-v0", **LOCAL)
    other = nudged(one)
    assert digest(one) == one.weights_digest
    assert digest([other, one]) == f"{other.weights_digest},{one.weights_digest}"
    assert digest([one, "equal"]) == f"{one.weights_digest},none"
    assert digest("equal") is None


@pytest.mark.slow
def test_the_table_the_report_and_the_json_name_the_weights_and_the_release(taur):
    line = "eval --policy pretrained --policy pf --episodes 2 --set frames=5"
    digest = load_pretrained("TimeSharing-v0").weights_digest
    for text in (taur(line, "--report", "report.html")[1], Path("report.html").read_text()):
        assert f"taur-gym {__version__}. Weights of pretrained: {digest}." in " ".join(text.split())
    results = json.loads(taur(line, "--json")[1])["results"]
    named = [(one["weights_digest"], one["version"]) for one in results]
    assert named == [(digest, __version__), (None, __version__)]


@pytest.mark.slow
def test_a_result_file_names_the_weights_of_each_seed(taur):
    status, _, errors = taur(
        "benchmark --policy pretrained --case time_sharing --track open --out entry.json"
    )
    assert status == 0, errors
    [seed] = Entry.read(Path("entry.json")).cases["time_sharing"].seeds
    assert seed.weights_digest == load_pretrained("TimeSharing-v0").weights_digest
