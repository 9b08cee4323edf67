"""`damped` in ns-3, where tuning would be dear."""

import math

import numpy as np

from taur_baselines.tasks.rate_window.rules import Damped
from taur_gym.support.arrays import Floats
from taur_gym.tasks import Task, make_task
from taur_gym.tasks.ns3_cell import Ns3Task

_SHARED = ("utility", "concavity", "alpha", "shadowing_db", "rate_window", "action")


class DampedOnReports(Damped):
    """`damped` with the κ that is best in the model. m is the mean of R so far."""

    def tuned(self) -> tuple[float, Floats | None]:
        assert isinstance(self.task, Ns3Task)
        if self.task.replay:
            return self.USUAL_DAMPING, None
        return Damped(model_of(self.task)).damping, None


def model_of(task: Ns3Task) -> Task:
    """The model task with the same users and utility, and fades that last as long."""
    keywords = {name: value for name, value in task.keywords.items() if name in _SHARED}
    keywords |= {
        "n_users": task.n_users,
        "mean_snr_db": 10 * np.log10(task.given.mean_snr(task.n_users)),
        "correlation": math.sqrt(task.gain_correlation),
    }
    if task.layout.axes:
        keywords["profile"] = task.given["profile"]
    return make_task(str(task.model), keywords)
