"""`python -m benchmarks.leaderboard.tuning RECIPE ALGO TASK`: search around a recipe's values.

Each trial moves two values of the best trial so far, trains with a new seed, and is scored on
validation episodes, which no suite uses. With `--action`, there is a trial for each form of action
instead. Put values that win clearly into the task's recipe.

A recipe that trains on a suite's mix is scored on cells from that mix, by their mean score.
"""

import argparse
import dataclasses
import random
from typing import Any

import numpy as np
import torch

from taur_agents.agent import Agent
from taur_agents.tasks import training_of
from taur_agents.training.learner import Learner
from taur_agents.training.recipe import Recipe, in_form, make_recipe
from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.rollout import play
from taur_baselines.scoring.scale import Scale
from taur_baselines.tasks import baselines_of
from taur_gym.tasks import Task, make_task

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
    "dqn": {"gradient_steps": [4, 8, 12, 16], "batch_size": [128, 256, 512]},
}
HORIZONS: dict[str, Values] = {
    "ppo": {"gamma": _GAMMAS, "gae_lambda": [0, 0.3, 0.5, 0.7, 0.8, 0.9]},
    "sac": {"gamma": _GAMMAS, "n_steps": [1, 3, 5, 10], "tau": [0.02, 0.05, 0.1, 0.2, 0.4]},
    "dqn": {"gamma": _GAMMAS, "n_steps": [1, 3, 5, 10]},
}
"""Searched too where the recipe discounts."""
_SIZE_QUANTILES = [0.25, 0.4, 0.55, 0.75, 1]
_MIX_CELLS = 24
_LEAST_SCORE = -1.0  # or one cell with next to nothing to win would decide the mean


class Validation:
    """The episodes on which trials are compared, whatever their form of action."""

    def __init__(self, task: Task, recipe: Recipe) -> None:
        cells, count, self._least = [task], 8, -np.inf
        if recipe.suite:
            mix = training_of(task).mix(task.name, recipe.suite)
            rng, fixed = np.random.default_rng(Purpose.VALIDATION.seed(0)), mix.fixed(task.keywords)
            cells = [task.changed(**mix.draw(rng, **fixed)) for _ in range(_MIX_CELLS)]
            count, self._least = 2, _LEAST_SCORE
        self._episodes = [
            Episodes.plan(cell, count, seed, Purpose.VALIDATION)
            for seed, cell in enumerate(cells)
            if cell.n_users > 1
        ]
        self._scales = [Scale(episodes) for episodes in self._episodes]

    def scores(self, agent: Agent, action: str | None) -> list[float]:
        """Of each cell."""
        scores = []
        for episodes, scale in zip(self._episodes, self._scales, strict=True):
            cell = in_form(episodes.task, action)
            played = play(agent.fitted_to(cell), dataclasses.replace(episodes, task=cell))
            gain = np.mean([*map(baselines_of(cell).objective, played)]) - scale.equal.mean()
            scores.append(max(float(gain / (scale.top - scale.equal).mean()), self._least))
        return scores


def main() -> None:
    given = _arguments()
    torch.set_num_threads(1)
    keywords = {key: getattr(given, key) for key in ("view", "rate_window", "frames")}
    task = make_task(given.task, {key: value for key, value in keywords.items() if value})
    first = {"action": given.action[0]} if given.action else {}
    start = make_recipe(task, given.recipe, given.algo, first)
    task = task.changed(context=True) if start.suite else task
    validation = Validation(task, start)

    def trial(changes: Values, seed: int) -> float:
        recipe = make_recipe(task, given.recipe, given.algo, changes)
        learner = Learner(in_form(task, recipe.action), recipe, seed)
        while learner.steps < recipe.steps:
            learner.learn_round()
        scores = validation.scores(learner.agent(), recipe.action)
        print(f"{np.mean(scores):.4f} (median {np.median(scores):.4f}) {changes}", flush=True)
        return float(np.mean(scores))

    if given.action:
        print(f"best: {max(given.action, key=lambda form: trial({'action': form}, 100))}")
        return
    values = start.flat()
    grid = {"learning_rate": _RATES, **GRIDS[given.algo]}
    grid |= HORIZONS[given.algo] if values["gamma"] else {}
    grid |= {"size_quantile": _SIZE_QUANTILES} if start.draws_cells else {}
    rng, best, top = random.Random(0), Values(), float("-inf")
    for index in range(given.trials):
        changes = best | _moved(values | best, grid, rng) if index else {}
        if (score := trial(changes, 100 + index)) > top:
            best, top = changes, score
    print(f"best: {top:.4f} {best}")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.leaderboard.tuning", description=__doc__
    )
    parser.add_argument("recipe", choices=["standard", "standard-mlp", "standard-generalist"])
    parser.add_argument("algo", choices=GRIDS)
    parser.add_argument("task")
    parser.add_argument("--view", choices=["central", "local"])
    parser.add_argument("--rate-window", type=int)
    parser.add_argument("--frames", type=int, help="of a validation episode")
    parser.add_argument("--action", nargs="+", metavar="FORM", help="forms of action to compare")
    parser.add_argument("--trials", type=int, default=10)
    return parser.parse_args()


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
