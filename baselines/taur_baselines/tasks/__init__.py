"""What each task is scored against, with its own rules and solvers: a file or a folder each."""

from collections.abc import Mapping
from typing import Any

from taur_baselines.policies.base import MakePolicy
from taur_baselines.tasks.base import BASELINES, Baselines
from taur_baselines.tasks.own import OwnBaselines
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support.errors import InputError
from taur_gym.support.modules import import_all
from taur_gym.tasks import Task

import_all(__name__)


def baselines_of(task: Task) -> Baselines[Any]:
    """The baselines that were declared for `task`, or else what it says of itself."""
    if task.name not in BASELINES and not isinstance(task, SingleCellTask):
        raise InputError(f"{task.name} cannot be scored: it is no taur_gym.SingleCellTask.")
    return BASELINES.get(task.name, OwnBaselines)(task)


def rules_of(kind: type[Task]) -> Mapping[str, MakePolicy]:
    """The policies that run on a task, by their names."""
    return BASELINES.get(kind.name, OwnBaselines).rules_of(kind)
