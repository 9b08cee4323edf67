"""How soon the tuned recipe learns, and where its time goes."""

import time
from collections.abc import Iterator
from typing import Any

import torch

from benchmarks.measure import Row
from taur_agents.training.learner import Learner
from taur_agents.training.recipe import make_recipe
from taur_agents.training.session import Session
from taur_baselines import evaluate
from taur_gym.settings import make_settings
from taur_gym.tasks import TASKS


def rows() -> Iterator[Row]:
    torch.set_num_threads(1)
    settings = make_settings("TimeSharing-v0", {})
    session = Session(settings, make_recipe(settings, "tuned", "ppo", {}), seed=0)
    session.train()
    point = next(point for point in session.run.curve if point["score"] >= 0.99)
    stock = Learner(settings, make_recipe(settings, "stock", "ppo", {}), seed=0)
    end = time.process_time() + 10 * point["seconds"]
    while time.process_time() < end:
        stock.learn_round()
    score = evaluate(stock.agent(), settings.task).score
    assert score is not None
    yield Row(
        "stock PPO's score",
        "ten times as long as `taur train` takes to 0.99",
        score,
        at_most=0.9,
        detail=f"tuned: {point['seconds']:.1f} s and {point['steps']:,} steps",
    )
    for task in TASKS:
        plain, shaped = environment_shares(task)
        detail = f"{shaped:.1%} with the recipe's shaping"
        yield Row(
            f"training {task}",
            "share of the time in the environment",
            plain,
            at_most=0.1,
            detail=detail,
        )


def environment_shares(task: str) -> tuple[float, float]:
    """The part of training spent stepping and resetting the cells, without and with shaping."""
    settings = make_settings(task, {})
    learner = Learner(settings, make_recipe(settings, "tuned", "ppo", {"steps": 256_000}), seed=0)
    env = learner.models[0].env
    spent = {"step": 0.0, "reset": 0.0, "step_wait": 0.0}

    def clock(owner: Any, name: str) -> None:
        method = getattr(owner, name)

        def timed(*args: Any, **kwargs: Any) -> Any:
            start = time.process_time()
            result = method(*args, **kwargs)
            spent[name] += time.process_time() - start
            return result

        setattr(owner, name, timed)

    for owner, name in ((env.vector, "step"), (env.vector, "reset"), (env, "step_wait")):
        clock(owner, name)
    start = time.process_time()
    while learner.progress < 1:
        learner.learn_round()
    total = time.process_time() - start
    return (spent["step"] + spent["reset"]) / total, spent["step_wait"] / total
