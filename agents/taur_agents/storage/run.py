"""The run folder: JSON and plain arrays, never a pickle.

`run.json` holds the fields of `Run`, `weights.npz` the agent's weights, and `checkpoint.npz` what
training needs to go on. Each is replaced in one step and `run.json` last, so that a run killed at
any moment still opens.
"""

import dataclasses
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_gym.support.documents import read_versioned
from taur_gym.support.errors import InputError
from taur_gym.support.files import write_atomically
from taur_gym.tasks import Task, make_task

RUN_FORMAT = 1
RUN, WEIGHTS, CHECKPOINT, LOGS = "run.json", "weights.npz", "checkpoint.npz", "tensorboard"

Arrays = dict[str, NDArray[Any]]


@dataclass(kw_only=True)
class Run:
    """How an agent was trained, and how far it got."""

    env_id: str
    settings: dict[str, Any]
    recipe: dict[str, Any]
    seed: int
    versions: dict[str, str]
    steps: int = 0
    """Done so far; `recipe["steps"]` is the goal."""
    seconds: float = 0.0
    """Processor time spent."""
    curve: list[dict[str, Any]] = field(default_factory=list)
    """`steps`, `seconds`, `score`, `objective`, `reference` and `equal` on validation episodes."""
    agent: dict[str, Any] = field(default_factory=dict)

    @property
    def finished(self) -> bool:
        return self.steps >= self.recipe["steps"]

    def inherited(self, keywords: Mapping[str, Any]) -> Task:
        """The run's settings under `keywords`, which must bring what a run cannot store."""
        for name, value in self.settings.items():
            # Opening a run must never import a module that the run names.
            if name not in keywords and isinstance(value, str) and (":" in value or "<" in value):
                option = "--trace" if name == "trace" else f"{name}="
                raise InputError(
                    f"The run was trained with the {name} {value}: give {option} again."
                )
        return make_task(self.env_id, {**self.settings, **keywords})

    def save(self, folder: Path, weights: Arrays, checkpoint: Arrays | None = None) -> None:
        """Write the run into `folder`."""
        if checkpoint is not None:
            _write_arrays(folder / CHECKPOINT, checkpoint)
        _write_arrays(folder / WEIGHTS, weights)
        document = {"format": RUN_FORMAT, **dataclasses.asdict(self)}
        write_atomically(folder / RUN, json.dumps(document, indent=1) + "\n")

    @classmethod
    def read(cls, folder: Path) -> "Run":
        """The run in `folder`."""
        if not (folder / RUN).is_file():
            why = f"it has no {RUN}" if folder.exists() else "it does not exist"
            raise FileNotFoundError(f"{folder} is not a run folder: {why}.")
        document = read_versioned(folder / RUN, "run", RUN_FORMAT)
        for entry in dataclasses.fields(cls):
            kind: Any = getattr(entry.type, "__origin__", entry.type)
            if not isinstance(document.get(entry.name), kind):
                raise InputError(f"{folder / RUN} is damaged: {entry.name!r} is missing or wrong.")
        return cls(**{entry.name: document[entry.name] for entry in dataclasses.fields(cls)})


def read_arrays(path: Path) -> Arrays:
    """The arrays of one of a run's `.npz` files."""
    if not path.is_file():
        raise FileNotFoundError(f"The run {path.parent} is incomplete: it has no {path.name}.")
    try:
        with path.open("rb") as file:
            return dict(np.load(file, allow_pickle=False))
    except (zipfile.BadZipFile, EOFError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged: it is cut short or is not a file of plain arrays. Copy it again "
            "from where the run was trained, or train anew."
        ) from error


def _write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    content = io.BytesIO()
    np.savez(content, **arrays)
    write_atomically(path, content.getvalue())
