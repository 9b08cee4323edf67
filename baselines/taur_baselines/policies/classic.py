"""The schedulers that a new one is usually compared with. All use nominal power."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_baselines.policies.base import Batch, Memory, Policy, winner_takes_all
from taur_gym.core.rate_window import AVERAGE_RATE, averaged
from taur_gym.core.subbands import band_rates
from taur_gym.support.arrays import Floats
from taur_gym.tasks import Task

SMOOTHING = 0.01
"""The paper's α: the weight of the latest frame in a user's average rate."""
LEAST_RATE = 1e-100  # keeps a slope that is infinite at 0 finite


def gradient_step(
    capacity: Floats,
    average_rate: Floats,
    slope: Callable[[Floats], Floats],
    by_merit: Callable[[Floats], Floats] = winner_takes_all,
) -> tuple[Floats, Floats]:
    """One frame of the paper's gradient scheduler: its shares, and the new average rates."""
    shares = by_merit((slope(np.maximum(average_rate, LEAST_RATE)).T * capacity.T).T)
    rates = band_rates(shares, capacity) if capacity.ndim == 3 else shares * capacity
    return shares, averaged(average_rate, rates, 1 / SMOOTHING)


class TimeSharing(Policy[Task]):
    """TS on the capacity as reported, whether or not the report is the truth."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        return self.play(self.time_shares(self.capacity(batch)))


class Gradient(Policy[Task]):
    """GS: the whole frame, or each sub-band, to the largest `U'(average rate) · capacity`.

    The average is the task's own where it has a `rate_window`. Otherwise the rule keeps one.
    """

    remembers = 1

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        capacity, (average,) = self.capacity(batch), memory
        if AVERAGE_RATE.name in self.layout.where:
            average = self.layout.read(batch, AVERAGE_RATE)
        shares, average[:] = gradient_step(capacity, average, self._slope, self.by_merit)
        return self.play(shares)

    def _slope(self, rate: Floats) -> Floats:
        return self.utility.derivative(rate)


class ProportionalFair(Gradient):
    """The whole frame, or each sub-band, to the largest `capacity / average rate`."""

    def _slope(self, rate: Floats) -> Floats:
        return 1 / rate


class MaxRate(Policy[Task]):
    """The whole frame, or each sub-band, to the largest capacity."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        return self.play(self.by_merit(self.capacity(batch)))


class RoundRobin(Policy[Task]):
    """The whole frame to each user in turn."""

    remembers = 1

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        (turns,) = memory
        shares = self.by_merit(-turns)
        turns += shares
        return self.play(shares)


class Equal(Policy[Task]):
    """Equal shares: the all-zero action, which scores 0. Under a pick, users take turns."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        if self.layout.actions.choices and not self.sets_shares:
            self.remembers = 1

    def scored_on(self, task: Task) -> Task:
        return task.in_shares

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        return self.in_turn(*memory) if memory else self.layout.actions.equal(len(batch))


class Random(Policy[Task]):
    """Uniformly random actions, power included, from a generator with a fixed seed."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._rng = np.random.default_rng(0)

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        return self.layout.actions.random(len(batch), self._rng)


ANY_TASK: dict[str, type[Policy[Any]]] = {"equal": Equal, "random": Random}
FLAT_CELL: dict[str, type[Policy[Any]]] = {
    "ts": TimeSharing,
    "gs": Gradient,
    "pf": ProportionalFair,
    "max-rate": MaxRate,
    "round-robin": RoundRobin,
    **ANY_TASK,
}
"""The rules that need no more than one reported capacity for each user."""
