"""From a sweep file to its jobs. Every mistake is found here, before any job starts."""

import inspect
import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np

from taur_agents.sweep.inputs import inputs_of
from taur_agents.sweep.job import Job
from taur_agents.training.learner import check_options
from taur_agents.training.recipe import make_recipe
from taur_agents.training.trainer import start_of
from taur_baselines.episodes import MAX_SEED, Episodes
from taur_baselines.policies.registry import policy_names
from taur_baselines.scoring.suite import Suite
from taur_baselines.tasks import baselines_of
from taur_gym import read_trace
from taur_gym.support import checks
from taur_gym.support.documents import read_toml
from taur_gym.support.errors import InputError, unknown
from taur_gym.tasks import Task, make_task, task_type

MAX_JOBS = 10_000

_OWN_CASES = {
    "envs": list,
    "settings": dict,
    "grid": dict,
    "trace": dict,
    "episodes": int,
    "eval_seed": int,
}
_TOP = _OWN_CASES | {"suite": str, "seeds": list, "policies": list, "agents": list}
_AGENT = {
    "name": str,
    "algo": str,
    "recipe": str,
    "network": str,
    "steps": int,
    "hp": dict,
    "only": list,
}


def read_jobs(path: Path) -> list[Job]:
    """The jobs of the sweep file at `path`."""
    config = read_toml(path)
    try:
        return _jobs(_table("the file", config, _TOP), path.parent)
    except InputError as error:
        raise InputError(f"In {path}: {error}") from error


def _table(where: str, table: Any, types: dict[str, type]) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f'Write {where} as a table, such as {{ algo = "ppo" }}, not {table!r}.')
    for key, value in table.items():
        if key not in types:
            raise unknown(f"key in {where}:", key, types)
        if not isinstance(value, types[key]) and not (
            types[key] is int and isinstance(value, float)
        ):
            kind = {dict: "a table", list: "a list", str: "text", int: "a number"}[types[key]]
            raise InputError(f"{key} must be {kind}, not {value!r}.")
    return table


def _distinct(name: str, values: list[Any]) -> list[Any]:
    if repeated := [value for index, value in enumerate(values) if value in values[:index]]:
        raise InputError(f"{repeated[0]!r} stands twice in {name}.")
    return values


def _jobs(config: dict[str, Any], folder: Path) -> list[Job]:
    for env_id in config.get("envs", []):
        task_type(env_id)  # so that its rules are known by name
    seeds = [checks.whole("Each seed", s, 0, MAX_SEED) for s in config.get("seeds", [0, 1, 2])]
    _distinct("seeds", seeds)
    policies = [
        checks.choice("policy", name, policy_names()) for name in config.get("policies", [])
    ]
    agents = [_table("each of agents", agent, _AGENT) for agent in config.get("agents", [])]
    names = [agent.get("name", agent.get("algo", "ppo")) for agent in agents]
    _distinct("the names of agents and policies (give each agent a name)", names + policies)
    if "suite" in config:
        if fixed := [key for key in _OWN_CASES if key in config]:
            raise InputError(f"A suite fixes {fixed[0]}: leave out one of the two.")
        suite = Suite.named(config["suite"])
        if suite.held_out:
            raise InputError(
                f"A sweep trains on each case, but {suite.name} is of cells that agents must not "
                f"train on. Train one for each task, and score them with taur benchmark --suite "
                f"{suite.name} --policy 'runs/{{task}}'."
            )
    else:
        cases = _cases(config, folder)
        suite = Suite("", cases, config.get("episodes", 32), config.get("eval_seed", 0))
    if len(suite.cases) * (len(agents) * len(seeds) + len(policies)) > MAX_JOBS:
        raise InputError(f"There are more than {MAX_JOBS:,} jobs. Split the sweep.")
    choices = dict.fromkeys([*suite.cases, *(case.name for case in suite.cases.values())])
    for only in (name for agent in agents for name in agent.get("only", ())):
        checks.choice("case or task in only:", only, choices)

    jobs = []
    for case, task in suite.cases.items():
        Episodes.plan(task, suite.episodes, suite.seed)
        scoring = (task, int(suite.episodes), int(suite.seed))
        for name, agent in zip(names, agents, strict=True):
            if {case, task.name} & set(agent.get("only", [case])):
                overrides = agent.get("hp", {}) | {
                    k: agent[k] for k in ("network", "steps") if k in agent
                }
                recipe = make_recipe(
                    task, agent.get("recipe", "tuned"), agent.get("algo", "ppo"), overrides
                )
                check_options(recipe)
                start = start_of(task, recipe)
                inputs = inputs_of(task, recipe, start)
                jobs += [Job(case, name, *scoring, recipe, seed, start, inputs) for seed in seeds]
        playable, inputs = baselines_of(task).playable(), inputs_of(task)
        jobs += [Job(case, name, *scoring, inputs=inputs) for name in policies if name in playable]
    if idle := [name for name in names + policies if all(job.policy != name for job in jobs)]:
        raise InputError(f"{idle[0]!r} has no job: check its tasks and the seeds.")
    if not jobs:
        raise InputError('There is nothing to run. Add agents = [{ algo = "ppo" }] or policies.')
    return jobs


