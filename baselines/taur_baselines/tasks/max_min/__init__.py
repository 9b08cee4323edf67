"""`MaxMin-v0` is scored on its worst user, against TUMM in hindsight."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_baselines.numerics.solution import Solution
from taur_baselines.numerics.ts import ts_shares
from taur_baselines.policies.base import Batch, Memory
from taur_baselines.policies.classic import FLAT_CELL
from taur_baselines.policies.planned import Planned
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.max_min.tumm import solve_tumm
from taur_gym.core.features import LEAD, TIME_LEFT
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support.arrays import Floats, capacity_of
from taur_gym.tasks.max_min import MaxMin


class Tumm(Planned[SingleCellTask, tuple[Floats, float]]):
    """Weighted TS, with the paper's adaptation: a user's weight falls as its lead grows."""

    PATIENCE = 0.4
    """A weight falls e-fold with a lead of this part of the utility still to come."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        lead, time_left = (self.layout.read(batch, feature) for feature in (LEAD, TIME_LEFT))
        return self.play(self.shares(batch, lead, time_left * self.task.frames))

    def shares(self, batch: Batch, lead: Floats, frames_left: Floats) -> Floats:
        weights, gain = map(np.array, zip(*self.plans(batch, self._weights), strict=True))
        reach = self.PATIENCE * gain[:, None] * (frames_left + 1)
        weights = weights * np.exp(-np.minimum(lead / reach, 200))
        return ts_shares(self.capacity(batch), self.utility, weights)

    def _weights(self, mean_snr: Floats) -> tuple[Floats, float]:
        capacity = capacity_of(self.typical_snr(mean_snr))
        solution = solve_tumm(capacity, self.utility)
        gain = solution.value - self.utility(np.zeros_like(mean_snr)).min()
        return np.maximum(solution.weights, 1e-30), max(float(gain), 1e-100)


class MaxMinBaselines(Baselines[MaxMin], of=MaxMin):
    rules = {"tumm": Tumm} | FLAT_CELL

    def reference(self) -> Reference:
        return Reference.in_hindsight("TUMM in hindsight", self._solve)

    def objective(self, trajectory: Trajectory) -> float:
        return float(trajectory["utilities"].mean(axis=0).min())

    @property
    def reward_scale(self) -> float:
        return self.task.n_users

    def _solve(self, episode: Trajectory) -> Solution:
        return solve_tumm(capacity_of(episode["snr"]), self.utility)
