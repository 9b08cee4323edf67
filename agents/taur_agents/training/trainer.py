"""One stretch of training: the loop, the learning curve, checkpoints and logs."""

import dataclasses
import math
import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from platform import python_version

import numpy as np
import torch
from stable_baselines3.common.logger import TensorBoardOutputFormat

from taur_agents.storage.loading import load_agent, starting_folder
from taur_agents.storage.run import LOGS, Arrays, Run
from taur_agents.training.apg import ApgLearner
from taur_agents.training.learner import Learner
from taur_agents.training.recipe import Recipe
from taur_baselines.episodes import Purpose
from taur_baselines.scoring.evaluator import Evaluator, Progress, quietly
from taur_gym import __version__
from taur_gym.tasks import NAMESPACE, Task

_VALIDATION_EPISODES, _VALIDATION_FRAMES, _VALIDATION_VALUES = 8, 500, 2**15
_SAVE_EVERY_SECONDS = 30


def training_task(task: Task) -> Task:
    """`task` on the training part of its trace, if it has one."""
    return task.changed(trace_split="train") if task.replay else task


def validator(task: Task) -> Evaluator:
    """The few short episodes behind a learning curve."""
    frames = min(task.frames, _VALIDATION_FRAMES, max(1, _VALIDATION_VALUES // task.frame_values))
    return Evaluator(task.changed(frames=frames), _VALIDATION_EPISODES, 0, Purpose.VALIDATION)


class Trainer:
    """Trains a new run, or `run` from its `checkpoint`."""

    def __init__(
        self,
        task: Task,
        recipe: Recipe,
        seed: int,
        run: Run | None = None,
        checkpoint: Arrays | None = None,
    ) -> None:
        self.recipe, start = recipe, None
        if recipe.start_from is not None and not checkpoint:
            start = load_agent(starting_folder(task, recipe.start_from))
        if recipe.suite or (start and start.needs_context):
            task = task.changed(context=True)
        kind = ApgLearner if recipe.algo == "apg" else Learner
        with _one_thread():
            self.learner = kind(task, recipe, seed, int(checkpoint["steps"]) if checkpoint else 0)
        if checkpoint:
            self.learner.restore(checkpoint)
        elif start:
            self.learner.start_from(start)
        packages = ("gymnasium", "numpy", "stable-baselines3", "torch")
        self.run = run or Run(
            env_id=f"{NAMESPACE}/{task.name}",
            settings=task.described(),
            recipe={},
            seed=int(seed),
            versions={"taur-gym": __version__, "python": python_version()}
            | {package: version(package) for package in packages},
        )
        self.run.recipe = dataclasses.asdict(recipe)
        self._evaluator = validator(task)
        self._clock = _cpu_seconds()

    def train(self, folder: Path | None = None, progress: Progress = quietly) -> Arrays:
        """Train to the recipe's steps, and return the weights. Ctrl-C saves before it is raised."""
        learner = self.learner
        with _one_thread(), self._logs(folder), closing(learner):
            try:
                weights, saved_at, stage = self._save(folder), time.monotonic(), -1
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
        for key, value in point.items():
            logger.record(f"validation/{key}", value)
        logger.dump(steps)

    def _seconds(self) -> float:
        now = _cpu_seconds()
        self.run.seconds, self._clock = round(self.run.seconds + now - self._clock, 3), now
        return self.run.seconds

    def _save(self, folder: Path | None) -> Arrays:
        agent = self.learner.agent()
        self.run.agent, self.run.steps = agent.description, self.learner.steps
        self._seconds()
        if folder:
            checkpoint = self.learner.state() | {"steps": np.array(self.learner.steps)}
            self.run.save(folder, agent.weights, checkpoint)
        return agent.weights

    @contextmanager
    def _logs(self, folder: Path | None) -> Iterator[None]:
        if folder and find_spec("tensorboard"):
            self.learner.logger.output_formats = [TensorBoardOutputFormat(str(folder / LOGS))]
        try:
            yield
        finally:
            self.learner.logger.close()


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
