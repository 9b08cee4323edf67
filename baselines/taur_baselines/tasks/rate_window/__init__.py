"""With a `rate_window`, `TimeSharing-v0` and `Ofdma-v0` are scored against hindsight."""

import dataclasses
from abc import abstractmethod
from collections.abc import Mapping

from taur_baselines.episodes import Episodes
from taur_baselines.numerics.solution import Solution
from taur_baselines.policies.base import MakePolicy
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.rate_window.ceiling import window_ceiling
from taur_baselines.tasks.rate_window.rules import WINDOW_RULES
from taur_baselines.tasks.rate_window.solver import solve_rate_window
from taur_gym.core.rate_window import RateWindowTask
from taur_gym.support.arrays import Floats, capacity_of
from taur_gym.tasks import Task
from taur_gym.utility import is_linear


class RateWindowBaselines(Baselines[RateWindowTask]):
    @abstractmethod
    def frame_reference(self) -> Reference:
        """The reference at a window of 1, where each frame has an optimum of its own."""

    def reference(self) -> Reference:
        if self.task.rate_window == 1:
            return self.frame_reference()
        if is_linear(self.utility):  # the largest capacity is best, whatever is to come
            return Reference("the optimum", "optimum", self._solve, per_frame=False)
        return Reference.in_hindsight("the hindsight optimum", self._solve)

    @classmethod
    def rules_of(cls, kind: type[Task]) -> Mapping[str, MakePolicy]:
        return {**WINDOW_RULES, **super().rules_of(kind)}

    def rivals(self) -> list[str]:
        return ["damped", "gs", "pf"] if self.task.rate_window > 1 else super().rivals()

    def playable(self) -> list[str]:
        names = super().playable()
        if self.task.rate_window > 1:
            return names
        return [name for name in names if name not in WINDOW_RULES]  # they only repeat the optimum

    def ceiling(self, episodes: Episodes, tight: bool) -> Floats | None:
        task = self.task.in_shares
        assert isinstance(task, RateWindowTask)
        if task.rate_window == 1:
            return None
        return window_ceiling(task, dataclasses.replace(episodes, task=task), tight)

    def _solve(self, episode: Trajectory) -> Solution:
        task, capacity = self.task, capacity_of(episode["snr"])
        return solve_rate_window(capacity, self.utility, task.rate_window, task.equal_rates)
