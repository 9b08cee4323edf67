"""Rules that play each frame's optimum at prices of energy. They differ in the prices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_baselines.policies.base import Batch, Memory
from taur_baselines.policies.planned import Planned
from taur_baselines.policies.tuning import training_law
from taur_baselines.tasks.power_control.energy_plan import EnergyPlan, EnergyPlanner
from taur_baselines.tasks.power_control.jtpc import respond_to_prices, solve_jtpc
from taur_gym.channels.channel import Channel
from taur_gym.core.features import TIME_LEFT
from taur_gym.support.arrays import Floats, snr_of
from taur_gym.tasks.power_control import ENERGY_LEFT, PEAK_POWER, PowerControl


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
        return _stationary_prices(self.task, self.typical_snr(mean_snr))


class Lookahead(Planned[PowerControl, EnergyPlan]):
    """Each frame's optimum at prices of energy that foresee how long a fade will last.

    A budget's price comes from a dynamic program in its energy, the level of its channel and the
    frames left. Nothing is tuned.
    """

    def __init__(self, task: PowerControl) -> None:
        super().__init__(task)
        self._law = training_law(task)
        self._planner = EnergyPlanner(task, self._law)

    @property
    def law(self) -> Channel:
        return self._law

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        energy, time = (self.layout.read(batch, left) for left in (ENERGY_LEFT, TIME_LEFT))
        snr, plans = snr_of(self.capacity(batch)), self.plans(batch, self._plan)
        states = np.split(np.array([snr, energy, time]), len(plans), axis=1)
        prices = np.concatenate([plan(*state) for plan, state in zip(plans, states, strict=True)])
        return self.play(*respond_to_prices(snr * (energy > 0), self.utility, prices, PEAK_POWER))

    def _plan(self, mean_snr: Floats) -> EnergyPlan:
        snr = self.typical_snr(mean_snr)
        return self._planner.plan(mean_snr, snr, _stationary_prices(self.task, snr))


def _stationary_prices(task: PowerControl, snr: Floats) -> Floats:
    """The prices of energy at which the budgets are just spent on the typical frames `snr`."""
    prices = solve_jtpc(snr, task.utility, task.link, peak_power=PEAK_POWER).prices
    return np.maximum(prices, 1e-12 * prices.max() + 1e-100)  # a slack budget has price 0
