"""Rules for the local view, in which a cell pays for its power in place of the harm that it does.

A cell cannot see that harm, so the price is tuned for the environment's settings. On a trace with
no frames to spare for that, it is a fixed part of what a cell loses when its rates halve.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from taur_baselines.numerics.frame_objective import FrameObjective
from taur_baselines.numerics.quick_ts import QuickTs
from taur_baselines.numerics.water_filling import has_closed_form
from taur_baselines.policies.base import Batch, Memory
from taur_baselines.policies.tuning import Constant, Tuner, training_task
from taur_baselines.rollout import play
from taur_baselines.tasks.multicell.rules import MultiCellRule
from taur_baselines.tasks.multicell.solver.schedule import Schedule
from taur_gym.support.arrays import Floats, capacity_of, from_db
from taur_gym.tasks.multicell import MultiCell
from taur_gym.tasks.multicell.interference import Links
from taur_gym.tasks.multicell.simulator import INTERFERENCE, POWER, SNR


class Pricing(MultiCellRule):
    """Each cell maximises its own utility less `price · √power`.

    The price is higher for a cell whose users hear much interference, since such a cell has near
    neighbours. Smoothing keeps neighbours from chasing one another.
    """

    views = ("local",)
    SMOOTHING = 0.75
    """The weight of the newly chosen power against the last."""
    CROWDING = 0.12
    """The price grows as this power of the geometric mean of the users' interference."""
    LEVELS = np.append(from_db(-np.arange(0, 40, 1.5)), 0.0)

    def __init__(self, task: MultiCell, price: float | None = None) -> None:
        super().__init__(task)
        self._quick = QuickTs(self.utility, task.users_per_cell)
        self.price = self._tuned() if price is None else price

    def power(self, links: Links, batch: Batch) -> Floats:
        heard = np.log(self.layout.read(batch, INTERFERENCE)).mean(axis=1, keepdims=True)
        cost = self.price * np.exp(self.CROWDING * heard) * np.sqrt(self.LEVELS)
        best = self.LEVELS[self._profits(links.own * self.LEVELS[:, None], cost).argmax(axis=1)]
        last = self.layout.read(batch, POWER)[:, :1]
        return (self.SMOOTHING * best[:, None] ** 0.25 + (1 - self.SMOOTHING) * last) ** 4

    def _profits(self, sinr: Floats, cost: Floats) -> Floats:
        """Of each level, `[cells, levels]`: exact wherever that decides which is the best."""
        if has_closed_form(self.utility):
            return Schedule.at(sinr, self.utility).utilities.sum(axis=2) - cost
        objective = FrameObjective(capacity_of(sinr).reshape(cost.size, -1), self.utility)
        shares = self._quick(objective.capacity)
        profits = objective.value(shares).sum(axis=1).reshape(cost.shape) - cost
        most = profits + objective.gap(shares).reshape(cost.shape)
        rivals = ~(most < profits.max(axis=1, keepdims=True))
        rivals[rivals.sum(axis=1) == 1] = False
        if rivals.any():
            exact = Schedule.at(sinr[rivals], self.utility).utilities.sum(axis=1)
            profits[rivals] = exact - cost[rivals]
        return profits

    def _tuned(self) -> float:
        task, training = self.task, training_task(self.task)
        if task.cells == 1:
            return 0.0
        tuner = _tuner(training or task, frames=16)
        scale = _Typical.on(tuner, task).log_price
        if not training:
            return float(np.exp(scale - 1))
        best = tuner.best_between(
            lambda log: _PricingOnTrial(task, float(np.exp(log))), scale - 4, scale + 2
        )
        return float(np.exp(best))


class _PricingOnTrial(Pricing):
    """The same powers, with shares from a table: far quicker with a utility of the user's own."""

    def __init__(self, task: MultiCell, price: float) -> None:
        super().__init__(task, price)
        self._fine = QuickTs(self.utility, task.users_per_cell, bisections=16)

    def shares(self, sinr: Floats) -> Floats:
        return self._fine(capacity_of(sinr[:, 0]))


