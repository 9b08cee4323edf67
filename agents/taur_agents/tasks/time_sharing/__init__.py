"""Learning `TimeSharing-v0`."""

from taur_agents.tasks.rate_window import RateWindowTraining
from taur_agents.training.physics import Physics
from taur_gym.tasks.time_sharing import TimeSharing


class TimeSharingTraining(RateWindowTraining, of=TimeSharing):
    physics = Physics
