"""A user's task is scored against its own hindsight problem, or else against its best rule."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from taur_baselines.policies.base import MakePolicy
from taur_baselines.policies.classic import ANY_TASK
from taur_baselines.policies.marked import marked_rules
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.ofdma.rules import SUBBAND_CELL
from taur_baselines.tasks.own.hindsight import solve_hindsight
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.core.subband_task import SubbandTask
from taur_gym.tasks import Task

_NOT_THE_PROBLEM = ("action", "context")
_IN_THE_EPISODE = ("trace", "fading")


class OwnBaselines(Baselines[SingleCellTask]):
    """What a task that is defined outside these packages says of itself."""

    @classmethod
    def rules_of(cls, kind: type[Task]) -> Mapping[str, MakePolicy]:
        if issubclass(kind, SubbandTask):
            return {**marked_rules(kind), **SUBBAND_CELL, **marked_rules(kind)}
        return super().rules_of(kind)

    def playable(self) -> list[str]:
        if self.task.groups is None:
            return super().playable()
        return [*marked_rules(type(self.task)), *ANY_TASK]  # the classic rules choose among users

    def objective(self, trajectory: Trajectory) -> float:
        return float(trajectory["reward"].mean())

    def reference(self) -> Reference:
        task = self.task
        if not task.defines("hindsight"):
            classic = [name for name in self.playable() if name not in ANY_TASK]
            rules = [*marked_rules(type(task))] or classic or [*ANY_TASK]
            caveat = "It is the best of the task's rules here, and a policy may pass it."
            return Reference(rules[0], "rule", rules[0], caveat, per_frame=False, among=(*rules,))
        foresight = Reference.in_hindsight("the hindsight optimum", partial(solve_hindsight, task))
        foresight = replace(
            foresight, cache_key=self._cache_key(), ignores=_NOT_THE_PROBLEM, in_threads=True
        )
        relaxed = replace(foresight, name="a relaxation in hindsight")
        if task.start() or task.example_chance or task.period > 1:
            return replace(foresight, if_relaxed=relaxed)
        # No frame depends on another, and each is seen before it is played.
        optimum = replace(foresight, name="the task's oracle", kind="optimum", caveat="")
        return replace(optimum, per_frame=True, if_relaxed=relaxed)

    def _cache_key(self) -> bytes | None:
        """None where the code or an object among the keywords cannot be told from another."""
        task, left_out = self.task, (*_NOT_THE_PROBLEM, *_IN_THE_EPISODE)
        settings = {k: v for k, v in task.described().items() if k not in left_out}
        text = json.dumps([task.name, task.source_digest(), settings], sort_keys=True)
        return None if task.source is None or '"<' in text else text.encode()
