"""Learning `DelayedFeedback-v0`."""

from taur_agents.tasks.base import Training
from taur_agents.tasks.delayed_feedback import inputs as inputs
from taur_agents.training.physics import Physics
from taur_gym.tasks.delayed_feedback import DelayedFeedback


class DelayedFeedbackTraining(Training, of=DelayedFeedback):
    physics = Physics
