"""`MaxMin-v0` is scored on its worst user, against TUMM in hindsight."""

from taur_baselines.numerics.solution import Solution
from taur_baselines.policies.classic import FLAT_CELL
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.max_min.rules import Lookahead, Tumm, worst_utility
from taur_baselines.tasks.max_min.tumm import solve_tumm
from taur_gym.support.arrays import capacity_of
from taur_gym.tasks.max_min import MaxMin


class MaxMinBaselines(Baselines[MaxMin], of=MaxMin):
    rules = {"lookahead": Lookahead, "tumm": Tumm, **FLAT_CELL}

    def reference(self) -> Reference:
        return Reference.in_hindsight("TUMM in hindsight", self._solve)

    def objective(self, trajectory: Trajectory) -> float:
        return worst_utility(trajectory)

    @property
    def reward_scale(self) -> float:
        return self.task.n_users

    def _solve(self, episode: Trajectory) -> Solution:
        return solve_tumm(capacity_of(episode["snr"]), self.utility)
