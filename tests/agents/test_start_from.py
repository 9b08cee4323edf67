import shutil

import numpy as np
import pytest

from taur_agents import load_agent, load_pretrained, train
from taur_agents.storage.run import Run
from taur_gym import InputError

TS = "TimeSharing-v0"
BARELY = {"learning_rate": 1e-9}


def assert_alike(agent, other):
    assert agent.weights.keys() == other.weights.keys()
    for name, values in agent.weights.items():
        np.testing.assert_allclose(values, other.weights[name], atol=1e-6)


def test_training_starts_from_the_shipped_agent(taur):
    line = "train --start-from pretrained --steps 1 --set frames=5 --hp learning_rate=1e-9 --out r"
    assert taur(line)[0] == 0
    assert_alike(load_agent("r"), load_pretrained(TS))


def test_training_starts_from_a_run_and_resumes_without_it(small_run, tmp_path):
    first = shutil.copytree(small_run, tmp_path / "first")
    overrides = BARELY | {"start_from": first}
    train(TS, tmp_path / "second", steps=1, frames=5, n_users=3, hyperparameters=overrides)
    shutil.rmtree(first)
    assert_alike(train(TS, tmp_path / "second", steps=1024, resume=True), load_agent(small_run))


def test_a_run_records_what_its_ancestors_trained_on(small_run, tmp_path):
    second, third = tmp_path / "second", tmp_path / "third"
    train(TS, second, steps=1, frames=5, n_users=3, hyperparameters={"start_from": small_run})
    train(TS, third, steps=1, frames=6, hyperparameters={"start_from": second})
    recipes = [Run.read(folder).recipe for folder in (second, small_run)]
    shutil.rmtree(second)
    train(TS, third, steps=1024, resume=True)
    assert Run.read(third).ancestry == [
        {"env_id": f"taur_gym/{TS}", "settings": {"frames": 5, "n_users": 3}, "recipe": recipes[0]},
        {"env_id": f"taur_gym/{TS}", "settings": {"frames": 20}, "recipe": recipes[1]},
    ]


@pytest.mark.parametrize(
    ("task", "overrides", "message"),
    [
        (TS, {"width": 16}, "its layers are"),
        ("Queued-v0", {}, "does not fit"),
        (TS, {"start_from": 3}, "start_from must be"),
    ],
)
def test_an_agent_that_does_not_fit_is_refused(task, overrides, message, small_run):
    with pytest.raises(InputError, match=message):
        train(task, frames=5, hyperparameters={"start_from": small_run} | overrides)
