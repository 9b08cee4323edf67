import pytest

from taur_agents import load_pretrained
from taur_agents.storage.loading import TRAINED
from taur_agents.storage.run import Run
from taur_agents.training.recipe import Recipe, make_recipe
from taur_baselines import evaluate
from tests.support import FLAT_TASKS


@pytest.mark.parametrize("task", FLAT_TASKS)
def test_a_shipped_agent_comes_from_its_command(task):
    run = Run.read(TRAINED / task)
    recipe = make_recipe(run.inherited({}), "generalist", None, {})
    assert (Recipe(**run.recipe), run.seed) == (recipe, 0)
    assert (TRAINED / task / "weights.npz").stat().st_size < 200_000
    assert evaluate(load_pretrained(task), task, 4, n_users=5, frames=100).score > 0
