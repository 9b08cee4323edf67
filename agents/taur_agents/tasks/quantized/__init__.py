"""Learning `Quantized-v0`."""

from taur_agents.tasks.base import Training
from taur_agents.tasks.quantized import inputs as inputs
from taur_agents.training.physics import Physics
from taur_gym.tasks.quantized import Quantized


class QuantizedTraining(Training, of=Quantized):
    physics = Physics  # the best shares of a frame without slots round well
