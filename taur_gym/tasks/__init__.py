"""Our tasks, a file or a folder each. Defining a `Task` with a name registers its id."""

from taur_gym.core.registry import (
    DEFAULT_TASK,
    NAMESPACE,
    TASKS,
    make_task,
    register_installed,
    task_type,
)
from taur_gym.core.task import Task
from taur_gym.support.modules import import_all

__all__ = ["DEFAULT_TASK", "NAMESPACE", "TASKS", "Task", "make_task", "task_type"]

import_all(__name__)
register_installed()
