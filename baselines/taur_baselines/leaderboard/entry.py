"""The result file: one method's scores on a suite, with its track and its budget."""

import dataclasses
import json
import math
import re
import typing
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import UnionType
from typing import Any

import numpy as np

from taur_baselines.scoring.overall import Gains
from taur_baselines.scoring.rescoring import corrected_zero
from taur_baselines.scoring.result import Result
from taur_baselines.scoring.suite import Suite, suite_names
from taur_gym import __version__
from taur_gym.support.documents import read_versioned
from taur_gym.support.errors import InputError
from taur_gym.support.files import write_atomically

ENTRY_FORMAT = 2
STANDARD, OPEN = TRACKS = ("standard", "open")
STANDARD_STEPS = 200_000
BEST_RULE = "best rule"
"""The project's own entry, of the built-in rule that scores highest in each case."""

_MAX_BYTES = 2**24


@dataclass(frozen=True)
class Budget:
    """The most that any one agent took to train."""

    steps: int
    cpu_seconds: float | None
    source: str
    """`"run"` if all of it was read from run folders, and else `"stated"`."""
    aids: list[str]
    """What the agents are known to have used that the standard track forbids."""


@dataclass(frozen=True)
class Played:
    """One training seed on one case."""

    policy: str
    score: float
    steps: int
    cpu_seconds: float | None
    notes: list[str]
    objective: list[float]
    """Of each episode."""
    weights_digest: str | None = None
    """As in its `Result`. Format 1 did not record it."""

    @classmethod
    def of(cls, result: Result, steps: int, cpu_seconds: float | None) -> "Played":
        assert result.score is not None, "every case of a suite has a score"
        notes, objective = [*result.notes], result.per_episode["objective"]
        digest = result.weights_digest
        return cls(result.policy, result.score, steps, cpu_seconds, notes, objective, digest)


@dataclass(frozen=True)
class Case:
    """A case as it was played, with each episode's reference and equal-share value."""

    env_id: str
    settings: dict[str, Any]
    frames: int
    eval_seed: int
    reference: list[float]
    equal: list[float]
    seeds: list[Played]

    @classmethod
    def of(cls, result: Result, seeds: Sequence[Played]) -> "Case":
        """`result` is any one on the same episodes."""
        settings = {key: value for key, value in result.settings.items() if key != "context"}
        scale = result.per_episode["reference"], result.per_episode["equal"]
        return cls(result.env_id, settings, result.frames, result.seed, *scale, [*seeds])

    def gains(self, rival: "Case | None" = None) -> Gains:
        """Over equal shares, or over the first seed of `rival`."""
        floor = rival.seeds[0].objective if rival else self.equal
        objectives = np.array([one.objective for one in self.seeds])
        return Gains(objectives - floor, np.subtract(self.reference, self.equal))

    def rescored(self, equal: list[float]) -> "Case":
        """With `equal` as its zero. A score that belies its episodes still does."""
        before, top = np.mean(self.equal), np.mean(self.reference)
        after = np.mean(equal)
        seeds = [
            dataclasses.replace(
                one, score=float(1 - (1 - one.score) * (top - before) / (top - after))
            )
            for one in self.seeds
        ]
        return dataclasses.replace(self, equal=equal, seeds=seeds)


@dataclass(frozen=True, kw_only=True)
class Entry:
    """What a result file holds."""

    name: str
    suite: str
    track: str
    version: str = __version__
    budget: Budget
    method: str
    context: bool
    """Whether the agents saw the cell's settings as features."""
    cases: dict[str, Case]

    def save(self, path: Path) -> None:
        write_atomically(path, self.text())

    def text(self) -> str:
        """As JSON, with each list of numbers on one line."""
        document = {"format": ENTRY_FORMAT, **dataclasses.asdict(self)}
        text = json.dumps(document, indent=1, allow_nan=False)
        return re.sub(r"\[\n[-+\d.e,\s]+\]", lambda found: "".join(found[0].split()), text) + "\n"

    @classmethod
    def read(cls, path: Path) -> "Entry":
        """The file at `path`, with every field of the right type. Nothing in it is run.

        A case that an earlier release scored against another zero is rescored.
        """
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path} is not a result file: it is over {_MAX_BYTES >> 20} MB.")
        document = read_versioned(path, "result file", ENTRY_FORMAT)
        if "track" not in document:
            raise InputError(
                f"{path} is not a result file: it names no track. Write one with "
                "taur benchmark --track standard|open --out FILE."
            )
        if int(document.pop("format")) < 2:
            _add_unknown_digests(document)
        try:
            entry: Entry = _typed(cls, document, "")
        except InputError as error:
            raise InputError(f"{path} is damaged: {error}") from error
        return _rescored(entry) if entry.suite in suite_names() else entry


def _add_unknown_digests(document: dict[str, Any]) -> None:
    """Brings format 1 to format 2. Damage is left for `_typed` to name."""
    with suppress(AttributeError, KeyError, TypeError):
        for case in document["cases"].values():
            for seed in case["seeds"]:
                seed.setdefault("weights_digest", None)


def _rescored(entry: Entry) -> Entry:
    """The episodes that are played for this are the suite's, whatever the file says of them."""
    suite, cases = Suite.named(entry.suite), dict(entry.cases)
    for name, case in entry.cases.items():
        is_whole = len(case.equal) == len(case.reference) == suite.episodes_of(name)
        if name in suite.counted and is_whole:
            equal = corrected_zero(suite.cases[name], suite.seed, case.equal)
            cases[name] = case.rescored(equal) if equal else case
    return dataclasses.replace(entry, cases=cases)


_WORDS = {str: "text", int: "a whole number", float: "a finite number", bool: "true or false"}


def _typed(kind: Any, value: Any, where: str) -> Any:
    """The JSON `value` as the type `kind`. `where` is its path in the document."""
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if kind is Any or (origin is UnionType and value is None):
        return value
    if origin is UnionType:
        return _typed(inner[0], value, where)
    if origin is list and isinstance(value, list):
        return [_typed(inner[0], item, f"{where}[{at}]") for at, item in enumerate(value)]
    if origin is dict and isinstance(value, dict):
        return {key: _typed(inner[1], item, f"{where}.{key}") for key, item in value.items()}
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and isinstance(value, dict):
        fields = {one.name: one.type for one in dataclasses.fields(kind)}
        paths = {key: f"{where}.{key}".lstrip(".") for key in (*fields, *value)}
        for key in sorted(fields.keys() ^ value.keys()):
            raise InputError(f"{paths[key]} is {'missing' if key in fields else 'unknown'}.")
        return kind(**{key: _typed(fields[key], value[key], paths[key]) for key in fields})
    if kind in (int, float) and type(value) in (int, float) and abs(value) < 1e100:
        if kind is float or value == math.floor(value):
            return kind(value)
    elif kind in (str, bool) and type(value) is kind:
        return value
    wanted = "a list" if origin is list else _WORDS.get(kind, "an object")
    raise InputError(f"{where} must be {wanted}, not {json.dumps(value)[:40]}.")
