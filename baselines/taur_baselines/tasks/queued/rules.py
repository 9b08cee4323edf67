"""Rules that see the queues."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_baselines.numerics.ts import ts_shares
from taur_baselines.policies.base import Batch, Memory, Policy, winner_takes_all
from taur_baselines.policies.tuning import Tuner
from taur_baselines.tasks.queued.queue_value import QueueValue
from taur_baselines.tasks.queued.solver.lookahead import lookahead_shares, worth_of
from taur_gym.core.features import MEAN_SNR
from taur_gym.support.arrays import Floats, sum_users
from taur_gym.tasks.queued import BACKLOG, Queued
from taur_gym.utility import Utility


class QueuePolicy(Policy[Queued]):
    """A rule that sees the queues."""

    def backlog(self, batch: Batch) -> Floats:
        """What each user has waiting, in bit/Hz."""
        return self.layout.read(batch, BACKLOG) * self.task.buffer


class MaxWeight(QueuePolicy):
    """The whole frame to the largest `backlog · capacity`."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        return self.play(self.by_merit(self.backlog(batch) * self.capacity(batch)))


class Myopic(QueuePolicy):
    """The optimum of each frame by itself: TS with each rate capped at the backlog."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        capacity, backlog = self.capacity(batch), self.backlog(batch)
        caps = self._caps(backlog)
        if not self.sets_shares:
            return self.play(
                self.by_gain(lambda time: self.utility(np.fmin(time * capacity, caps)), caps.shape)
            )
        shares = capped_shares(capacity, caps, self.utility)
        # Shares always fill the frame. Time to spare goes where it drains the least.
        spare = np.maximum(1 - sum_users(shares), 0)[:, None]
        drained = np.minimum(spare * capacity, backlog - shares * capacity)
        return self.play(shares + spare * winner_takes_all(-drained))

    def _caps(self, backlog: Floats) -> Floats:
        return backlog


class Paced(Myopic):
    """`myopic` with each rate capped at `pace · √backlog`, which spreads a backlog over frames.

    The pace is tuned for the environment's settings: on a trace, on the part that is replayed.
    """

    def __init__(self, task: Queued, pace: float | None = None) -> None:
        super().__init__(task)
        self.pace = self._tuned() if pace is None else pace

    def _caps(self, backlog: Floats) -> Floats:
        return np.minimum(backlog, self.pace * np.sqrt(backlog))

    def _tuned(self) -> float:
        task = self.task
        tuner = Tuner.on(task, episodes=max(1, 128 // task.n_users), frames=500)
        # From a pace that cannot carry the load with full buffers, to one that never caps.
        highest = np.log(task.buffer) / 2
        lowest = highest + np.log(np.clip(task.load.mean() / task.buffer, 1e-6, 1) / 4)
        best = tuner.best_between(lambda log: Paced(task, float(np.exp(log))), lowest, highest)
        return float(np.exp(best))


class Lookahead(QueuePolicy):
    """The best split for this frame's utility plus the value of the backlogs that it leaves."""

    KEPT_BY_PICKS = 0.25
    """The part of a backlog's value that remains under picks, which cannot spread it thinly."""

    def __init__(self, task: Queued) -> None:
        super().__init__(task)
        self.value = QueueValue(task)

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        capacity, mean_snr = self.capacity(batch), self.task.channel.mean_snr[None]
        if self.task.shadowing_db:
            mean_snr = self.layout.read(batch, MEAN_SNR)
        frame = capacity, self.backlog(batch), self.utility
        curves = self.value.curves(mean_snr, capacity)
        if self.sets_shares:
            return self.play(lookahead_shares(*frame, curves))
        kept = self.KEPT_BY_PICKS if self.layout.actions.choices else 1.0
        worth = partial(worth_of, *frame, lambda left: kept * curves(left))
        return self.play(self.by_gain(worth, capacity.shape))


def capped_shares(capacity: Floats, caps: Floats, utility: Utility) -> Floats:
    """TS with `share · capacity ≤ caps`. Rows sum to less than 1 where every cap is met.

    Time that a capped user gives up can only raise the others' shares, so a user who passes the
    cap in one round is at the cap in the optimum.
    """
    most = np.divide(caps, capacity, out=np.zeros(caps.shape), where=capacity > 1e-300)
    capped = most == 0
    while True:
        time = np.maximum(1 - sum_users(np.where(capped, most, 0)), 0)[:, None]
        shares = time * ts_shares(np.where(capped, 0, time * capacity), utility)
        over = ~capped & (shares > most)
        if not over.any():
            return np.where(capped, most, shares)
        capped |= over
