"""`Queued-v0` is scored against the hindsight optimum."""

from taur_baselines.episodes import Episodes
from taur_baselines.numerics.solution import Solution
from taur_baselines.policies.classic import FLAT_CELL
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.queued.ceiling import queued_ceiling
from taur_baselines.tasks.queued.rules import Lookahead, MaxWeight, Myopic, Paced
from taur_baselines.tasks.queued.solver import solve_queued
from taur_baselines.tasks.queued.solver.ceiling import QUICK, TIGHT
from taur_gym.support.arrays import Floats, capacity_of
from taur_gym.tasks.queued import Queued


class QueuedBaselines(Baselines[Queued], of=Queued):
    rules = {
        "lookahead": Lookahead,
        "paced": Paced,
        "myopic": Myopic,
        "max-weight": MaxWeight,
        **FLAT_CELL,
    }

    def reference(self) -> Reference:
        return Reference.in_hindsight("the hindsight optimum", self._solve)

    def ceiling(self, episodes: Episodes, tight: bool) -> Floats | None:
        return queued_ceiling(self.task, episodes, TIGHT if tight else QUICK)

    def _solve(self, episode: Trajectory) -> Solution:
        capacity = capacity_of(episode["snr"])
        return solve_queued(capacity, episode["arrivals"], self.utility, self.task.buffer)
