"""`PowerControl-v0` is scored against JTPC in hindsight."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_baselines.numerics.solution import Solution
from taur_baselines.policies.base import Batch, Memory
from taur_baselines.policies.classic import FLAT_CELL
from taur_baselines.policies.planned import Planned
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.power_control.jtpc import respond_to_prices, solve_jtpc
from taur_gym.core.actions import PEAK_POWER
from taur_gym.core.features import ENERGY_LEFT, TIME_LEFT
from taur_gym.support.arrays import Floats, snr_of
from taur_gym.tasks.power_control import PowerControl


class Jtpc(Planned[PowerControl, Floats]):
    """Each frame's optimum at prices of energy that rise as the energy runs ahead of the time."""

    STIFFNESS = 0.6
    """A price is the statistics' own times `(time left / energy left)` to this power."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        energy, time = (self.layout.read(batch, left) for left in (ENERGY_LEFT, TIME_LEFT))
        pace = np.maximum(energy, 1e-9) / np.maximum(time, 1e-9)
        prices = np.array(self.plans(batch, self._prices)) * pace**-self.STIFFNESS
        snr = snr_of(self.capacity(batch)) * (energy > 0)
        return self.play(*respond_to_prices(snr, self.utility, prices, PEAK_POWER))

    def _prices(self, mean_snr: Floats) -> Floats:
        link, snr = self.task.link, self.typical_snr(mean_snr)
        prices = solve_jtpc(snr, self.utility, link, peak_power=PEAK_POWER).prices
        return np.maximum(prices, 1e-12 * prices.max() + 1e-100)  # a slack budget has price 0


class PowerControlBaselines(Baselines[PowerControl], of=PowerControl):
    rules = {"jtpc": Jtpc} | FLAT_CELL

    def reference(self) -> Reference:
        return Reference.in_hindsight("JTPC in hindsight", self._solve)

    def _solve(self, episode: Trajectory) -> Solution:
        # An episode that was cut short may still have spent the energy of all its frames.
        snr, task = episode["snr"], self.task
        plenty = min(task.frames / len(snr), PEAK_POWER * task.n_users)
        return solve_jtpc(plenty * snr, self.utility, task.link, peak_power=PEAK_POWER / plenty)
