"""The cells on which a run trained, and those of the runs that it started from."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from taur_agents.storage.run import Run
from taur_agents.tasks.base import TRAININGS, Training
from taur_baselines.scoring.held_out import Lineage
from taur_baselines.scoring.provenance import Provenance
from taur_gym.core.registry import known_task
from taur_gym.support.errors import InputError


def provenance_of(run: Run, folder: Path | None = None) -> Provenance:
    """What `run`, which lies in `folder`, is known to have trained on."""
    own, ancestors = _trained_on(run.lineage[0]), []
    for record in _ancestry(run, folder):
        with suppress(InputError):  # such as a later release's suite
            ancestors.append(_trained_on(record))
    return Lineage(**vars(own), ancestors=ancestors) if ancestors else own


def _trained_on(record: dict[str, Any]) -> Provenance:
    env_id, settings, recipe = record["env_id"], record["settings"], record["recipe"]
    changes = recipe.get("mix") or [{}]
    cells = [settings | change for change in changes]
    if (suite := recipe.get("suite")) and (kind := known_task(env_id)):
        mix = TRAININGS.get(kind.name, Training).mix(env_id, suite)
        cells += [
            one | mix.fixed(settings) | change for one in mix.extremes() for change in changes
        ]
    return Provenance.stored(env_id, cells)


def _ancestry(run: Run, folder: Path | None) -> list[dict[str, Any]]:
    """What `run` records, and then the parents that older runs only name, while they are found."""
    records, visited = run.lineage, set[Path]()
    while found := _find(records[-1]["recipe"].get("start_from"), folder, visited):
        parent, folder = found
        visited.add(folder)
        records += parent.lineage
    return records[1:]


def _find(start: object, child: Path | None, visited: set[Path]) -> tuple[Run, Path] | None:
    """The run that `start` names. No shipped agent saw a held-out cell, so none is looked for.

    The path was typed in a folder that is not recorded: one above `child`, or the current one.
    """
    if not isinstance(start, str) or start == "pretrained":
        return None
    for base in (*(child.resolve().parents if child else ()), Path()):
        with suppress(InputError, OSError, ValueError):
            if (path := (base / start).resolve()) not in visited:
                return Run.read(path), path
    return None
