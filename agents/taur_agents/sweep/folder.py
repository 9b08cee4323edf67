"""The finished jobs of a sweep's folder.

A job's folder is named by its key, and its `inputs.json` records the job's inputs. When those
change, the job runs again into `KEY_2` and so on, so nothing is replaced.
"""

import itertools
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from taur_agents.storage.run import Run
from taur_agents.sweep.job import Job, Outcome
from taur_baselines.scoring.rescoring import rescored
from taur_baselines.scoring.result import RESULT_FORMAT, Result, results_json
from taur_gym.support.documents import read_versioned
from taur_gym.support.errors import InputError
from taur_gym.support.files import write_atomically

RESULT, INPUTS = "result.json", "inputs.json"
_INPUTS_FORMAT = 1


class JobFolders:
    """The folders in `root`, which only this object may write to while it is in use."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._finished: dict[str, list[Path]] = {}
        self.names: dict[str, str] = {}
        """The folder of each job that was found or saved, by its key."""
        for result in sorted(root.glob(f"*/{RESULT}")):
            self._finished.setdefault(result.parent.name.partition("_")[0], []).append(
                result.parent
            )

    def find(self, job: Job) -> Outcome | None:
        """The outcome of `job`, without its weights, if it has finished with the same inputs."""
        for folder in reversed(self._finished.get(job.key, [])):
            try:
                outcome = _matching(job, folder)
            except (InputError, FileNotFoundError) as error:
                raise InputError(f"{error} To run that job again, delete {folder}.") from error
            if outcome:
                self.names[job.key] = folder.name
                return outcome
        return None

    def save(self, job: Job, outcome: Outcome) -> None:
        """Write a run folder, and last the result, which marks the job as finished."""
        names = itertools.chain([job.key], (f"{job.key}_{n}" for n in itertools.count(2)))
        name = next(name for name in names if not (self._root / name / RESULT).exists())
        if outcome.run and outcome.weights:
            outcome.run.save(self._root / name, outcome.weights)
        _record(self._root / name, outcome.inputs, [])
        write_atomically(self._root / name / RESULT, results_json([outcome.result]))
        self.names[job.key] = name


def read_outcome(folder: Path, trained: bool) -> Outcome:
    """A finished job, without its weights."""
    document = read_versioned(folder / RESULT, "result", RESULT_FORMAT)
    try:
        result = Result.from_dict({"version": document["version"]} | document["results"][0])
    except (LookupError, TypeError) as error:
        raise InputError(f"{folder / RESULT} is damaged: {error!r}.") from error
    return Outcome(result, Run.read(folder) if trained else None)


def _matching(job: Job, folder: Path) -> Outcome | None:
    """Inputs that an older release did not record are assumed unchanged, with a note."""
    inputs, assumed = _recorded(folder)
    if any(inputs.get(name, value) != value for name, value in job.inputs.items()):
        return None
    outcome = read_outcome(folder, job.recipe is not None)
    outcome = replace(outcome, result=rescored(outcome.result, job.task))
    if unrecorded := [name for name in job.inputs if name not in inputs]:
        assumed += unrecorded
        _record(folder, inputs | job.inputs, assumed)
    if not assumed:
        return outcome
    note = (
        f"This job was run by an older release, which did not record {' or '.join(assumed)}. If "
        "that was not as it is now, delete the job's folder to run it again."
    )
    return replace(outcome, result=replace(outcome.result, notes=(*outcome.result.notes, note)))


def _recorded(folder: Path) -> tuple[dict[str, Any], list[str]]:
    if not (folder / INPUTS).exists():
        return {}, []
    document = read_versioned(folder / INPUTS, "record of a job's inputs", _INPUTS_FORMAT)
    inputs, assumed = document.get("inputs"), document.get("assumed")
    if not (isinstance(inputs, dict) and isinstance(assumed, list)):
        raise InputError(f"{folder / INPUTS} is damaged.")
    return inputs, list(map(str, assumed))


def _record(folder: Path, inputs: dict[str, Any], assumed: list[str]) -> None:
    document = {"format": _INPUTS_FORMAT, "inputs": inputs, "assumed": assumed}
    write_atomically(folder / INPUTS, json.dumps(document, indent=1) + "\n")
