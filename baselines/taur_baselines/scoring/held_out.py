"""Whether an agent has trained on a cell that a suite holds out, however that cell was spelt."""

import ast
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from taur_baselines.scoring.provenance import Provenance
from taur_gym.core.registry import known_task
from taur_gym.tasks import Task

Cell = dict[str, Any]

_NOT_THE_CELL = ("frames", "context", "trace_split", "action", "reward", "view", "scheduler")
_FADINGS = {"Rayleigh": "rayleigh", "Rician": "rician", "Nakagami": "nakagami"}
_UTILITIES = {
    "LinearUtility": "linear",
    "LogUtility": "log",
    "ExponentialUtility": "exponential",
    "AlphaFairUtility": "alpha-fair",
}
_OBJECT = re.compile(r"<(\w+)(?:\((.*?)(?:, alpha=(.*))?\))?>|taur_gym[\w.]*:(\w+)")
_ONE_CASE_OF = {
    ("utility", "alpha-fair"): ("alpha", 1, "log"),
    ("fading", "rician"): ("rician_k", 0, "rayleigh"),
    ("fading", "nakagami"): ("nakagami_m", 1, "rayleigh"),
}
"""A model, with the keyword and the value at which it is a simpler one."""


@dataclass(frozen=True, kw_only=True)
class Lineage(Provenance):
    """The provenance of an agent that started from another's weights."""

    ancestors: Sequence[Provenance]


def has_seen(provenance: Provenance, task: Task) -> bool:
    """Whether the agent, or one that it descends from, trained on the very cell of `task`.

    A task in ns-3 and its model have the same cell where they agree on the keywords of both.
    """
    ancestors = provenance.ancestors if isinstance(provenance, Lineage) else ()
    here = _plain(task.name, Provenance.of([task]).cells[0])
    return any(
        _are_same(_plain(one.task, cell), here)
        for one in (provenance, *ancestors)
        if (kind := known_task(one.task)) and (kind.model or kind.name) == (task.model or task.name)
        for cell in one.cells
    )


def _plain(task: str, settings: Mapping[str, Any]) -> Cell:
    """With names for built-in objects, and without what is not known or makes no difference."""
    if left_open := {key for key in ("n_users", "mean_snr_db") if settings.get(key, 0) is None}:
        given = {key: value for key, value in settings.items() if key not in left_open}
        settings = Provenance.stored(task, [given]).cells[0]
    cell = {key: value for key, value in settings.items() if key not in _NOT_THE_CELL}
    name, concavity, alpha = _object(cell.get("utility"))
    if name in _UTILITIES:
        cell["utility"] = _UTILITIES[name]
        with suppress(ValueError, SyntaxError):
            cell["concavity"] = ast.literal_eval(concavity or "0.1")
            cell["alpha"] = float(alpha or 2)
    if (name := _object(cell.get("fading"))[0]) in _FADINGS:  # its description has no parameters
        cell["fading"] = _FADINGS[name]
        for key in ("correlation", "rician_k", "nakagami_m"):
            cell.pop(key, None)
    for (key, model), (parameter, value, simpler) in _ONE_CASE_OF.items():
        if cell.get(key) == model and cell.get(parameter) == value:
            cell[key] = simpler
        if cell.get(key) != model:
            cell.pop(parameter, None)
    if digest := re.search(r"sha256 \w+", str(cell.get("trace"))):
        cell["trace"] = digest[0]
    for key in ("mean_snr_db", "concavity"):
        if "n_users" in cell and isinstance(cell.get(key), list):
            cell["n_users"] = len(cell[key])
    return cell


def _object(value: Any) -> tuple[str, str, str]:
    """The class and the two arguments that a description names. Those that it lacks are empty."""
    if found := _OBJECT.fullmatch(str(value)):
        return found[1] or found[4], found[2] or "", found[3] or ""
    return "", "", ""


def _are_same(one: Cell, other: Cell) -> bool:
    """In all keywords that both have, with the users in any order."""
    keys = sorted(one.keys() & other.keys())
    numeric = [key for key in keys if _is_numeric(one[key]) and _is_numeric(other[key])]
    if any(one[key] != other[key] for key in keys if key not in numeric):
        return False
    tables = []
    for cell in (one, other):
        columns = {key: np.array(cell[key], float, ndmin=1) for key in numeric}
        if {"mean_snr_db", "snr_gap_db"} <= columns.keys() and cell.get("trace") is None:
            columns["mean_snr_db"] -= columns.pop("snr_gap_db")  # only their difference acts
        tables.append([*columns.values()])
    try:
        both = np.reshape(np.broadcast_arrays(*tables[0], *tables[1]), (2, len(tables[0]), -1))
    except ValueError:  # lists for different numbers of users
        return False
    first, second = (table[:, np.lexsort(table.round(4))] for table in both)
    return np.allclose(first, second, rtol=1e-5, atol=1e-5)


def _is_numeric(value: Any) -> bool:
    return all(
        isinstance(one, int | float) for one in (value if isinstance(value, list) else [value])
    )
