"""Learning `TimeSharing-v0`."""

from taur_agents.tasks.base import Training
from taur_agents.training.physics import Physics
from taur_gym.tasks.time_sharing import TimeSharing


class TimeSharingTraining(Training, of=TimeSharing):
    physics = Physics
