"""The run folder: JSON and plain arrays, never a pickle.

`run.json` holds the fields of `Run`, `weights.npz` the agent's weights, and `checkpoint.npz` what
training needs to go on. None is replaced until all are on the disk, and `run.json` last, so that a
full disk changes nothing and a run killed at any moment still opens.
"""

import dataclasses
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from taur_gym.core.keywords import names_an_object
from taur_gym.core.registry import known_task
from taur_gym.support.documents import read_versioned
from taur_gym.support.errors import InputError
from taur_gym.support.files import write_together
from taur_gym.support.shell import quoted
from taur_gym.tasks import Task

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
    ancestry: list[dict[str, Any]] = field(default_factory=list)
    """`env_id`, `settings` and `recipe` of the runs whose weights it began with, nearest first.

    Older runs did not record it: if the last recipe has a `start_from`, there were more.
    """

    module: str = ""
    """Where a user's task was defined. It is shown as a hint, and never imported."""

    @property
    def finished(self) -> bool:
        return self.steps >= self.recipe["steps"]

    @property
    def lineage(self) -> list[dict[str, Any]]:
        """This run and then its ancestors: the `ancestry` of one that starts from it."""
        own = {"env_id": self.env_id, "settings": self.settings, "recipe": self.recipe}
        return [own, *self.ancestry]

    def task_type(self) -> type[Task]:
        """Its task, if that is known. Opening a run must never import a module that it names."""
        if kind := known_task(self.env_id):
            return kind
        address = quoted(f"{self.module or 'MODULE'}:{self.env_id}")
        raise InputError(
            f"The run was trained on {self.env_id}, which is not installed. Import the module "
            f"that defines it, or give --env {address}."
        )

    def inherited(self, keywords: Mapping[str, Any]) -> Task:
        """The run's settings under `keywords`, which must bring what a run cannot store."""
        kind = self.task_type()
        for name, value in self.settings.items():
            if name not in keywords and names_an_object(name, value):
                option = "--trace" if name == "trace" else f"{name}="
                raise InputError(
                    f"The run was trained with the {name} {value}: give {option} again."
                )
        return kind({**self.settings, **keywords})

    def save(self, folder: Path, weights: Arrays, checkpoint: Arrays | None = None) -> None:
        """Write the run into `folder`."""
        document = {"format": RUN_FORMAT, **dataclasses.asdict(self)}
        files = {} if checkpoint is None else {CHECKPOINT: _npz(checkpoint)}
        files |= {WEIGHTS: _npz(weights), RUN: f"{json.dumps(document, indent=1)}\n".encode()}
        write_together({folder / name: content for name, content in files.items()})

    @classmethod
    def read(cls, folder: Path) -> "Run":
        """The run in `folder`."""
        if not (folder / RUN).is_file():
            why = f"it has no {RUN}" if folder.exists() else "it does not exist"
            raise FileNotFoundError(f"{folder} is not a run folder: {why}.")
        later: dict[str, Any] = {"ancestry": [], "module": ""}
        document = later | read_versioned(folder / RUN, "run", RUN_FORMAT)
        for entry in dataclasses.fields(cls):
            kind: Any = getattr(entry.type, "__origin__", entry.type)
            if not isinstance(document.get(entry.name), kind):
                raise InputError(f"{folder / RUN} is damaged: {entry.name!r} is missing or wrong.")
        if ":" in document["env_id"]:
            raise InputError(f"{folder / RUN} is damaged: 'env_id' names a module.")
        if not all(map(_is_ancestor, document["ancestry"])):
            raise InputError(f"{folder / RUN} is damaged: 'ancestry' is wrong.")
        return cls(**{entry.name: document[entry.name] for entry in dataclasses.fields(cls)})


class Start(NamedTuple):
    """The run whose weights a training begins with."""

    run: Run
    weights: Arrays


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


def _is_ancestor(entry: object) -> bool:
    kinds = {"env_id": str, "settings": dict, "recipe": dict}
    return (
        isinstance(entry, dict)
        and all(isinstance(entry.get(k), kinds[k]) for k in kinds)
        and ":" not in entry["env_id"]
    )


def _npz(arrays: Mapping[str, Any]) -> bytes:
    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()