class Forecast(MultiCellRule):
    """`pricing` on a forecast of the interference, with the shape of its price tuned as well.

    The forecast of a user's interference lies between its last measurement and its running mean,
    in decibels. The first measurement counts for less, since all cells then sent at full power.
    """

    views = ("local",)
    remembers = 2
    CONSTANTS = (
        Constant(0.65, 0.1),  # the cost grows as this power of the power
        Constant(0.17, 0.05),  # and as this power of the running mean of the interference
        Constant(0.4, 0.3),  # inertia: the price falls with the last power, which the others expect
        Constant(0.7, 0.2),  # the weight of the last measurement in the forecast
        Constant(-0.8, 0.6),  # the logarithm of the factor on the first measurement
    )
    LEVELS = np.linspace(0, 1, 11) ** 1.3
    """The fourth roots of the powers that are compared."""
    SOFTNESS = 0.05
    """Levels are averaged. One counts e-fold less if it earns this part of the price less."""
    HEDGE = 1.5
    """Shares are set for this many times the SINR, and so many times less capacity: more evenly."""

    def __init__(self, task: MultiCell, constants: Floats | None = None) -> None:
        """`constants` are a typical log-interference, the log-price there, and then `CONSTANTS`."""
        super().__init__(task)
        self._quick = QuickTs(self.utility, task.users_per_cell)
        self.constants = self._tuned() if constants is None else constants

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        snr = self.layout.read(batch, SNR)
        if self.task.cells == 1:
            return self.play(self._quick(capacity_of(snr)))
        typical, log_price, exponent, crowding, inertia, recency, opening = self.constants
        (mean, seen), heard = memory, self.layout.read(batch, INTERFERENCE)
        heard = np.log(np.where(seen == 0, 1 + (heard - 1) * np.exp(opening), heard))
        seen += 1
        mean += (heard - mean) * np.maximum(1 / seen, 0.05)
        sinr = snr * np.exp(-mean - recency * (heard - mean))

        last = np.where(seen == 1, 0.6, self.layout.read(batch, POWER))[:, :1]
        crowd = (3 * mean.mean(axis=1) + mean.min(axis=1))[:, None] / 4 - typical
        price = np.exp(log_price + crowding * crowd - inertia * (last - 0.5))
        cost = price * (2 * self.LEVELS) ** (4 * max(exponent, 0.05))
        capacity = capacity_of(sinr[:, None] * self.LEVELS[:, None] ** 4).reshape(cost.size, -1)
        earned = self.utility(self._quick(capacity) * capacity).sum(axis=1)
        profits = earned.reshape(cost.shape) - cost
        odds = np.exp((profits - profits.max(axis=1, keepdims=True)) / (self.SOFTNESS * price))
        power = (odds @ self.LEVELS / odds.sum(axis=1))[:, None] ** 4
        return self.play(self._quick(capacity_of(self.HEDGE * sinr * power) / self.HEDGE), power)

    def _tuned(self) -> Floats:
        task, starts = self.task, [constant.start for constant in self.CONSTANTS]
        if task.cells == 1:
            return np.zeros(0)
        training = training_task(task)
        tuner = _tuner(training or task, frames=30 if has_closed_form(task.utility) else 12)
        scale, typical = _Typical.on(tuner, task)
        if not training:
            return np.array([typical, scale - 2, *starts])

        def rule(constants: Floats) -> Forecast:
            return Forecast(task, np.append(typical, constants))

        log_price = tuner.best_between(
            lambda log: rule(np.array([log, *starts])), scale - 8, scale + 1, tolerance=0.2
        )
        price = Constant(log_price, 0.15)
        return np.append(typical, tuner.best_near(rule, [price, *self.CONSTANTS]))


class _Typical(NamedTuple):
    """The sizes of things at full power."""

    log_price: float
    """A price is of the size of what a cell loses when its rates halve."""
    log_interference: float

    @classmethod
    def on(cls, tuner: Tuner, task: MultiCell) -> "_Typical":
        played = list(play(MultiCellRule(task), tuner.episodes))
        rates = np.reshape([episode["rates"] for episode in played], (-1, task.users_per_cell))
        loss = (task.utility(rates) - task.utility(rates / 2)).sum(axis=1).mean()
        # Cells that pay for power come to send at about a tenth of it.
        heard = np.mean([np.log1p(episode["interference"] / 10) for episode in played])
        return cls(np.log(loss + 1e-300), float(heard))


def _tuner(task: MultiCell, frames: int) -> Tuner:
    return Tuner.on(task, int(np.clip(4096 // task.n_users, 1, 256)), frames)
