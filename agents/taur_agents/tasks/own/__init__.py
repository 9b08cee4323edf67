"""Learning a user's task, of which nothing is known but what it says of itself."""

from taur_agents.tasks.base import Training
from taur_agents.tasks.ofdma.network import SubbandNetwork
from taur_agents.training.learned_value import LearnedValue
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.core.subband_task import SubbandTask
from taur_gym.tasks import Task


class OwnTraining(Training):
    """Where a frame leaves a state behind, a critic learns what that state is worth."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        if isinstance(task, SubbandTask):
            self.network = SubbandNetwork
        if isinstance(task, SingleCellTask) and task.start():
            self.shaping = LearnedValue
