"""Scoring policies of every kind side by side, named as on the command line."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from taur_agents.evaluation.own_form import InOwnForm
from taur_agents.storage.run import RUN, Run
from taur_baselines.adapters.player import opened, player_for
from taur_baselines.adapters.sb3 import Sb3Model
from taur_baselines.adapters.wrappers import Wraps, environment
from taur_baselines.policies.registry import policy_names
from taur_baselines.report.comparison import Comparison
from taur_baselines.scoring.evaluate import held_out
from taur_baselines.scoring.evaluator import Evaluator, Progress, quietly
from taur_baselines.scoring.log import EpisodeLog
from taur_baselines.scoring.result import Result
from taur_baselines.tasks import baselines_of
from taur_gym.core.registry import find_task
from taur_gym.support import checks
from taur_gym.support.errors import InputError, unknown
from taur_gym.tasks import DEFAULT_TASK, Task


@dataclass(frozen=True)
class NamedPolicy:
    """A policy to be scored, with its run if it has one."""

    name: str
    policy: Any
    run: Run | None = None


def named_policy(text: str, task: Task) -> NamedPolicy:
    """The policy that `text` stands for: a name, `pretrained`, a run, a zip or `module:name`."""
    if text in policy_names():
        return NamedPolicy(text, text)
    path = Path(text)
    if text != "pretrained" and not (path / RUN).is_file():
        for file in filter(Path.is_file, (path, Path(f"{text}.zip"))):
            from taur_agents.storage.sb3_files import load_zip

            return NamedPolicy(text, load_zip(file))
        if zips := sorted(path.glob("*.zip")):
            raise InputError(f"{text} is a folder of models. Name one of them, such as {zips[-1]}.")
    if text == "pretrained" or path.exists():
        from taur_agents.storage import loading

        folder = loading.pretrained_folder(task) if text == "pretrained" else path
        policy = loading.load_agent(folder)
        policy.name = text
        run = Run.read(folder)
        form = run.settings.get("action")
        return NamedPolicy(text, InOwnForm.where_needed(policy, form, task), run)
    if ":" in text and not path.drive:
        return NamedPolicy(text, opened(checks.imported("policy", text)))
    if path.suffix or len(path.parts) > 1:
        raise FileNotFoundError(f"There is no run folder or model file {text}.")
    raise InputError(
        f"{unknown('policy', text, [*policy_names(), 'pretrained'])} Or give a run folder, a "
        "stable-baselines3 zip, or module:callable."
    )


def named_policies(texts: Sequence[str], task: Task, statistics: str | None) -> list[NamedPolicy]:
    """Each policy once. The file `statistics` goes to the one stable-baselines3 model."""
    policies = [named_policy(text, task) for text in dict.fromkeys(texts)]
    if statistics is None:
        return policies
    models = [index for index, one in enumerate(policies) if isinstance(one.policy, Sb3Model)]
    if len(models) != 1:
        raise InputError(
            f"--vecnormalize is for one stable-baselines3 model, but {len(models)} were given."
        )
    model = policies[models[0]]
    policies[models[0]] = NamedPolicy(model.name, opened(model.policy, statistics))
    return policies


def task_for(
    env_id: str | None,
    keywords: Mapping[str, Any],
    policies: Sequence[str],
    wrap: Wraps = None,
) -> tuple[Task, Wraps]:
    """The environment that was asked for; without an id, that of the first run among `policies`."""
    runs = [Path(text) for text in policies if (Path(text) / RUN).is_file()]
    kind = find_task(env_id) if env_id else None
    # A user's task may have to be named to be found at all, and its run still gives the settings.
    is_own = kind and not kind.is_built_in() and runs and Run.read(runs[0]).env_id == kind.env_id()
    if not runs or (env_id and not is_own):
        return environment(env_id or DEFAULT_TASK, keywords, wrap)
    run = Run.read(runs[0])
    if run.settings.pop("trace_split", None) and "frames" not in keywords:
        run.settings.pop("frames", None)  # they may not fit the shorter part
    return run.inherited(keywords), wrap


def compare(
    task: Task,
    policies: Sequence[NamedPolicy] = (),
    episodes: int = 32,
    seed: int = 0,
    progress: Progress = quietly,
    wrap: Wraps = None,
    log: EpisodeLog | None = None,
) -> Comparison:
    """Score `policies`, or else all built-in policies, on the same episodes."""
    policies = policies or [NamedPolicy(name, name) for name in baselines_of(task).playable()]
    task = held_out(task, *(one.policy for one in policies))
    evaluator = Evaluator(task, episodes, seed, progress=progress)
    evaluator.log = log
    # Any misfit shows before any work is done.
    fitted = [player_for(task, one.policy, one.name, wrap) for one in policies]
    results = [
        _with_run_notes(evaluator.score(policy, one.name), one)
        for one, policy in zip(policies, fitted, strict=True)
    ]
    curves = {one.name: one.run.curve for one in policies if one.run and one.name != "pretrained"}
    return Comparison(task.title(), results, evaluator.first_shares, curves, evaluator.histograms)


def _with_run_notes(result: Result, one: NamedPolicy) -> Result:
    if not one.run or one.run.finished:
        return result
    note = f"{one.name} stopped after {one.run.steps:,} of {one.run.recipe['steps']:,} steps."
    return dataclasses.replace(result, notes=(*result.notes, note))
