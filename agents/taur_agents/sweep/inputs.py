"""What a job depends on that the sweep file only names, such as a trace, weights or code."""

import ast
import hashlib
import importlib.util
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from taur_agents.storage.run import Start
from taur_agents.training.recipe import Recipe
from taur_gym import Fading, Utility
from taur_gym.ns3.installation import find_ns3
from taur_gym.support import checks
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task
from taur_gym.tasks.ns3_cell import Ns3Task

Inputs = dict[str, str]
"""For each thing, named as in a sentence, a text that changes when it does."""

IMPORTED = ("the code of", "the data of")
"""How the names of those begin that a process takes in once, when it imports a module."""

_OURS = {"taur_gym", "taur_baselines", "taur_agents", "__main__"}
_LIBRARIES = {"site-packages", "dist-packages"}


def inputs_of(task: Task, recipe: Recipe | None = None, start: Start | None = None) -> Inputs:
    """All the inputs of a job."""
    return _carried(task, start) | _loaded(task, recipe) | installed(task, recipe)


def installed(task: Task, recipe: Recipe | None) -> Inputs:
    """The inputs that a worker takes from its own machine. A missing ns-3 is left out."""
    found = {
        f"the code of {path}": _digest(sorted(sources.items()))
        for _, path in _own_objects(task, recipe)
        if (sources := _sources(path))
    }
    if source := task.source_digest():
        found[f"the source of {task.name}"] = source
    if isinstance(task, Ns3Task):
        with suppress(InputError):
            found["the version of ns-3"] = find_ns3().version
    return found


def _loaded(task: Task, recipe: Recipe | None) -> Inputs:
    """What the user's own code has taken in, such as numbers that it read from anywhere."""
    found = {}
    for keyword, path in _own_objects(task, recipe):
        own, modules = checks.imported(keyword, path), _sources(path)
        roots = [own() if isinstance(own, type) else own, *map(sys.modules.get, sorted(modules))]
        found[f"the data of {path}"] = _digest(list(_numbers(roots, modules, {})))
    if task.source_digest():
        modules = _sources(type(task).__module__)
        numbers = _numbers([*map(sys.modules.get, sorted(modules))], modules, {})
        found[f"what {task.name} loads"] = _digest([sorted(modules.items()), *numbers])
    return found


def _carried(task: Task, start: Start | None) -> Inputs:
    """The inputs that travel with a job. A trace's values are in the job's name already."""
    found = {}
    if (trace := task.keywords.get("trace")) is not None:
        read = trace.snr.shape, trace.users, trace.includes_gap, trace.frame_seconds
        found["how the trace was read"] = _digest(read)
    if start:
        weights = list(_numbers(dict(sorted(start.weights.items())), {}, {}))
        found["the weights that training began with"] = _digest(weights)
    return found


def _own_objects(task: Task, recipe: Recipe | None) -> Iterator[tuple[str, str]]:
    """The keyword and `module:name` of each utility or fading of the user's own."""
    for cell in (task.keywords, *(recipe.mix if recipe else ())):
        for keyword in ("utility", "fading"):
            if isinstance(path := cell.get(keyword), str) and ":" in path:
                yield keyword, path


def _sources(path: str) -> dict[str, str]:
    """The code, without comments, of the module in `path` and the user's others that it imports."""
    checks.search_working_directory()
    waiting = [path.partition(":")[0].removesuffix(".py")]
    package, found = waiting[0].partition(".")[0], {}
    while waiting:
        name = waiting.pop()
        if name in found or not (spec := _own_spec(name, package)) or not spec.has_location:
            continue
        code = Path(str(spec.origin)).read_bytes()
        if str(spec.origin).endswith(".py"):
            found[name], imports = _parsed(code, spec.parent)
            waiting += [*imports, spec.parent or name]
        else:
            found[name] = _digest(code)
    return found


def _own_spec(name: str, package: str) -> ModuleSpec | None:
    """Where the module `name` is, if it is in `package` or in no library. Nothing is imported."""
    if parent := name.rpartition(".")[0]:
        outer = _own_spec(parent, package)
        folders = outer and outer.submodule_search_locations
        return PathFinder.find_spec(name, list(folders)) if folders else None
    if name in sys.stdlib_module_names or name in _OURS:
        return None
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:  # a module that was made in memory
        return None
    places = [spec.origin or "", *(spec.submodule_search_locations or ())] if spec else []
    is_library = any(_LIBRARIES & {*Path(place).parts} for place in places)
    return spec if name == package or not is_library else None


@cache
def _parsed(code: bytes, package: str | None) -> tuple[str, list[str]]:
    """`code` in a standard form, and the names that it imports, of which some are modules."""
    tree, names = ast.parse(code), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return ast.unparse(tree), names


def _numbers(value: Any, modules: Mapping[str, str], seen: dict[int, Any]) -> Iterator[object]:
    """The numbers and arrays in `value`: in containers, and in what `modules` have defined."""
    if isinstance(value, Number):
        yield str(value)
    elif hasattr(type(value), "__array__"):
        with suppress(RuntimeError, TypeError, ValueError):  # not of numbers
            array = np.asarray(value)
            array = array if array.dtype.kind in "biufc" else array.astype(float)
            yield array.shape, hashlib.sha256(array.tobytes()).hexdigest()
    elif id(value) not in seen:
        seen[id(value)] = value
        for part in _parts(value, modules):
            yield from _numbers(part, modules, seen)


def _parts(value: Any, modules: Mapping[str, str]) -> list[Any]:
    if isinstance(value, Mapping):
        return list(value.values())
    if isinstance(value, list | tuple):
        return list(value)
    home = getattr(value, "__module__", None) or getattr(value, "__name__", None)
    if isinstance(value, Utility | Fading) or (isinstance(home, str) and home in modules):
        fields = getattr(value, "__dict__", {})
        return [part for name, part in fields.items() if not name.startswith("__")]
    return []


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
