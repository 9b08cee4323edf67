"""How each task is learned, a folder each."""

from taur_agents.tasks.base import TRAININGS, Training
from taur_agents.tasks.own import OwnTraining
from taur_gym.support.modules import import_all
from taur_gym.tasks import Task

import_all(__name__)


def training_of(task: Task) -> Training:
    """The training that was declared for `task`, or else that of a user's task."""
    return TRAININGS.get(task.name, OwnTraining)(task)
