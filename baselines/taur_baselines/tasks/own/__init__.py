"""A user's task is scored against its own hindsight problem, or else against its best rule."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from taur_baselines.policies.base import MakePolicy, Policy
from taur_baselines.policies.classic import ANY_TASK, FLAT_CELL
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
_FORESIGHT = "It knows the whole episode in advance, so a score of 1 may be out of reach."
_UNDECLARED = (
    "The task does not set relaxed = True, so its hindsight may be wrong, and every score too low: "
    "run taur check."
)


def _in_order(rule: type[Policy[Any]]) -> type[Policy[Any]]:
    """A classic rule that is no straw man where users have backlogs."""

    class InOrder(rule):  # type: ignore[valid-type, misc]
        def scored_on(self, task: SingleCellTask) -> Task:
            if task.action != "shares":
                return task
            self.note = "served users in the order of its index, each until it had nothing left."
            return task.changed(action="priorities")

    return InOrder


_IN_ORDER = {name: _in_order(FLAT_CELL[name]) for name in ("gs", "pf", "max-rate", "round-robin")}


class OwnBaselines(Baselines[SingleCellTask]):
    """What a task that is defined outside these packages says of itself."""

    @classmethod
    def rules_of(cls, kind: type[Task]) -> Mapping[str, MakePolicy]:
        if issubclass(kind, SubbandTask):
            return {**marked_rules(kind), **SUBBAND_CELL, **marked_rules(kind)}
        rules = dict(super().rules_of(kind))
        if "priorities" in kind.action_forms():
            rules |= {k: v for k, v in _IN_ORDER.items() if k not in marked_rules(kind)}
        return rules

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
            best = Reference(rules[0], "rule", rules[0], caveat, per_frame=False)
            return replace(best, among=(*rules,), others=(*(k for k in classic if k not in rules),))
        foresight = Reference.in_hindsight("the hindsight optimum", partial(solve_hindsight, task))
        foresight = replace(
            foresight,
            caveat=_FORESIGHT,
            cache_key=self._cache_key(),
            runs_users_code=True,
            ignores=_NOT_THE_PROBLEM,
            in_threads=True,
        )
        doubt = "" if task.relaxed else _UNDECLARED
        relaxed = replace(foresight, name="a relaxation in hindsight", caveat=doubt)
        if task.start() or task.example_chance or task.decision_period > 1:
            return replace(foresight, if_relaxed=relaxed)
        # No frame depends on another, and each is seen before it is played.
        optimum = replace(foresight, name="the task's oracle", kind="optimum", caveat="")
        return replace(optimum, per_frame=True, if_relaxed=relaxed)

    def _cache_key(self) -> bytes | None:
        """None where an object among the keywords cannot be told from another."""
        task, left_out = self.task, (*_NOT_THE_PROBLEM, *_IN_THE_EPISODE)
        settings = {k: v for k, v in task.described().items() if k not in left_out}
        text = json.dumps([task.name, settings], sort_keys=True)
        return None if '"<' in text else text.encode()