def _cases(config: dict[str, Any], folder: Path) -> dict[str, Task]:
    if not config.get("envs"):
        raise InputError('Name the tasks, such as envs = ["TimeSharing-v0"], or a suite.')
    tasks = _distinct("envs", [task_type(env_id).name for env_id in config["envs"]])
    fixed, grid = dict(config.get("settings", {})), config.get("grid", {})
    known = dict.fromkeys(
        key for task in tasks for key in task_type(task).defaults if not key.startswith("trace")
    )
    for key in [*fixed, *grid]:
        if key.startswith("trace"):
            raise InputError("A trace has a table of its own: [trace], with files = [...].")
        checks.choice("setting", key, known)
    forms = dict.fromkeys(form for task in tasks for form in task_type(task).action_forms())
    for form in np.ravel([fixed.get("action", grid.get("action", "shares"))]).tolist():
        checks.choice("action", form, forms)
    _distinct("settings and grid", [*fixed, *grid])
    for key, values in grid.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"grid.{key} must be a list of the values to try, not {values!r}.")
        _distinct(f"grid.{key}", values)
    if math.prod(map(len, grid.values())) > MAX_JOBS:
        raise InputError(f"The grid has more than {MAX_JOBS:,} points. Split the sweep.")
    if "trace" in config:
        fixed |= {"trace": _trace(config["trace"], folder), "trace_split": "test"}
    cases = {}
    for task, values in itertools.product(tasks, itertools.product(*grid.values())):
        point = {
            key: value
            for key, value in zip(grid, values, strict=True)
            if _takes(task, key, grid[key])
        }
        keywords = {
            key: value
            for key, value in fixed.items()
            if _takes(task, key, [value]) or key == "trace"  # never left out in silence
        } | point
        if keywords.get("action", "shares") in task_type(task).action_forms():
            name = " ".join([task, *(f"{key}={value}" for key, value in point.items())])
            cases[name] = make_task(task, keywords)
    return cases


def _takes(name: str, key: str, values: list[Any]) -> bool:
    """Whether a setting is for this task. A form of the action is for those that have it."""
    kind = task_type(name)
    if key != "action" or key not in kind.defaults:
        return key in kind.defaults
    forms = kind.action_forms()
    # Shares alone are every task's default, which only a task with slots has ever had to spell out.
    return "slots" in forms or any(value in forms for value in values if value != "shares")


def _trace(table: dict[str, Any], folder: Path) -> Any:
    options = dict(table)
    files = options.pop("files", None)
    if not isinstance(files, list) or not all(isinstance(name, str) for name in files):
        raise InputError('[trace] needs a list of files: files = ["DlRsrpSinrStats.txt"].')
    for key in options:
        checks.choice("key in [trace]:", key, list(inspect.signature(read_trace).parameters)[1:])
    return read_trace([name if name == "sample" else folder / name for name in files], **options)
