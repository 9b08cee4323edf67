import numpy as np
import pytest

from taur_agents import train
from taur_agents.training.conditioning import StaggeredVecEnv, StandardisedRewards
from taur_agents.training.learner import Learner
from taur_agents.training.recipe import make_recipe
from taur_agents.vec_env import Sb3VecEnv
from taur_baselines import evaluate
from taur_gym.support.errors import InputError
from taur_gym.tasks import make_task


@pytest.mark.parametrize("recipe", ["standard", "standard-mlp"])
@pytest.mark.parametrize("algo", ["ppo", "sac"])
@pytest.mark.parametrize("name", ["TimeSharing-v0", "PowerControl-v0", "MaxMin-v0", "Queued-v0"])
def test_rounds_end_on_the_budget_and_every_step_is_counted(name, algo, recipe, monkeypatch):
    task, stepped, step = make_task(name, {}), [], Sb3VecEnv.step_wait
    monkeypatch.setattr(Sb3VecEnv, "step_wait", lambda e: stepped.append(e.num_envs) or step(e))
    learner = Learner(task, make_recipe(task, recipe, algo, {}), 0)
    learner.learn_round()
    assert learner.steps == sum(stepped)
    assert learner.recipe == make_recipe(task, recipe, algo, {})
    assert (learner.recipe.steps, 200_000 % learner.steps) == (200_000, 0)


def test_first_episodes_are_cut_evenly_and_later_ones_are_whole():
    env = StaggeredVecEnv(make_task("PowerControl-v0", {"frames": 8}), 4)
    env.reset()
    steps = [env.step(np.zeros((4, 8))) for _ in range(16)]
    ends = [np.flatnonzero(row).tolist() for row in np.transpose([one[2] for one in steps])]
    assert ends == [[1, 9], [3, 11], [5, 13], [7, 15]]
    cut, whole = steps[1][3][0], steps[9][3][0]
    assert (cut["TimeLimit.truncated"], whole["TimeLimit.truncated"]) == (True, False)
    time_left = env.vector.task.layout.names.index("time_left")
    assert (cut["terminal_observation"][time_left], steps[1][0][0, time_left]) == (0.75, 1)


def test_standardised_rewards_are_the_true_ones_shifted_and_scaled():
    env, raw = StandardisedRewards(Sb3VecEnv(make_task("TimeSharing-v0", {}), 50), 0.6), []
    env.reset()
    for _ in range(5):
        rewards = env.step(np.zeros((50, 8)))[1]
        raw.append(env.get_original_reward())
    assert rewards == pytest.approx(0.8 * (raw[-1] - np.mean(raw)) / np.std(raw), abs=1e-4)


def test_a_checkpoint_keeps_the_rewards_statistics():
    task = make_task("Queued-v0", {})
    learner, fresh = (Learner(task, make_recipe(task, "standard", "ppo", {}), 0) for _ in "ab")
    learner.learn_round()
    fresh.restore(learner.state())
    one = np.ones(1)
    assert fresh.models[0].env.normalize_reward(one) == learner.models[0].env.normalize_reward(one)
    fresh.learn_round()


@pytest.mark.slow
def test_it_learns_from_the_plain_reward():
    agent = train(
        "TimeSharing-v0",
        recipe="standard",
        steps=30_000,
        hyperparameters={"curve_points": 1},
        frames=20,
    )
    assert evaluate(agent, "TimeSharing-v0", 8, frames=50).score > 0.3


def test_branches_refuse_what_is_for_the_plain_reward():
    with pytest.raises(InputError, match="branches=1"):
        train("TimeSharing-v0", hyperparameters={"standardise": True})
