"""Everything released keeps working: compared with what the release itself recorded."""

import csv
import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence

from taur_agents import load_agent
from taur_baselines import evaluate
from tests.released import observe


def recorded(release, name):
    return json.loads((release.folder / f"{name}.json").read_text())


def each(name, field):
    """Runs a test for every one of the `field` of every release."""
    found = [
        pytest.param(release, one, id=f"{commit}-{one}")
        for commit, release in observe.RELEASES.items()
        for one in getattr(release, field)
    ]
    return pytest.mark.parametrize(("release", name), found)


each_release = pytest.mark.parametrize("release", observe.RELEASES.values(), ids=observe.RELEASES)


@each("case", "cases")
def test_seeded_episodes_are_the_same(release, case):
    then, now = recorded(release, "episodes")[case], observe.episodes(*release.cases[case])
    assert now.pop("spaces") == then.pop("spaces")
    assert now.keys() == then.keys()
    for key in then:
        np.testing.assert_allclose(now[key], then[key], rtol=1e-12, atol=1e-13, err_msg=key)


@pytest.mark.slow
@each("case", "rules")
def test_the_rules_score_the_same_on_the_suites(release, case, taur):
    now = observe.scores(taur("", *release.suite_command(case))[1])
    for rule, then in recorded(release, release.suite)[case].items():
        assert {key: now[rule][key] for key in then} == pytest.approx(then, rel=1e-6, abs=1e-7)


@each_release
def test_every_call_that_worked_still_does(release):
    now = observe.signatures()
    for name, then in recorded(release, "signatures").items():
        assert [one for one in then if one not in now[name]] == [], name
        positional = [one for one in then if one[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        added = [one for one in now[name] if one not in then and not one[1].startswith("VAR")]
        assert all(default is not None for _, _, default in added), name


@each_release
def test_every_flag_is_kept_and_no_new_one_is_needed(release):
    then, now = recorded(release, "flags"), observe.flags()
    assert {flag: now[flag] for flag in then} == then
    commands = {flag.split()[0] for flag in then}
    assert [f for f in now if f not in then and f.split()[0] in commands and now[f][1]] == []


@each("task", "tasks")
def test_a_saved_spec_makes_the_same_environment(release, task):
    spec = EnvSpec.from_json(recorded(release, "specs")[task])
    for make in (gym.make, gym.make_vec):
        saved, named = make(spec), make(f"taur_gym/{task}")
        assert data_equivalence(saved.reset(seed=1), named.reset(seed=1), exact=True)


@each_release
def test_a_finished_sweep_runs_nothing_again_and_keeps_its_table(release, taur):
    shutil.copytree(release.folder / "sweep", "sweep")
    status, _, said = taur("sweep --out sweep", release.folder / "sweep.toml")
    then, now = (
        list(csv.DictReader((folder / "sweep/results.csv").read_text().splitlines()))
        for folder in (release.folder, Path())
    )
    assert (status, f"0 jobs run, {len(then)} kept" in said) == (0, True)
    for old, new in zip(then, now, strict=True):
        changed = {key for key in old if new[key] != old[key]}
        if old["case"] == "Quantized-v0":  # with 8 slots for 3 users, its zero was wrong
            equal = evaluate("equal", old["env_id"], 4, frames=10, n_users=3).equal
            score = (float(old["objective"]) - equal) / (float(old["reference"]) - equal)
            assert (float(new["equal"]), float(new["score"])) == pytest.approx((equal, score))
            changed -= {"equal", "score", "score_low", "score_high"}
        assert not changed
        assert (new["version"], new["weights_digest"]) == ("0.1.0", "")
    for row in then[::2]:
        run = Path("sweep/jobs", row["job"], "run.json")
        agent = load_agent(run.parent)
        result = evaluate(agent, row["env_id"], 4, **json.loads(run.read_text())["settings"])
        assert result.objective == pytest.approx(float(row["objective"]), rel=1e-5)
