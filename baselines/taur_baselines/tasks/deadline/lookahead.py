"""A rule that sells each frame to the packets that would lose most by waiting."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_baselines.policies.base import Batch, Memory, winner_takes_all
from taur_baselines.policies.tuning import Constant
from taur_baselines.tasks.deadline.packet_value import Market, PacketValue, value_at
from taur_baselines.tasks.deadline.rules import DeadlinePolicy, Queues
from taur_gym.core.actions import fill_in_order
from taur_gym.core.features import MEAN_SNR
from taur_gym.support.arrays import Floats, Ints
from taur_gym.tasks.deadline import Deadline

_LOTS = 4


class Lookahead(DeadlinePolicy):
    """A packet bids what sending it now adds to its `PacketValue`, for each unit of time.

    The full buffers bid what they earn. The highest bids that fit are served whole, and the rest
    of the frame is then bid for anew. The two constants set the price that packets expect to pay:
    the logarithm of a markup, and a base, in units of the mean price. Without them they are tuned.
    """

    def __init__(
        self, task: Deadline, constants: Floats | None = None, market: Market | None = None
    ) -> None:
        super().__init__(task)
        self._market = market or Market(task)
        self.constants = self._tuned() if constants is None else constants
        markup, base = np.exp(self.constants[0]), self.constants[1]
        if constants is None:
            self.note = f"was tuned to a markup of {markup:.2f} and a base of {base:.2f}."
        unit = markup * self._market.prices.values.mean()
        self._value = PacketValue(task, self._market, markup, base * unit)

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        task, seen, users = self.task, self.queues(batch), self.task.packet_users
        earning = seen.capacity * task.bit_worth * task.full_buffer
        spare, best = earning.max(axis=1), winner_takes_all(earning + task.full_buffer)
        if not users:
            return self.play(best)
        mean_snr = task.channel.mean_snr[None]
        if task.shadowing_db:
            mean_snr = self.layout.read(batch, MEAN_SNR)
        count, rest, left = _lots(seen.waiting[:, :users])
        curves = self._value.curves(seen.capacity, mean_snr, spare, left)
        kept = value_at(curves, rest)
        need = rest * (task.packet / np.maximum(seen.capacity, 1e-30))[:, :users, None]
        need = np.maximum(need, 1e-30)

        def bids(room: Floats) -> Floats:
            time = np.clip(room, 1e-9, need)
            partly = value_at(curves, rest * (1 - time / need))
            return (np.where(time < need, partly, task.worth[:users, None]) - kept) / time

        wanted, first = count * need, np.minimum.accumulate(bids(np.ones(1)), axis=2)
        if task.action != "shares":
            return self.play(self._by_user(seen, earning, first, wanted))
        lots = (len(batch), -1)
        offers = np.column_stack([first.reshape(lots), spare])
        asked = np.column_stack([wanted.reshape(lots), np.ones(len(batch))])
        granted = fill_in_order(offers, asked)[:, :-1].reshape(need.shape)
        served = np.where(granted >= wanted * (1 - 1e-9), wanted, 0)
        room = np.maximum(1 - served.sum(axis=(1, 2)), 1e-30)[:, None]
        second = np.minimum.accumulate(np.where(served > 0, np.inf, bids(room[..., None])), axis=2)
        offers[:, :-1], asked[:, :-1] = second.reshape(lots), (wanted - served).reshape(lots) / room
        granted = fill_in_order(offers, asked) * room
        shares = best * granted[:, -1:]
        shares[:, :users] += (served + granted[:, :-1].reshape(need.shape)).sum(axis=2)
        return self.play(shares)

    def _by_user(self, seen: Queues, earning: Floats, bids: Floats, wanted: Floats) -> Floats:
        """Where an action cannot stop within a queue, a user bids for all that it would be sent."""
        time = np.diff(np.minimum(wanted.cumsum(axis=2), 1), axis=2, prepend=0)
        gains = earning.copy()
        gains[:, : self.task.packet_users] = (bids * time).sum(axis=2)
        if self.task.action == "user":
            return winner_takes_all(gains)
        return fill_in_order(gains / np.maximum(seen.demand, 1e-30), seen.demand)

    def _tuned(self) -> Floats:
        if not self.task.packet_users:
            return np.zeros(2)
        tuner = self.tuner()

        def rule(constants: Floats) -> Lookahead:
            return Lookahead(self.task, constants, self._market)

        start = tuner.best_of(lambda log: rule(np.array([log, 0])), (0, 1, -1, 2, 3))
        return tuner.best_near(rule, [Constant(start, 0.3), Constant(0, 0.3)])


def _lots(waiting: Floats) -> tuple[Floats, Floats, Ints]:
    """Each queue in lots: the oldest packet, and then the others singly or in equal numbers.

    Returns `[envs, users, lots]` each: the packets in a lot, the part of each that is unsent, and
    the frames that the middle one has after this.
    """
    up_to = np.ceil(waiting).cumsum(axis=2)
    total, lot = up_to[..., -1:], np.arange(_LOTS)
    ends = np.minimum(total, np.maximum(lot + 1, np.ceil(1 + (total - 1) * lot / (_LOTS - 1))))
    count = np.diff(ends, axis=2, prepend=0)
    left = np.count_nonzero(up_to[..., None, :] < (ends - count // 2)[..., None], axis=-1)
    rest = np.ones(count.shape)
    rest[..., 0] -= total[..., 0] - waiting.sum(axis=2)
    return count, rest, left
