"""Learning `DelayedFeedback-v0`."""

from taur_agents.tasks.base import Training
from taur_agents.training.physics import Physics
from taur_gym.tasks.delayed_feedback import DelayedFeedback


class DelayedFeedbackTraining(Training, of=DelayedFeedback):
    physics = Physics
    recipes = {
        "tuned": {"noise": [0.25, 0.1]},
        "generalist": {"steps": 3_000_000, "n_envs": 64},
        "standard-mlp": {
            "algo": {
                "ppo": {"n_epochs": 4, "learning_rate": 0.01},
                "sac": {
                    "gradient_steps": 8,
                    "batch_size": 512,
                    "ent_coef": 0.1,
                    "learning_rate": 5e-3,
                },
            }
        },
    }
