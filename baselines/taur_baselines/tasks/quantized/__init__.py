"""`Quantized-v0` is scored against QTSL."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_baselines.numerics.solution import Solution
from taur_baselines.policies.base import Batch, Memory
from taur_baselines.policies.classic import FLAT_CELL, Equal
from taur_baselines.policies.planned import Planned
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import SEES_TRUTH, Baselines, Reference
from taur_baselines.tasks.quantized.qtsl import QtslTable, slot_shares, solve_slots
from taur_gym.support.arrays import capacity_of
from taur_gym.tasks.quantized import LEVEL, Quantized


class Qtsl(Planned[Quantized, QtslTable]):
    """The paper's greedy on the expected utility given each user's region."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        bits, slots = self.task.bits, self.task.slots if self.sets_shares else 1
        if bits is None:
            return self.play(slot_shares(self.capacity(batch), self.utility, slots))
        quantile = self.task.channel.quantile
        tables = self.plans(
            batch, lambda mean: QtslTable(mean, self.utility, bits, slots, quantile)
        )
        levels = np.split((self.layout.read(batch, LEVEL) * 2**bits).astype(np.int64), len(tables))
        return self.play(np.vstack([t.shares(own) for t, own in zip(tables, levels, strict=True)]))


class EqualSlots(Equal):
    """Equal shares in whole slots: those that are left over go to the users in turn.

    Each environment of a batch takes up the turns where an episode of the one before leaves off, so
    that even episodes of one frame favour nobody.
    """

    task: Quantized
    remembers = 1

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        if not self.sets_shares:
            return super().act(batch, memory)
        (played,), users = memory, self.task.n_users
        each, spare = divmod(self.task.slots, users)
        if not spare:
            return self.layout.actions.equal(len(batch))
        frame = played + self.task.frames * np.arange(len(batch))[:, None]
        has_turn = (np.arange(users) - frame * spare) % users < spare
        played += 1
        return self.play(each + has_turn.astype(np.float64))


class QuantizedBaselines(Baselines[Quantized], of=Quantized):
    rules = {"qtsl": Qtsl} | FLAT_CELL | {"equal": EqualSlots}
    best_pick = "qtsl"

    def reference(self) -> Reference:
        if self.task.bits is None:
            return Reference("QTSL", "optimum", self._solve)
        if (model := self.task.channel.model) and model.correlation == 0:
            return Reference.in_expectation("QTSL", "qtsl", self.utility)
        caveat = f"QTSL is optimal only for built-in fading without correlation. {SEES_TRUTH}"
        return Reference("QTSL with perfect feedback", "bound", self._solve, caveat)

    def _solve(self, episode: Trajectory) -> Solution:
        return solve_slots(capacity_of(episode["snr"]), self.utility, self.task.slots)
