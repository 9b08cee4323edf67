"""Training an agent into a run folder."""

import dataclasses
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from taur_agents.agent import Agent
from taur_agents.storage.loading import agent_of
from taur_agents.storage.run import CHECKPOINT, RUN, Run, read_arrays
from taur_agents.training.recipe import Recipe, make_recipe
from taur_agents.training.trainer import Trainer, training_task
from taur_baselines.scoring.evaluator import Progress, quietly
from taur_gym.support.errors import InputError
from taur_gym.support.files import check_writable, is_scratch, locked
from taur_gym.tasks import make_task, task_type


def train(
    env_id: str,
    out: str | os.PathLike[str] | None = None,
    *,
    algo: str | None = None,
    recipe: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress = quietly,
    **env_kwargs: Any,
) -> Agent:
    """Train an agent on one core. The same arguments give the same agent on the same machine.

    Args:
        env_id: such as `"taur_gym/TimeSharing-v0"`; the namespace may be left out.
        out: the run folder, kept up to date as training goes on. None saves nothing.
        algo: `"ppo"` (the default), `"sac"`, `"td3"`, `"a2c"` or `"dqn"`.
        recipe: `"tuned"` (the default), `"mixed"`, `"generalist"` (whose `algo` is `"apg"`),
            `"window-generalist"`, `"standard"`, `"standard-generalist"`, `"standard-mlp"`, or
            `"stock"` for stable-baselines3 as it comes.
        steps: environment steps; by default the recipe's.
        seed: 0 by default.
        hyperparameters: overrides of the recipe's keys, such as `network`, or of the algorithm's.
        resume: go on with the run in `out`, if there is one. What is not given is taken from it.
        overwrite: replace the run in `out`, when the new one is first saved.
        progress: called with a description, the steps done, and the steps in all.
        env_kwargs: the environment's keywords. Of a trace, training sees only the first 70%.

    Returns:
        The agent as it is at the end of training.

    Examples:
        >>> agent = train("TimeSharing-v0", "runs/first", steps=2_000, n_users=4, frames=20)
        >>> action, _ = agent.predict([1.0, 0.5, 2.0, 1.5])  # each user's sqrt_capacity
        >>> action.shape
        (4,)
    """
    folder = None if out is None else Path(out)
    if resume and (overwrite or not folder):
        raise InputError("resume needs a run folder, and cannot be combined with overwrite.")
    overrides = dict(hyperparameters or {}) | ({} if steps is None else {"steps": steps})
    with _claimed(folder, resume or overwrite) if folder else nullcontext():
        if folder and resume and (folder / RUN).exists():
            trainer = _resumed(folder, env_id, env_kwargs, algo, recipe, seed, overrides)
        else:
            task = make_task(env_id, env_kwargs)
            if task.replay and env_kwargs.get("trace_split", "train") != "train":
                raise InputError("Training keeps to a trace's first 70%, so leave out trace_split.")
            task = training_task(task)
            chosen = make_recipe(task, recipe or "tuned", algo, overrides)
            trainer = Trainer(task, chosen, seed or 0)
        weights = trainer.train(folder, progress, overwrite)
    return agent_of(trainer.run, weights, str(folder or trainer.recipe.algo))


@contextmanager
def _claimed(folder: Path, may_be_used: bool) -> Iterator[None]:
    """Keeps other trainings out of `folder`."""
    if folder.is_file():
        raise InputError(f"{folder} is a file, not an empty folder. Choose another name.")
    with locked(folder / RUN):
        if not may_be_used and (folder / RUN).exists():
            raise InputError(
                f"{folder} holds a run already. Use another folder, --resume or --overwrite."
            )
        if not may_be_used and not all(map(is_scratch, folder.iterdir())):
            raise InputError(
                f"{folder} is not an empty folder. Choose another, or use --overwrite."
            )
        check_writable(folder / RUN)
        yield


def _resumed(
    folder: Path,
    env_id: str,
    env_kwargs: Mapping[str, Any],
    algo: str | None,
    recipe: str | None,
    seed: int | None,
    overrides: dict[str, Any],
) -> Trainer:
    run = Run.read(folder)
    if task_type(env_id).env_id() != run.env_id:
        raise InputError(f"Cannot resume {folder} on {env_id}: it was trained on {run.env_id}.")
    task = run.inherited(env_kwargs)
    stored = Recipe(**run.recipe)
    before = run.settings | stored.flat() | {"seed": run.seed}
    asked = task.described() | overrides | {"algo": algo or stored.algo}
    asked["seed"] = run.seed if seed is None else seed
    if recipe:
        asked |= make_recipe(task, recipe, asked["algo"], overrides).flat()
    for key, value in json.loads(json.dumps(asked)).items():
        if key != "steps" and value != before.get(key):
            raise InputError(
                f"Cannot resume {folder} with {key}={value}: it has "
                f"{before.get(key, 'the default')}. Only the number of steps can change."
            )
    longer = dataclasses.replace(stored, steps=overrides.get("steps", stored.steps))
    checkpoint = read_arrays(folder / CHECKPOINT)
    try:
        return Trainer(task, longer, run.seed, run, checkpoint)
    except (KeyError, RuntimeError) as error:
        raise InputError(f"{folder / CHECKPOINT} is damaged or is of another run.") from error
