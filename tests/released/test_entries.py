"""A result file of the release b2638fd, from before Quantized's zero was corrected."""

import json
import shutil
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.leaderboard.pages import BOARD
from taur_baselines.leaderboard.check import _check_episodes, check_case
from taur_baselines.leaderboard.entry import Entry
from taur_gym import InputError
from tests.released.observe import RELEASES

FILE = RELEASES["b2638fd"].folder / "entry.json"
CORRECTED = ["quantized_one_bit", "quantized_unequal"]


def test_it_opens_whole_and_only_the_zero_and_its_scores_change(tmp_path):
    entry = Entry.read(FILE)
    entry.save(tmp_path / "now.json")
    assert Entry.read(tmp_path / "now.json") == entry
    then, now = json.loads(FILE.read_text()), json.loads(entry.text())
    for name in CORRECTED:
        check_case(entry, name)
        assert then["cases"][name].pop("equal") != now["cases"][name].pop("equal")
        for old, new in zip(then["cases"][name]["seeds"], now["cases"][name]["seeds"], strict=True):
            assert (old.pop("score") == 1) == (new.pop("score") == 1)
    assert (then.pop("format"), now.pop("format")) == (1, 2)
    for case in now["cases"].values():
        assert {seed.pop("weights_digest") for seed in case["seeds"]} == {None}
    assert now == then


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda file: file.update(format=2), r"seeds\[0\].weights_digest is missing"),
        (lambda file: file.update(cases=[]), "cases must be an object"),
        (lambda file: file["cases"]["ns3_ofdma"].pop("seeds"), "ns3_ofdma.seeds is missing"),
        (lambda file: file["cases"]["ns3_ofdma"].update(seeds=[1]), "must be an object, not 1"),
    ],
)
def test_the_migration_hides_no_damage(change, why, tmp_path):
    document = json.loads(FILE.read_text())
    change(document)
    (tmp_path / "damaged.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=why):
        Entry.read(tmp_path / "damaged.json")


def lowered(case, key):
    case[key] = np.subtract(case[key], 0.01).tolist()


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda case: lowered(case, "equal"), "equal is"),
        (lambda case: lowered(case, "reference"), "reference is"),
        (lambda case: case["seeds"][0].update(score=0.99), "has the score"),
        (lambda case: case["settings"].update(slots=1), "settings is"),
        (lambda case: case["equal"].pop(), "31 episodes"),
    ],
)
def test_rescoring_mends_no_forgery(change, why, tmp_path):
    document = json.loads(FILE.read_text())
    change(document["cases"]["quantized_unequal"])
    (tmp_path / "forged.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=why):
        check_case(Entry.read(tmp_path / "forged.json"), "quantized_unequal")


@pytest.mark.slow
def test_it_passes_every_check(taur):
    shutil.copytree(BOARD.folder / "results", Path("board/results"))
    status, _, errors = taur("submit --check --board board", FILE)
    assert status == 0, errors


@pytest.mark.parametrize(
    ("key", "part"), [("reference", 0.006), ("reference", 0.03), ("equal", 0.006)]
)
def test_only_the_reference_in_ns3_may_differ_as_on_another_processor(key, part):
    truth = Entry.read(FILE).cases["ns3_ofdma"]
    values = getattr(truth, key).copy()
    values[5] -= part * (np.mean(truth.reference) - np.mean(truth.equal))
    is_honest = (key, part) == ("reference", 0.006)
    with nullcontext() if is_honest else pytest.raises(InputError, match=f"{key} is"):
        _check_episodes(replace(truth, **{key: values}), truth, in_ns3=True)
