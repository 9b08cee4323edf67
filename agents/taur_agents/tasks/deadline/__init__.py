"""Learning `Deadline-v0`."""

from collections.abc import Mapping
from typing import Any

from taur_agents.tasks.base import Training
from taur_agents.tasks.deadline import auction as auction
from taur_agents.tasks.deadline import packet_trunk as packet_trunk
from taur_agents.training.learned_value import LearnedValue
from taur_gym.tasks.deadline import Deadline


class DeadlineTraining(Training, of=Deadline):
    shaping = LearnedValue
    default_algos = {"generalist": "td"}

    def learners(self) -> Mapping[str, type[Any]]:
        from taur_agents.tasks.deadline.learner import TdLearner  # which imports the tasks

        return {"td": TdLearner}
