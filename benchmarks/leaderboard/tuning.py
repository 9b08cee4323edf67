"""`python -m benchmarks.leaderboard.tuning RECIPE ALGO TASK`: search around a recipe's values.

Each trial moves two values of the best trial so far, trains with a new seed, and is scored on
validation episodes, which no suite uses. Put values that win clearly into the task's recipe.
"""

import argparse
import random
from typing import Any

import torch

from taur_agents.training.learner import Learner
from taur_agents.training.recipe import make_recipe
from taur_baselines.episodes import Purpose
from taur_baselines.scoring.evaluator import Evaluator
from taur_gym.tasks import make_task

Values = dict[str, Any]

_RATES = [3e-4, 1e-3, 2e-3, 3e-3, 5e-3, 1e-2, 2e-2]
_NOISES = [[0.2, 0.1], [0.3, 0.1], [0.3, 0.2], [0.4, 0.3], [0.6, 0.3], [0.8, 0.4], [1, 0.7]]
_GAMMAS = [0.5, 0.8, 0.9, 0.95, 0.99]
GRIDS: dict[str, Values] = {
    "ppo": {"n_epochs": [1, 2, 4, 8], "noise": _NOISES, "batch_size": [125, 250, 500, 1000]},
    "sac": {
        "ent_coef": [0.001, 0.003, 0.01, 0.02, 0.05, 0.1],
        "gradient_steps": [4, 6, 8, 12],
        "batch_size": [128, 256, 512],
    },
}
HORIZONS: dict[str, Values] = {
    "ppo": {"gamma": _GAMMAS, "gae_lambda": [0, 0.3, 0.5, 0.7, 0.8, 0.9]},
    "sac": {"gamma": _GAMMAS, "n_steps": [1, 3, 5, 10], "tau": [0.02, 0.05, 0.1, 0.2, 0.4]},
}
"""Searched too where the recipe discounts."""


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.leaderboard.tuning", description=__doc__
    )
    parser.add_argument("recipe", choices=["standard", "standard-mlp"])
    parser.add_argument("algo", choices=GRIDS)
    parser.add_argument("task")
    parser.add_argument("--view", choices=["central", "local"])
    parser.add_argument("--trials", type=int, default=10)
    given = parser.parse_args()
    torch.set_num_threads(1)
    task = make_task(given.task, {"view": given.view} if given.view else {})
    evaluator = Evaluator(task, 8, purpose=Purpose.VALIDATION)
    start = make_recipe(task, given.recipe, given.algo, {}).flat()
    grid = {"learning_rate": _RATES, **GRIDS[given.algo]}
    grid |= HORIZONS[given.algo] if start["gamma"] else {}
    rng, best, top = random.Random(0), Values(), float("-inf")
    for trial in range(given.trials):
        changes = best | _moved(start | best, grid, rng) if trial else {}
        learner = Learner(task, make_recipe(task, given.recipe, given.algo, changes), 100 + trial)
        while learner.steps < learner.recipe.steps:
            learner.learn_round()
        score = evaluator.score(learner.agent(), "").score
        assert score is not None, "every default cell has a score"
        print(f"{score:.4f} {changes}", flush=True)
        if score > top:
            best, top = changes, score
    print(f"best: {top:.4f} {best}")


def _moved(values: Values, grid: Values, rng: random.Random) -> Values:
    """Two of `values`, each one or two places along its grid."""
    moved = {}
    for key in rng.sample(sorted(grid), 2):
        options = grid[key]
        place = options.index(values[key]) if values.get(key) in options else len(options) // 2
        place += rng.choice([-2, -1, -1, 1, 1, 2])
        moved[key] = options[min(max(place, 0), len(options) - 1)]
    return moved


if __name__ == "__main__":
    main()
