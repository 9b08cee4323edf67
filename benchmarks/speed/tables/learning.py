"""The time to train to a score: the default recipe beside stable-baselines3's own PPO."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from benchmarks.pages import markdown_table
from benchmarks.speed.environments import TIME_SHARING
from benchmarks.speed.tables import figure
from taur_agents import make_vec_env
from taur_agents.training.learner import Learner
from taur_agents.training.recipe import make_recipe
from taur_baselines.scoring.evaluator import Evaluator
from taur_gym.tasks import make_task

SCORES, LIMIT_SECONDS, EPISODES = (0.5, 0.9, 0.99), 60, 8
Curve = list[tuple[float, float]]
"""Seconds of learning, and the score after them."""


def table() -> str:
    torch.set_num_threads(1)
    task = make_task(TIME_SHARING, {})
    evaluator = Evaluator(task, EPISODES)
    contestants = {
        "`taur train`": _recipe_rounds(
            Learner(task, make_recipe(task, "tuned", "ppo", {}), seed=0)
        ),
        "PPO with suitable settings": _rounds(_suited_ppo()),
        "stock PPO": _rounds(PPO("MlpPolicy", TIME_SHARING, seed=0, device="cpu")),
    }
    rows = []
    for name, rounds in contestants.items():
        points = curve(rounds, lambda policy: evaluator.score(policy, "PPO").score)
        rows.append([name, *cells(points)])
    return markdown_table(["learner", *(f"to {score}" for score in SCORES), "best score"], rows)


def curve(
    rounds: Iterator[Any],
    score: Callable[[Any], Any],
    clock: Callable[[], float] = time.process_time,
) -> Curve:
    """Learn until the highest of `SCORES`, or the limit. The clock stops while a policy is scored.

    That happens after each half second, or tenth of the time so far if that is more.
    """
    points, spent, due = Curve(), 0.0, 0.5
    while True:
        start = clock()
        policy = next(rounds)
        spent += clock() - start
        if spent >= due:
            points.append((spent, score(policy)))
            if points[-1][1] >= SCORES[-1] or spent >= LIMIT_SECONDS:
                return points
            due = min(spent + max(0.5, spent / 10), LIMIT_SECONDS)


def cells(points: Curve) -> list[str]:
    """When each of `SCORES` was first seen, and the best score."""
    times = ([seconds for seconds, score in points if score >= goal] for goal in SCORES)
    best = max(score for _, score in points)
    return [*(f"{figure(found[0])} s" if found else "–" for found in times), f"{best:.3f}"]


def _recipe_rounds(learner: Learner) -> Iterator[Any]:
    while True:
        learner.learn_round()
        yield learner.agent()


def _suited_ppo() -> PPO:
    """With the settings of examples/plain_sb3.py."""
    env = VecNormalize(make_vec_env(TIME_SHARING, 64), norm_obs=False, gamma=0)
    settings: dict[str, Any] = {"gamma": 0, "n_steps": 16, "batch_size": 256, "learning_rate": 1e-3}
    settings["policy_kwargs"] = {"log_std_init": -1}
    return PPO("MlpPolicy", env, seed=0, device="cpu", **settings)


def _rounds(model: PPO) -> Iterator[PPO]:
    model.set_random_seed(0)
    while True:
        yield model.learn(1, reset_num_timesteps=False)  # one rollout
