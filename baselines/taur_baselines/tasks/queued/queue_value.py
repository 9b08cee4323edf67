"""What a backlog is worth to each user of `Queued-v0`."""

from typing import NamedTuple

import numpy as np

from taur_baselines.policies.markov import MarkovLevels
from taur_baselines.tasks.queued.solver.lookahead import ValueCurves
from taur_baselines.tasks.queued.solver.priced import TINY, PricedQueue, Users
from taur_gym.support.arrays import Floats, capacity_of, from_db
from taur_gym.support.progress import tracked
from taur_gym.tasks.queued import Queued

_LEVELS = 12
_LONGEST = 2000
"""Longer episodes are planned for as if they had this many frames."""
_PRICES = np.array([0, 0.04, 0.12, 0.25, 0.4, 0.6, 0.8, 1.1])
"""The prices that are solved for, as parts of the price if no queue ever ran empty."""
_USERS_AT_ONCE = 4  # few enough to stay in the processor's cache


class QueuePlan(NamedTuple):
    """A cell's price of time, with each user's levels of capacity and its W′ at that price."""

    price: float
    capacity: Floats
    slopes: Floats


class QueueValue:
    """Each user's value function, at the price of time where users want one frame on average.

        curves = QueueValue(task).curves(mean_snr, capacity)
        curves(backlog_left)  # [envs, users], in units of utility

    Users are solved when first met, and those who are alike only once.
    """

    def __init__(self, task: Queued) -> None:
        frames, packet = min(task.frames, _LONGEST), task.packet
        arriving = task.load.max() * frames
        room = min(task.buffer, arriving + 4 * np.sqrt(arriving * packet) + packet)
        self._queue, self._packets = PricedQueue(packet, room, frames), task.load / packet
        self._levels = MarkovLevels.of_channel(task.channel, _LEVELS)
        rates = np.repeat(self._queue.rates[:, None], task.n_users, axis=1)
        self._marginal_utility = task.utility.derivative(rates).T
        self._step_db = 2.0 if task.shadowing_db else 0.25
        self.saturated_price = self._saturated_price(self._users(task.channel.mean_snr))
        self._prices = _PRICES * self.saturated_price
        if task.shadowing_db:
            self._prices = np.append(self._prices, 2 * self._prices[-1])
        self._solved: dict[bytes, tuple[Floats, Floats]] = {}
        self._plans: dict[bytes, QueuePlan] = {}

    def curves(self, mean_snr: Floats, capacity: Floats) -> ValueCurves:
        """The value of what is left after a frame of `capacity`, `[envs, users]`.

        `mean_snr` is linear, with a row for each environment or one for all.
        """
        known, keys = self._plans, [mean.tobytes() for mean in mean_snr]
        self._plans = {
            key: known.get(key) or self.plan(mean) for key, mean in zip(keys, mean_snr, strict=True)
        }
        slopes = np.array([self._plans[key].slopes for key in keys])
        if slopes.shape[2] == 1:
            return ValueCurves(self._queue.backlogs, slopes[:, :, 0])
        levels = np.array([self._plans[key].capacity for key in keys])
        gaps = np.maximum(np.diff(levels), TINY)
        place = np.clip((capacity[..., None] - levels[..., :-1]) / gaps, 0, 1).sum(axis=-1)
        weights = np.maximum(1 - np.abs(place[..., None] - np.arange(levels.shape[-1])), 0)
        return ValueCurves(self._queue.backlogs, (weights[:, :, None] @ slopes)[:, :, 0])

    def plan(self, mean_snr: Floats) -> QueuePlan:
        """The plan of a cell whose users have the linear `mean_snr`."""
        users = self._users(mean_snr)
        keys = [b"".join(part.tobytes() for part in user) for user in zip(*users, strict=True)]
        new = list({key: user for user, key in enumerate(keys) if key not in self._solved}.values())
        for first in tracked("planning", range(0, len(new), _USERS_AT_ONCE)):
            some = new[first : first + _USERS_AT_ONCE]
            solved = self._queue.solve(Users(*(part[some] for part in users)), self._prices)
            for user, own_slopes, own_time in zip(some, *solved, strict=True):
                self._solved[keys[user]] = own_slopes, own_time
        slopes, time = map(np.array, zip(*(self._solved[key] for key in keys), strict=True))
        price = float(np.interp(-1, -time.sum(axis=0), self._prices))
        weights = [np.interp(price, self._prices, row) for row in np.eye(len(self._prices))]
        return QueuePlan(price, users.capacity, np.tensordot(weights, slopes, (0, 1)))

    def _users(self, mean_snr: Floats) -> Users:
        steps = np.round(10 * np.log10(mean_snr + TINY) / self._step_db)
        capacity = capacity_of(from_db(steps * self._step_db)[:, None] * self._levels.values)
        return Users(self._packets, capacity, self._levels.transitions, self._marginal_utility)

    def _saturated_price(self, users: Users) -> float:
        """The price of time at which users with endless backlogs want one frame on average."""
        prices, capacity = np.geomspace(1e-30, 1e15, 450), users.capacity[..., None] + TINY
        shares = np.minimum(self._queue.demand(users, prices / capacity) / capacity, 1)
        return float(np.interp(-1, -shares.mean(axis=1).sum(axis=0), prices))
