"""The classic schedulers for packets with deadlines. Each fills the frame by its index."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from taur_baselines.policies.base import Batch, Memory, Policy, winner_takes_all
from taur_baselines.policies.classic import SMOOTHING
from taur_baselines.policies.tuning import Constant, Tuner, training_task
from taur_gym.core.actions import demand_of, fill_in_order
from taur_gym.support.arrays import Floats
from taur_gym.tasks.deadline import Deadline

_TINY = 1e-30
_TUNING_FRAMES, _TUNING_USERS, _TUNING_PLACES = 100, 384, 4096


class Queues(NamedTuple):
    """What a rule sees, `[envs, users]` each."""

    capacity: Floats
    waiting: Floats
    """Packets, with a last axis of the frames that they have left. The oldest is its remainder."""
    backlog: Floats
    """In bit/Hz, and 0 for a full buffer."""
    age: Floats
    """Of the oldest packet with the coming frame, as a part of its deadline. 0 if there is none."""
    demand: Floats


class DeadlinePolicy(Policy[Deadline]):
    """A rule that sees the queues."""

    def queues(self, batch: Batch) -> Queues:
        task, where, capacity = self.task, self.layout.where, self.capacity(batch)
        waiting, age = (batch[..., where[k]].astype(np.float64) for k in ("waiting", "head_age"))
        backlog = waiting.sum(axis=2) * task.packet
        demand = demand_of(np.where(task.full_buffer, np.inf, backlog), capacity)
        return Queues(capacity, waiting, backlog, age, demand)

    def in_order(self, index: Floats, seen: Queues) -> Floats:
        """The frame filled by `index`. A pick is of the first user who has anything to send."""
        if self.task.action == "user":
            return winner_takes_all(np.where(seen.demand > 0, index, -np.inf))
        return fill_in_order(index, seen.demand)

    def tuner(self) -> Tuner:
        """On a trace that has no training part to spare, it plays the part that is replayed."""
        task, users = self.task, self.task.n_users
        episodes = max(1, min(_TUNING_USERS // users, _TUNING_PLACES // (users * task.places)))
        return Tuner.on(training_task(task) or task, episodes, _TUNING_FRAMES)


class EarliestDeadline(DeadlinePolicy):
    """The user whose oldest packet expires first. What is left goes to the best full buffer."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        task, seen = self.task, self.queues(batch)
        earning = seen.capacity * task.bit_worth
        later = np.where(task.full_buffer, task.places, np.rint((1 - seen.age) * task.deadline))
        return self.play(self.in_order(earning / (1 + earning) - later, seen))


class IndexRule(DeadlinePolicy):
    """A full buffer's index is `capacity / average`, and a packet user's that times its urgency.

    The first constant is the logarithm of the packet users' weight. Classes are also weighted by
    what their bits are worth. The average is of the rate that was `served`, or of the capacity.
    Without `constants`, both the constants and that choice are tuned for the cell.
    """

    remembers = 1
    further: ClassVar[tuple[Constant, ...]] = ()
    """The constants after the weight."""
    averages: ClassVar[tuple[bool, ...]] = (False, True)
    """The choices of `served`."""

    def __init__(
        self, task: Deadline, constants: Floats | None = None, served: bool = False
    ) -> None:
        super().__init__(task)
        self.constants, self.served = self._tuned() if constants is None else (constants, served)
        if constants is None:
            average = "the served rate" if self.served else "the capacity"
            self.note = (
                f"was tuned to the constants {self.constants.round(2)}, averaging {average}."
            )
        self._mean = np.maximum(task.mean_capacity, _TINY)

    @abstractmethod
    def log_urgency(self, seen: Queues) -> Floats | float:
        """Of the packet users. Its values for the others do not matter."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        task, seen, (rate,) = self.task, self.queues(batch), memory
        # The running average starts at an equal share's rate, and is kept as a change from that.
        average = self._mean / task.n_users + rate if self.served else self._mean
        weight = self.constants[0] + np.log(task.bit_worth) + self.log_urgency(seen)
        index = np.log(seen.capacity / np.maximum(average, _TINY) + _TINY)
        shares = self.in_order(index + np.where(task.full_buffer, 0, weight), seen)
        if self.served:
            rate += SMOOTHING * (np.minimum(shares, seen.demand) * seen.capacity - average)
        return self.play(shares)

    def _tuned(self) -> tuple[Floats, bool]:
        tuner = self.tuner()
        found = [(self._best(tuner, served), served) for served in self.averages]
        return tuner.best_of(lambda choice: type(self)(self.task, *choice), found)

    def _best(self, tuner: Tuner, served: bool) -> Floats:
        def rule(constants: Floats) -> IndexRule:
            return type(self)(self.task, constants, served)

        # The objective is flat where one kind of user always wins, so a grid comes first.
        rest = [one.start for one in self.further]
        weight = tuner.best_of(lambda weight: rule(np.array([weight, *rest])), (0, -2, 2))
        return tuner.best_near(rule, [Constant(weight, 0.6), *self.further])


class ProportionalFair(IndexRule):
    """No urgency: the channel alone decides."""

    def log_urgency(self, seen: Queues) -> float:
        return 0.0


class LargestWeightedDelay(IndexRule):
    """M-LWDF: the urgency is the oldest packet's age over its deadline."""

    def log_urgency(self, seen: Queues) -> Floats:
        return np.log(seen.age + _TINY)


class ExponentialFair(IndexRule):
    """EXP/PF: the urgency is `exp((x − x̄) / (1 + √x̄))`, with `x = a · age / deadline`.

    `x̄` is the mean over the users who have packets, and the second constant is `ln a`.
    """

    further = (Constant(0.0, 1.0),)

    def log_urgency(self, seen: Queues) -> Floats:
        delays, users = np.exp(self.constants[1]) * seen.age, np.count_nonzero(seen.age, axis=1)
        mean = (delays.sum(axis=1) / np.maximum(users, 1))[:, None]
        return (delays - mean) / (1 + np.sqrt(mean))


class MaxWeight(IndexRule):
    """A packet user's index is `backlog · capacity`, times a fixed weight for each user.

    That weight is its mean capacity to the power of the second constant.
    """

    further = (Constant(-0.5, 0.4),)
    averages = (False,)

    def log_urgency(self, seen: Queues) -> Floats:
        # One unit for all users, which keeps the best weight near 1.
        unit = self.task.packet[: max(self.task.packet_users, 1)].mean()
        return np.log(seen.backlog / unit + _TINY) + (1 + self.constants[1]) * np.log(self._mean)


CLASSIC: dict[str, type[Policy[Any]]] = {
    "exp-pf": ExponentialFair,
    "m-lwdf": LargestWeightedDelay,
    "pf": ProportionalFair,
    "max-weight": MaxWeight,
    "edf": EarliestDeadline,
}
