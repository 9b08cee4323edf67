"""Files saved by a release open in every later one. Those under tests/data are never rewritten."""

import json
import shutil
from pathlib import Path

import pytest

from taur_agents import load_agent, train
from taur_agents.storage.run import Run
from taur_agents.sweep.folder import read_outcome
from taur_baselines import evaluate
from taur_baselines.leaderboard.entry import Entry


@pytest.mark.parametrize("version", [1])
def test_an_old_run_scores_as_its_old_result_says_and_resumes(version, tmp_path):
    saved = Path(__file__).parents[1] / "data" / f"format-{version}" / "run"
    then = read_outcome(saved, trained=True).result
    now = evaluate(load_agent(saved), then.env_id, then.episodes, then.seed, **then.settings)
    assert (now.score, *now.score_ci) == pytest.approx((then.score, *then.score_ci), abs=1e-4)
    train(then.env_id, shutil.copytree(saved, tmp_path / "run"), resume=True, steps=21_000)
    assert Run.read(tmp_path / "run").steps >= 21_000


def test_an_entry_of_format_2_opens_whole_and_still_names_its_run():
    data = Path(__file__).parents[1] / "data"
    entry = Entry.read(data / "format-2/entry.json")
    assert json.loads(entry.text()) == json.loads((data / "format-2/entry.json").read_text())
    [seed] = entry.cases["power_control"].seeds
    assert seed.weights_digest == load_agent(data / "format-1/run").weights_digest
