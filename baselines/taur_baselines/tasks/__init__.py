"""What each task is scored against, with its own rules and solvers: a file or a folder each."""

from typing import Any

from taur_baselines.tasks.base import BASELINES, Baselines
from taur_gym.support.modules import import_all
from taur_gym.tasks import Task

import_all(__name__)


def baselines_of(task: Task) -> Baselines[Any]:
    """The baselines that were declared for `task`."""
    return BASELINES[task.name](task)
