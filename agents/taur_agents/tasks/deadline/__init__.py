"""Learning `Deadline-v0`."""

from collections.abc import Mapping
from typing import Any

from taur_agents.tasks.base import Training
from taur_agents.tasks.deadline import auction as auction
from taur_agents.tasks.deadline.cells import DeadlineMix
from taur_agents.training.learned_value import LearnedValue
from taur_baselines.scoring.mix import TrainingMix
from taur_gym.tasks.deadline import Deadline


class DeadlineTraining(Training, of=Deadline):
    shaping = LearnedValue
    default_algos = {"generalist": "td"}

    @classmethod
    def mix(cls, env_id: str, suite: str) -> TrainingMix:
        return DeadlineMix(env_id, suite)

    def learners(self) -> Mapping[str, type[Any]]:
        from taur_agents.tasks.deadline.learner import TdLearner  # which imports the tasks

        return {"td": TdLearner}
