"""Learning `TimeSharing-v0`."""

from taur_agents.tasks.rate_window import RateWindowTraining
from taur_agents.tasks.rate_window.inputs import WindowFilling
from taur_agents.training.physics import Physics
from taur_gym.tasks import Task
from taur_gym.tasks.time_sharing import TimeSharing


class TimeSharingTraining(RateWindowTraining, of=TimeSharing):
    physics = Physics

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.water_filling = WindowFilling if task.rate_window > 1 else None
