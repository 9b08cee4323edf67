"""Tasks by their ids: ours, those of imported modules, and those of installed packages."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any

import gymnasium
from gymnasium.envs.registration import parse_env_id

from taur_gym.support import checks
from taur_gym.support.errors import InputError, unknown

if TYPE_CHECKING:
    from taur_gym.core.task import Task

NAMESPACE, DEFAULT_TASK = "taur_gym", "TimeSharing-v0"
ENTRY_POINTS = "taur_gym.tasks"
"""The group in which a package lists its tasks, as `"my/Task-v0" = "my_module"`."""
TASKS: dict[str, type["Task"]] = {}
"""By name: the id, less our own namespace."""
_INSTALLED: dict[str, str] = {}
"""The module of each id that an entry point lists. It is imported on first use."""


def register(kind: type["Task"]) -> None:
    """Make `kind` known here and to Gymnasium."""
    name, known = kind.name, TASKS.get(kind.name)
    if not kind.is_built_in():
        _check_id(kind)
    if known and not _is_same_definition(kind, known):
        raise InputError(
            f"The id {name} is taken by {known.__module__}.{known.__qualname__}. Give "
            f"{kind.__qualname__} another name or version."
        )
    if not known and name not in _INSTALLED and kind.env_id() in gymnasium.registry:
        raise InputError(f"The id {name} is taken by another Gymnasium environment.")
    TASKS[name] = kind
    _tell_gymnasium(kind.env_id(), kind.address())


def register_installed() -> None:
    """Let `gymnasium.make` find the tasks of installed packages, without importing any yet."""
    for entry in entry_points(group=ENTRY_POINTS):
        if _is_own_id(entry.name) and entry.name not in gymnasium.registry:
            _INSTALLED[entry.name] = entry.module
            _tell_gymnasium(entry.name, entry.name)


def known_task(env_id: str) -> type["Task"] | None:
    """The task of an id from a file. No module is imported unless an entry point lists it."""
    name = str(env_id).removeprefix(f"{NAMESPACE}/")
    if name not in TASKS and name in _INSTALLED:
        checks.imported_module("task", _INSTALLED[name])
    return TASKS.get(name)


def find_task(env_id: str) -> type["Task"] | None:
    """The task of an id that the user gave, which may be written `module:ID` or `file.py:ID`."""
    module, _, name = str(env_id).rpartition(":")
    if module and not (name in TASKS and TASKS[name].address() == env_id):
        checks.imported_module("task", module)
    return known_task(name)


def task_type(env_id: str) -> type["Task"]:
    """`find_task`, or an error. Our own namespace may be left out."""
    if kind := find_task(env_id):
        return kind
    error = unknown("environment", env_id, {**TASKS, **_INSTALLED})
    if ":" in str(env_id) or str(env_id).startswith(f"{NAMESPACE}/"):
        raise error
    raise InputError(f"{error} A task of your own is named as module:ID.")


def make_task(env_id: str, keywords: Mapping[str, Any]) -> "Task":
    """The task of `env_id`, with `keywords` checked against it and against one another."""
    return task_type(env_id)(keywords)


def _tell_gymnasium(env_id: str, address: str) -> None:
    gymnasium.registry.pop(env_id, None)
    gymnasium.register(
        env_id,
        entry_point="taur_gym.env:CellEnv",
        vector_entry_point="taur_gym.vector:CellVectorEnv",
        kwargs={"task": address},
    )


def _check_id(kind: type["Task"]) -> None:
    if not _is_own_id(kind.name):
        taken = " That id is taken by one of ours." if known_task(kind.name) else ""
        raise InputError(
            f"{kind.__qualname__} is named {kind.name!r}.{taken} A task's name needs a namespace "
            f"of your own and a version, such as 'my/{kind.__name__}-v0'."
        )


def _is_own_id(name: object) -> bool:
    try:
        namespace, _, version = parse_env_id(str(name))
    except gymnasium.error.Error:
        return False
    return namespace not in (None, NAMESPACE) and version is not None and ":" not in str(name)


def _is_same_definition(new: type["Task"], old: type["Task"]) -> bool:
    """Whether a file or a notebook's cell has merely run again."""
    is_same_place = new.__module__ == old.__module__ or (
        new.source is not None and new.source == old.source
    )
    return is_same_place and new.__qualname__ == old.__qualname__ and "<" not in new.__qualname__
