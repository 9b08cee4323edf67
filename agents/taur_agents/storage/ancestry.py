"""The cells on which a run trained, and those of the runs that it started from."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from taur_agents.storage.run import Run
from taur_agents.tasks.base import TRAININGS, Training
from taur_baselines.scoring.held_out import Lineage
from taur_baselines.scoring.provenance import Provenance
from taur_gym.support.errors import InputError
from taur_gym.tasks import task_type

Record = dict[str, Any]
"""One run's `env_id`, and as `cells` the keywords of each cell that it trained on."""


def provenance_of(run: Run, folder: Path | None = None) -> Provenance:
    """What `run`, which lies in `folder`, is known to have trained on."""
    own, *ancestors = (Provenance.stored(**record) for record in lineage(run, folder))
    return Lineage(**vars(own), ancestors=ancestors) if ancestors else own


def lineage(run: Run, folder: Path | None = None) -> list[Record]:
    """The record of `run`, and then those of its ancestors, as far as they are known."""
    records, visited = [_record(run)], set[Path]()
    while parent := _parent(run, folder, visited):
        run, folder = parent
        visited.add(folder)
        records.append(_record(run))
    return records


def _record(run: Run) -> Record:
    cells = [run.settings | change for change in run.recipe.get("mix") or [{}]]
    if suite := run.recipe.get("suite"):
        mix = TRAININGS.get(task_type(run.env_id).name, Training).mix(run.env_id, suite)
        cells += [cell | run.settings for cell in mix.extremes()]
    return {"env_id": run.env_id, "cells": cells}


def _parent(run: Run, folder: Path | None, visited: set[Path]) -> tuple[Run, Path] | None:
    """The run that `start_from` names, if it is still there. No shipped agent saw a held-out cell.

    The path was typed in a folder that is not recorded: one above the run, or the current one.
    """
    start = run.recipe.get("start_from")
    if not isinstance(start, str) or start == "pretrained":
        return None
    for base in (*(folder.resolve().parents if folder else ()), Path.cwd()):
        with suppress(InputError, OSError, ValueError):
            if (path := (base / start).resolve()) not in visited:
                return Run.read(path), path
    return None
