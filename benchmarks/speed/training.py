"""How soon the tuned recipe learns, and where its time goes."""

import time
from collections.abc import Iterator
from typing import Any

import torch

from benchmarks.speed.measure import FLAT_TASKS, Row
from taur_agents.training.learner import Learner
from taur_agents.training.recipe import make_recipe
from taur_agents.training.trainer import Trainer
from taur_baselines import evaluate
from taur_gym.tasks import make_task


def rows() -> Iterator[Row]:
    torch.set_num_threads(1)
    task = make_task("TimeSharing-v0", {})
    trainer = Trainer(task, make_recipe(task, "tuned", "ppo", {}), seed=0)
    trainer.train()
    point = next(point for point in trainer.run.curve if point["score"] >= 0.99)
    stock = Learner(task, make_recipe(task, "stock", "ppo", {}), seed=0)
    end = time.process_time() + 10 * point["seconds"]
    while time.process_time() < end:
        stock.learn_round()
    score = evaluate(stock.agent(), task.name).score
    assert score is not None
    yield Row(
        "stock PPO's score",
        "ten times as long as `taur train` takes to 0.99",
        score,
        at_most=0.9,
        detail=f"tuned: {point['seconds']:.1f} s and {point['steps']:,} steps",
    )
    for name in FLAT_TASKS:
        plain, shaped = environment_shares(name)
        detail = f"{shaped:.1%} with the recipe's shaping"
        yield Row(
            f"training {name}",
            "share of the time in the environment",
            plain,
            at_most=0.1,
            detail=detail,
        )


def environment_shares(name: str) -> tuple[float, float]:
    """The part of training spent stepping and resetting the cells, without and with shaping."""
    task = make_task(name, {})
    learner = Learner(task, make_recipe(task, "tuned", "ppo", {"steps": 256_000}), seed=0)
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
