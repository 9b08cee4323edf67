"""The prices of energy in a cell, from a dynamic program for each of its budgets."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from taur_baselines.numerics.interior_point import NEGLIGIBLE
from taur_baselines.numerics.interpolation import look_up, place_among
from taur_baselines.numerics.roots import rate_at_slope
from taur_baselines.policies.markov import MarkovLevels, levels_in
from taur_baselines.tasks.power_control.budget_program import LOG_PACES, LOG_PRICES, budget_prices
from taur_baselines.tasks.power_control.jtpc.problem import cheapest_power
from taur_baselines.tasks.power_control.jtpc.response import clear_frames
from taur_gym.channels.channel import Channel
from taur_gym.support.arrays import Floats, Ints, capacity_of
from taur_gym.support.progress import tracked
from taur_gym.tasks.power_control import PEAK_POWER, PowerControl

EnergyPlan = Callable[[Floats, Floats, Floats], Floats]
"""The prices, from the SNR and the parts of the energy and the time left. All `[envs, users]`."""

_LEVELS = 32
_LONGEST = 1000
"""With more frames left, the price follows the energy per frame as it does with this many."""
_ALIKE_DB = 3.0
_SAMPLE = 2**18  # gains, from which the levels of a pool are counted
_STATIONARY = int(np.abs(LOG_PRICES).argmin())


class EnergyPlanner:
    """Plans for a task's cell at any mean SNRs. Users buy time at its mean price.

    On the uplink a budget's level is that of its user's gain. On the downlink it is that of the
    energy that all users together would ask for at the stationary price.
    """

    def __init__(self, task: PowerControl, law: Channel) -> None:
        self._task, self._law = task, law
        self._gains = MarkovLevels.of_channel(law, _LEVELS, fine_peaks=True)
        self._horizons = np.unique(np.geomspace(1, min(task.frames, _LONGEST), 32).round())
        self._users = np.arange(task.n_users)

    def plan(self, mean_snr: Floats, typical_snr: Floats, prices: Floats) -> EnergyPlan:
        """For a cell whose budgets are just spent on the frames `typical_snr` at these `prices`."""
        spending = self._spending(mean_snr, typical_snr, prices)
        pooled = self._pool(spending) if self._task.pooled else None
        tables, kinds = self._by_user(spending, mean_snr) if not pooled else (pooled[1][None], 0)

        def prices_at(snr: Floats, energy: Floats, time: Floats) -> Floats:
            level = self._gains.place(snr / np.maximum(mean_snr, NEGLIGIBLE))
            if pooled:
                asked = look_up(spending[..., _STATIONARY], self._users, level)
                level = pooled[0].place(asked.mean(axis=1, keepdims=True))
            horizon = place_among(time * self._task.frames, self._horizons)
            pace = place_among(np.log(energy / np.maximum(time, 1e-9) + 1e-9), LOG_PACES)
            return prices * np.exp(look_up(tables, kinds, horizon, level, pace))

        return prices_at

    def _spending(self, mean_snr: Floats, typical_snr: Floats, prices: Floats) -> Floats:
        """What each user asks for, in its part of a frame's energy, `[users, levels, prices]`."""
        utility = self._task.utility
        snr = np.maximum(self._gains.values.T * mean_snr, NEGLIGIBLE)[:, None]
        energy_price = np.exp(LOG_PRICES)[:, None] * prices
        with np.errstate(all="ignore"):
            time_price = clear_frames(typical_snr, utility, prices, PEAK_POWER)[2].mean()
            power = cheapest_power(snr, time_price / energy_price, PEAK_POWER)
            capacity = capacity_of(power * snr)
            rate = rate_at_slope(utility, (time_price + energy_price * power) / capacity)
            energy = np.where(rate > 0, np.minimum(rate / capacity, 1) * power, 0)
        return np.maximum.accumulate(len(prices) * energy.transpose(2, 0, 1), axis=2)

    def _by_user(self, spending: Floats, mean_snr: Floats) -> tuple[Floats, Ints]:
        """A table for each kind of user, and each user's kind. Users of a kind are nearly alike."""
        gains, users = self._gains, len(mean_snr)
        decibels = np.round(10 * np.log10(mean_snr + NEGLIGIBLE) / _ALIKE_DB)
        curve = self._task.utility(np.geomspace(np.full(users, 0.01), 10, 4)).T
        traits = np.column_stack([decibels, curve, gains.values, gains.transitions[:, 0]])
        _, first, kinds = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        tables = [self._table(spending[user], gains, user) for user in tracked("planning", first)]
        return np.array(tables), kinds.ravel()

    def _pool(self, spending: Floats) -> tuple[MarkovLevels, Floats]:
        """The pool's levels, and its table."""
        asked = spending[self._users, self._sample, _STATIONARY].mean(axis=2, keepdims=True)
        pool = MarkovLevels.of_runs(asked, _LEVELS, fine_peaks=True)
        # How often each user is at each of its levels, in each level of the pool.
        met = np.zeros((pool.values.shape[1], *spending.shape[:2]))
        np.add.at(met, (levels_in(asked, _LEVELS, fine_peaks=True), self._users, self._sample), 1)
        met /= met.sum(axis=(1, 2), keepdims=True)
        return pool, self._table(np.tensordot(met, spending, 2), pool, 0)

    @cached_property
    def _sample(self) -> Ints:
        """The users' levels in typical runs of frames, `[runs, frames, users]`."""
        runs = self._law.typical_runs(1)
        runs = runs[: max(1, _SAMPLE // runs[0].size)]
        levels = self._gains.place(runs.reshape(-1, runs.shape[2]))
        return levels.round().astype(np.int64).reshape(runs.shape)

    def _table(self, spending: Floats, levels: MarkovLevels, chain: int) -> Floats:
        """A budget's prices, relative to the one at which it is just spent in the long run."""
        stationary = np.float32(np.interp(1, levels.probabilities @ spending, LOG_PRICES))
        return budget_prices(spending, levels.transitions[chain], self._horizons) - stationary
