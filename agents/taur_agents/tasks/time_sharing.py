"""Learning `TimeSharing-v0`."""

from taur_agents.tasks.base import Training
from taur_agents.training.physics import Physics
from taur_gym.tasks.time_sharing import TimeSharing


class TimeSharingTraining(Training, of=TimeSharing):
    physics = Physics
    recipes = {
        "tuned": {"steps": 1_000_000},
        "standard": {
            "algo": {
                "ppo": {
                    "n_epochs": 1,
                    "batch_size": 250,
                    "learning_rate": 0.01,
                    "noise": [0.3, 0.1],
                },
                "sac": {"gradient_steps": 8, "batch_size": 256},
            }
        },
        "standard-mlp": {
            "algo": {"sac": {"gradient_steps": 12, "batch_size": 128, "ent_coef": 0.01}}
        },
    }
