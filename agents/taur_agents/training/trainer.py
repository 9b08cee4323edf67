"""One stretch of training: the loop, the learning curve, checkpoints and logs."""

import dataclasses
import math
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from platform import python_version
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from taur_agents.storage.loading import agent_of, load_agent, starting_folder
from taur_agents.storage.run import LOGS, Arrays, Run, Start
from taur_agents.tasks import training_of
from taur_agents.training.apg import ApgLearner
from taur_agents.training.learner import Learner
from taur_agents.training.recipe import MODEL_BASED, Recipe, in_form
from taur_baselines.episodes import Purpose
from taur_baselines.scoring.evaluator import Evaluator, Progress, quietly
from taur_gym import __version__
from taur_gym.tasks import Task

_VALIDATION_EPISODES, _VALIDATION_FRAMES, _VALIDATION_VALUES = 8, 500, 2**15
_SAVE_EVERY_SECONDS = 30


def training_task(task: Task) -> Task:
    """`task` on the training part of its trace, if it has one."""
    return task.changed(trace_split="train") if task.replay else task


def validator(task: Task) -> Evaluator:
    """The few short episodes behind a learning curve."""
    frames = min(task.frames, _VALIDATION_FRAMES, max(1, _VALIDATION_VALUES // task.frame_values))
    return Evaluator(task.changed(frames=frames), _VALIDATION_EPISODES, 0, Purpose.VALIDATION)


def start_of(task: Task, recipe: Recipe) -> Start | None:
    """What the recipe's `start_from` names."""
    if recipe.start_from is None:
        return None
    folder = starting_folder(task, recipe.start_from)
    return Start(Run.read(folder), load_agent(folder).weights)


class Trainer:
    """Trains a new run, or `run` from its `checkpoint`. `start` is `start_of`, if read already."""

    def __init__(
        self,
        task: Task,
        recipe: Recipe,
        seed: int,
        run: Run | None = None,
        checkpoint: Arrays | None = None,
        start: Start | None = None,
    ) -> None:
        self.recipe, start = recipe, None if checkpoint else start or start_of(task, recipe)
        parent = agent_of(*start, str(recipe.start_from)) if start else None
        if recipe.suite or (parent and parent.needs_context):
            task = task.changed(context=True)
        task = in_form(task, recipe.action)
        kind = ApgLearner if recipe.algo in MODEL_BASED else Learner
        kind = training_of(task).learners().get(recipe.algo, kind)
        with _one_thread():
            self.learner = kind(task, recipe, seed, int(checkpoint["steps"]) if checkpoint else 0)
        if checkpoint:
            self.learner.restore(checkpoint)
        elif parent:
            self.learner.start_from(parent)
        packages = ("gymnasium", "numpy", "stable-baselines3", "torch")
        self.run = run or Run(
            env_id=task.env_id(),
            module=task.address().rpartition(":")[0],
            settings=task.described(),
            recipe={},
            seed=int(seed),
            versions={"taur-gym": __version__, "python": python_version()}
            | {package: version(package) for package in packages},
            ancestry=start.run.lineage if start else [],
        )
        self.run.recipe = dataclasses.asdict(recipe)
        lengths = [change["frames"] for change in recipe.mix if "frames" in change]
        is_brief = recipe.draws_cells and lengths  # then the curve must not cost more than the run
        self._evaluator = validator(task.changed(frames=min(lengths)) if is_brief else task)
        self._clock = _cpu_seconds()
        self._logs = Logger(None, [])
        self._unlogged: dict[int, dict[str, Any]] = {}

    def train(
        self, folder: Path | None = None, progress: Progress = quietly, overwrite: bool = False
    ) -> Arrays:
        """Train to the recipe's steps, and return the weights. Ctrl-C saves before it is raised.

        `folder` is not touched until something has been learned, so a failure at the start leaves
        it as it was. With `overwrite`, the logs in it go once the new run is saved.
        """
        learner, self._stale_logs = self.learner, overwrite
        with _one_thread(), closing(self._logs), closing(learner):
            try:
                saved_at, stage = time.monotonic(), -1
                while True:
                    # Points lie closer together early on, where the curve is steep.
                    reached = int(self.recipe.curve_points * math.sqrt(learner.progress))
                    if reached > stage:
                        self._validate()
                    if reached > stage or time.monotonic() > saved_at + _SAVE_EVERY_SECONDS:
                        weights, saved_at, stage = self._save(folder), time.monotonic(), reached
                    score = self.run.curve[-1]["score"]
                    status = "score undefined" if score is None else f"score {score:.4f}"
                    progress(status, min(learner.steps, self.recipe.steps), self.recipe.steps)
                    if learner.progress == 1:
                        return weights
                    learner.learn_round()
                    if learner.progress == 1:
                        learner.close()  # so that its simulators' time counts in the last point
            except KeyboardInterrupt:
                self._save(folder)
                raise

    def _validate(self) -> None:
        steps, logger = self.learner.steps, self.learner.logger
        result = self._evaluator.score(self.learner.agent(), "agent")
        point = {key: getattr(result, key) for key in ("score", "objective", "reference", "equal")}
        earlier = [old for old in self.run.curve if old["steps"] < steps]
        self.run.curve = [*earlier, {"steps": steps, "seconds": self._seconds(), **point}]
        validation = {f"validation/{key}": value for key, value in point.items()}
        self._unlogged[steps] = dict(logger.name_to_value) | validation
        logger.dump()

    def _seconds(self) -> float:
        now = _cpu_seconds()
        self.run.seconds, self._clock = round(self.run.seconds + now - self._clock, 3), now
        return self.run.seconds

    def _save(self, folder: Path | None) -> Arrays:
        agent = self.learner.agent()
        self.run.agent, self.run.steps = agent.description, self.learner.steps
        self._seconds()
        if folder and self.learner.steps:
            checkpoint = self.learner.state() | {"steps": np.array(self.learner.steps)}
            self.run.save(folder, agent.weights, checkpoint)
            self._log(folder / LOGS)
        return agent.weights

    def _log(self, folder: Path) -> None:
        if self._stale_logs:
            shutil.rmtree(folder, ignore_errors=True)
            self._stale_logs = False
        if not self._logs.output_formats and find_spec("tensorboard"):
            self._logs.output_formats = [TensorBoardOutputFormat(str(folder))]
        for steps, values in self._unlogged.items():
            for key, value in values.items():
                self._logs.record(key, value)
            self._logs.dump(steps)
        self._unlogged.clear()


def _cpu_seconds() -> float:
    """Of this process, and of the simulators of the episodes that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


@contextmanager
def _one_thread() -> Iterator[None]:
    """Networks this small run fastest on one thread, and their sums then have one order."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
