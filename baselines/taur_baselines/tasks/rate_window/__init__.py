"""With a `rate_window`, `TimeSharing-v0` and `Ofdma-v0` are scored against hindsight."""

from abc import abstractmethod

from taur_baselines.numerics.solution import Solution
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.rate_window.solver import solve_rate_window
from taur_gym.core.rate_window import RateWindowTask
from taur_gym.support.arrays import capacity_of


class RateWindowBaselines(Baselines[RateWindowTask]):
    @abstractmethod
    def frame_reference(self) -> Reference:
        """The reference at a window of 1, where each frame has an optimum of its own."""

    def reference(self) -> Reference:
        if self.task.rate_window == 1:
            return self.frame_reference()
        return Reference.in_hindsight("the hindsight optimum", self._solve)

    def _solve(self, episode: Trajectory) -> Solution:
        task, capacity = self.task, capacity_of(episode["snr"])
        return solve_rate_window(capacity, self.utility, task.rate_window, task.equal_rates)
