"""Learning `Quantized-v0`."""

from taur_agents.tasks.base import Training
from taur_agents.training.physics import Physics
from taur_gym.tasks.quantized import Quantized


class QuantizedTraining(Training, of=Quantized):
    physics = Physics  # the best shares of a frame without slots round well
    # The noise must stay large enough to move a slot.
    recipes = {
        "tuned": {"steps": 1_000_000, "noise": [0.6, 0.2]},
        "standard": {"algo": {"ppo": {"batch_size": 250, "learning_rate": 3e-3}}},
        "standard-mlp": {
            "algo": {"sac": {"gradient_steps": 12, "batch_size": 512, "ent_coef": 0.05}}
        },
    }
