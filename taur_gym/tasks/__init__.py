"""The tasks, one in each file. Defining a `Task` with a name registers its environment id."""

from taur_gym.core.task import DEFAULT_TASK, NAMESPACE, TASKS, Task, make_task, task_type
from taur_gym.support.modules import import_all

__all__ = ["DEFAULT_TASK", "NAMESPACE", "TASKS", "Task", "make_task", "task_type"]

import_all(__name__)
