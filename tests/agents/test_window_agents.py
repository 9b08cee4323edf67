import numpy as np
import pytest

from taur_agents import load_agent, load_pretrained, train
from taur_agents.storage.loading import pretrained_folder
from taur_agents.storage.run import Run
from taur_agents.training.recipe import Recipe, make_recipe
from taur_baselines import evaluate
from taur_baselines.episodes import Episodes
from taur_baselines.policies.registry import make_policy
from taur_baselines.rollout import play
from taur_gym import InputError
from taur_gym.tasks import make_task

TS = "TimeSharing-v0"
every_task = pytest.mark.parametrize("name", [TS, "Ofdma-v0"])
CELL = {"mean_snr_db": [0, 7, 14, 20], "correlation": 0.9, "rate_window": 20, "frames": 60}


def earned(policy, task):
    return np.mean([one["reward"] for one in play(policy, Episodes.plan(task, 8, 0))])


@every_task
def test_the_shipped_agent_comes_from_its_command_and_leads_the_myopic_rule(name):
    task = make_task(name, CELL)
    run = Run.read(pretrained_folder(task))
    recipe = make_recipe(run.inherited({}), "window-generalist", None, {})
    assert (Recipe(**run.recipe), run.seed) == (recipe, 0)
    agent = load_pretrained(name, **CELL)
    assert earned(agent, task) > earned(make_policy("myopic", task), task)
    assert "rate_window" not in agent.provenance.differences(task)
    assert "rate_window" in agent.provenance.differences(task.changed(rate_window=500))


@every_task
@pytest.mark.parametrize(("trained", "scored"), [(1, 10), (10, 1)])
def test_an_agent_is_refused_across_a_window_of_1(name, trained, scored):
    agent = load_pretrained(name, rate_window=trained)
    with pytest.raises(InputError, match="sqrt_average_rate"):
        evaluate(agent, name, 2, rate_window=scored, frames=5)


def test_the_window_generalist_needs_a_window(tmp_path):
    with pytest.raises(InputError, match="set rate_window"):
        train(TS, tmp_path / "run", recipe="window-generalist")


@pytest.mark.slow
@every_task
def test_the_tuned_recipe_learns_to_lead_ts(name, tmp_path):
    train(name, tmp_path / "run", steps=60_000, hyperparameters={"curve_points": 1}, **CELL)
    task = make_task(name, CELL)
    rule = make_policy("ts" if name == TS else "ofdma", task)
    assert earned(load_agent(tmp_path / "run"), task) > earned(rule, task)
