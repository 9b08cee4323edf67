"""What an agent is known to have trained on, and how a task differs from that."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from taur_gym.core.keywords import FADING_DEFAULTS
from taur_gym.core.registry import known_task
from taur_gym.support.errors import InputError, MisfitError
from taur_gym.tasks import Task, make_task


@dataclass(frozen=True)
class Provenance:
    """A task's name, and the settings of each cell that was trained on, as JSON values."""

    task: str
    cells: Sequence[Mapping[str, Any]]
    features: Sequence[str] | None = None

    @classmethod
    def of(cls, tasks: Sequence[Task]) -> "Provenance":
        distinct = {id(task): task for task in tasks}.values()
        return cls(tasks[0].name, [_settings(task) for task in distinct], tasks[0].layout.names)

    @classmethod
    def stored(cls, env_id: str, cells: Iterable[Mapping[str, Any]]) -> "Provenance":
        """From keywords that were saved. Nothing that they name is opened or imported."""
        if not (kind := known_task(env_id)):
            return cls(env_id, [*cells])
        settings, features = [], None
        for keywords in cells:
            named = {k: v for k, v in keywords.items() if _names_something(k, v)}
            try:
                task = make_task(env_id, {k: keywords[k] for k in keywords.keys() - named.keys()})
            except InputError:
                settings.append({**kind.defaults, **keywords})
                continue
            # A trace decides the users and frames, and a utility may add features.
            known = _settings(task)
            if "trace" in named:
                known = {k: v for k, v in known.items() if k not in ("n_users", "frames")}
            settings.append({**known, **keywords})
            features = None if named else task.layout.names
        return cls(kind.name, settings, features)

    @property
    def on_training_part(self) -> bool:
        """Whether it saw only the training part of a trace."""
        return any(cell.get("trace_split") == "train" for cell in self.cells)

    def check_features(self, task: Task, name: str) -> None:
        """Raise if observations of `task` would mean something else to the agent `name`."""
        model = getattr(known_task(self.task), "model", None)
        is_own = (model or self.task) == (task.model or task.name)
        if self.features and not is_own and self.features != task.layout.names:
            raise MisfitError(
                f"{name} was trained with task {self.task} and features {list(self.features)}, "
                f"but {task.name} has {list(task.layout.names)}. Score it on its own task."
            )

    def differences(self, task: Task) -> str:
        """Each setting of `task` that is unlike those trained on; empty if there is none."""
        found = [] if self.task == task.name else [f"the task {self.task} (here {task.name})"]
        unused = ("mean_snr_db", *FADING_DEFAULTS) if task.replay else ()
        for key, here in _settings(task).items():
            known = [cell[key] for cell in self.cells if key in cell]
            if not known or key in ("trace_split", "context", *unused):
                continue
            if not _covered(here, known):
                found.append(f"{key}={_span(known)} (here {_span([here])})")
            elif _is_unequal(here) and not any(map(_is_unequal, known)):
                found.append(f"the same {key} for all users (here {_span([here])})")
        return ", ".join(found)


def _names_something(key: str, value: Any) -> bool:
    is_object = isinstance(value, str) and (":" in value or "<" in value)
    return is_object or (key.startswith("trace") and value is not None)


def _settings(task: Task) -> dict[str, Any]:
    """With the values that the task chose for those left open."""
    settings = {**task.defaults, **task.described()}
    chosen: dict[str, Any] = {"n_users": task.n_users, "frames": task.frames}
    if settings.get("mean_snr_db", 0) is None and not task.replay:
        chosen["mean_snr_db"] = (10 * np.log10(task.given.mean_snr(task.n_users))).round(6).tolist()
    return settings | {key: value for key, value in chosen.items() if key in settings}


def _numeric(values: Sequence[Any]) -> list[Any]:
    return [value for value in values if not isinstance(value, str | None)]


def _is_unequal(value: Any) -> bool:
    return isinstance(value, list | tuple) and any(one != value[0] for one in value)


def _covered(here: Any, known: Sequence[Any]) -> bool:
    """Whether `here` was trained on, or lies within the range of a mix of cells."""
    numeric = _numeric(known)
    if here in known or not numeric or not _numeric([here]):
        return here in known
    ours, theirs = np.ravel(here), np.hstack(numeric)
    is_range = any(value != numeric[0] for value in numeric) or np.ptp(theirs) == 0
    return bool(is_range and theirs.min() <= ours.min() and ours.max() <= theirs.max())


def _span(values: Sequence[Any]) -> str:
    numeric = _numeric(values)
    if all(value == numeric[0] for value in numeric):
        return " or ".join(dict.fromkeys(map(str, values)))
    return f"{np.hstack(numeric).min():g} to {np.hstack(numeric).max():g}"
