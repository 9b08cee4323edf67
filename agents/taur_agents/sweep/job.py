"""One job of a sweep. It takes all it needs along and brings all back: no disk is shared."""

import hashlib
import json
import re
import threading
from collections.abc import Generator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from taur_agents.evaluation.own_form import InOwnForm
from taur_agents.storage.run import Arrays, Run, Start
from taur_agents.sweep.inputs import IMPORTED, Inputs, installed
from taur_agents.training.recipe import Recipe
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.reference_cache import Solved, recalling
from taur_baselines.scoring.result import Result
from taur_gym import __version__
from taur_gym.tasks import Task, make_task

# stable-baselines3 draws from global generators, so a process runs one job at a time.
_ALONE = threading.Lock()
# A process imports a module once, so it can serve only one version of it.
_imported: Inputs = {}


@dataclass(frozen=True)
class Outcome:
    """What a job brings back."""

    result: Result
    run: Run | None = None
    weights: Arrays | None = None
    solved: Solved = field(default_factory=dict)
    inputs: Inputs = field(default_factory=dict)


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
    start: Start | None = field(default=None, compare=False)
    inputs: Inputs = field(default_factory=dict, compare=False)
    """As found where the sweep was started."""
    version: str = __version__
    solved: Solved = field(default_factory=dict, compare=False)
    """The reference's values, where they are costly."""
    prepares: bool = False
    """Whether it only works those out, for the jobs that will need them."""

    @cached_property
    def key(self) -> str:
        """The job's name. It changes with anything that the sweep file asks of the job."""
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

    def packed(self) -> dict[str, Any]:
        """For another process. It finds the task by its id, since pickle may not find its class."""
        packed = {one.name: getattr(self, one.name) for one in fields(self)}
        return packed | {"task": self.task.address(), "keywords": dict(self.task.keywords)}


Finished = Generator[tuple[Job, Outcome | str], None, None]
"""Every job once, with its outcome or why it failed."""


def work(job: Job) -> Outcome | str:
    """The outcome of `job`, or why it failed."""
    try:
        if job.version != __version__:
            return f"The worker has taur-gym {__version__}, but the sweep has {job.version}."
        with _ALONE, recalling(job.solved):
            here = installed(job.task, job.recipe)
            return _mismatch(job, here) or replace(_work(job), inputs=here | job.inputs)
    except Exception as error:  # whatever it is, the other jobs go on
        return f"{type(error).__name__}: {error}"


def work_on_packed(packed: dict[str, Any]) -> Outcome | str:
    """`work`, for what `Job.packed` gave."""
    task = make_task(packed.pop("task"), packed.pop("keywords"))
    return work(Job(task=task, **packed))


def _mismatch(job: Job, here: Inputs) -> str | None:
    """Why this worker would not do what the job's inputs say, if so."""
    for name, value in job.inputs.items():
        if here.get(name, value) != value:
            return f"On the worker, {name} is not as where the sweep was started."
    for name, value in job.inputs.items():
        if name.startswith(IMPORTED) and _imported.setdefault(name, value) != value:
            return f"Restart the worker: it loaded {name} before that was changed."
    return None


def _work(job: Job) -> Outcome:
    evaluator = Evaluator(job.task, job.episodes, job.eval_seed)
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

    trainer = Trainer(training_task(job.task), job.recipe, job.seed or 0, start=job.start)
    weights = trainer.train()
    agent, form = agent_of(trainer.run, weights, job.policy), trainer.run.settings.get("action")
    result = evaluator.score(InOwnForm.where_needed(agent, form, job.task), job.policy)
    return Outcome(result, trainer.run, weights)
