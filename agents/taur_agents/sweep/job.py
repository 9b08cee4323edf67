"""One job of a sweep. It takes all it needs along and brings all back: no disk is shared."""

import hashlib
import json
import re
import threading
from collections.abc import Generator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from taur_agents.storage.run import Arrays, Run
from taur_agents.training.recipe import Recipe
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.reference_cache import Solved, keep
from taur_baselines.scoring.result import RESULT_FORMAT, Result, results_json
from taur_gym import __version__
from taur_gym.support.documents import read_versioned
from taur_gym.support.errors import InputError
from taur_gym.support.files import write_atomically
from taur_gym.tasks import Task

RESULT = "result.json"

# stable-baselines3 draws from global generators, so a process runs one job at a time.
_ALONE = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """What a job brings back."""

    result: Result
    run: Run | None = None
    weights: Arrays | None = None
    solved: Solved = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        """Write a run folder, and last the result, which marks the job as finished."""
        if self.run and self.weights:
            self.run.save(folder, self.weights)
        write_atomically(folder / RESULT, results_json([self.result]))

    @classmethod
    def read(cls, folder: Path, trained: bool) -> "Outcome":
        """A finished job, without its weights."""
        document = read_versioned(folder / RESULT, "result", RESULT_FORMAT)
        try:
            result = Result.from_dict(document["results"][0])
        except (LookupError, TypeError) as error:
            raise InputError(f"{folder / RESULT} is damaged: {error!r}.") from error
        return cls(result, Run.read(folder) if trained else None)


@dataclass(frozen=True)
class Job:
    """Train by `recipe` with `seed` and score the agent, or just score the built-in `policy`."""

    case: str
    policy: str
    task: Task
    episodes: int
    eval_seed: int
    recipe: Recipe | None = None
    seed: int | None = None
    version: str = __version__
    solved: Solved = field(default_factory=dict, compare=False)
    """The reference's values, where they are costly."""
    prepares: bool = False
    """Whether it only works those out, for the jobs that will need them."""

    @cached_property
    def key(self) -> str:
        """The job's folder name. It changes with anything that was asked of the job."""
        asked: list[object] = [
            self.case,
            self.policy,
            self.task.name,
            self.task.described(),
        ]
        asked += [self.episodes, self.eval_seed, self.seed, self.recipe and self.recipe.flat()]
        digest = hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()[:10]
        words = [self.case[:48], self.policy[:24], "" if self.seed is None else f"seed{self.seed}"]
        return re.sub(r"[^A-Za-z0-9]+", "-", " ".join([*words, digest])).strip("-")


Finished = Generator[tuple[Job, Outcome | str], None, None]
"""Every job once, with its outcome or why it failed."""


def work(job: Job) -> Outcome | str:
    """The outcome of `job`, or why it failed."""
    try:
        if job.version != __version__:
            return f"The worker has taur-gym {__version__}, but the sweep has {job.version}."
        with _ALONE:
            return _work(job)
    except Exception as error:  # whatever it is, the other jobs go on
        return f"{type(error).__name__}: {error}"


def _work(job: Job) -> Outcome:
    evaluator = Evaluator(job.task, job.episodes, job.eval_seed)
    keep(job.solved)
    if job.prepares:
        result = evaluator.score("equal", "equal")
        if job.recipe:
            from taur_agents.training.trainer import training_task, validator

            (validation := validator(training_task(job.task))).score("equal", "equal")
            evaluator.scale.cached |= validation.scale.cached
        return Outcome(result, solved=evaluator.scale.cached)
    if job.recipe is None:
        return Outcome(evaluator.score(job.policy, job.policy))

    from taur_agents.storage.loading import agent_of
    from taur_agents.training.trainer import Trainer, training_task

    trainer = Trainer(training_task(job.task), job.recipe, job.seed or 0)
    weights = trainer.train()
    result = evaluator.score(agent_of(trainer.run, weights, job.policy), job.policy)
    return Outcome(result, trainer.run, weights)
