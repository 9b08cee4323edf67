"""Learning `TimeSharing-v0` and `Ofdma-v0` with a `rate_window`."""

from pathlib import Path

import numpy as np

from taur_agents.networks.shared import SharedNetwork
from taur_agents.tasks.base import Training
from taur_agents.tasks.rate_window import inputs as inputs
from taur_agents.tasks.rate_window.physics import WindowPhysics
from taur_agents.training.physics import Physics
from taur_agents.training.shaping import Shaping
from taur_baselines.policies.base import Batch
from taur_baselines.scoring.mix import Range
from taur_gym.core.rate_window import AVERAGE_RATE, AVERAGE_RATES
from taur_gym.support.arrays import Bools, Floats, Info, sum_users
from taur_gym.tasks import Task


class AverageValue(Shaping[Task]):
    """The utility of a rate between R and its mean so far in the episode, to which R will return.

    R's weight is the `stiffness`. At 1 this is the plain reward.
    """

    def __init__(self, task: Task, stiffness: float, rate: float, network: SharedNetwork) -> None:
        super().__init__(task, min(stiffness, 1), rate, network)
        self._usual, self._played = np.zeros((2, 1, 1))

    def reward(self, before: Batch, info: Info, ended: Bools, leaders: slice) -> Floats:
        played = self._played + 1
        self._usual = self._usual + (self.layout.read(before, AVERAGE_RATE) - self._usual) / played
        self._played = played * ~ended[:, None]
        expected = self.stiffness * info[AVERAGE_RATES] + (1 - self.stiffness) * self._usual
        return sum_users(self.task.utility(expected))


class RateWindowTraining(Training):
    """Above a window of 1 a frame leaves a state behind."""

    window_physics: type[Physics] = WindowPhysics

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        if task.rate_window > 1:
            self.shaping, self.physics = AverageValue, self.window_physics
            self.wide_ranges = {**self.wide_ranges, "shadowing_db": Range(0, 10)}

    def recipe_files(self) -> list[Path]:
        files = super().recipe_files()
        if self.task.rate_window > 1:
            files.append(Path(__file__).with_name("recipes.toml"))
        return files
