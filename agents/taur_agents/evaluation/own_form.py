"""Scoring an agent in the form of action of its training, on a task that does not name one."""

import copy
import dataclasses
from collections.abc import Iterator
from typing import Any

from taur_baselines.adapters.player import Player
from taur_baselines.rollout import Trajectory, Watch
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.result import Result
from taur_gym.tasks import Task


class InOwnForm:
    """An agent that plays with the keyword `action` at `form`. In all else it is that agent."""

    def __init__(self, agent: Any, form: str) -> None:
        self.agent, self.form = agent, form
        cells = [
            {key: value for key, value in cell.items() if key != "action"}
            for cell in agent.provenance.cells
        ]
        self.provenance = dataclasses.replace(agent.provenance, cells=cells)

    def __getattr__(self, name: str) -> Any:
        if name == "agent":  # a copy is asked for attributes before it has any
            raise AttributeError(name)
        return getattr(self.agent, name)

    @classmethod
    def where_needed(cls, agent: Any, form: Any, task: Task) -> Any:
        """`agent`, which was trained with `action=form`, as it must play `task`."""
        is_open = "action" not in task.keywords and form in task.action_forms()
        return cls(agent, form) if is_open and form != task.defaults.get("action", form) else agent

    def fitted_to(self, task: Task) -> "InOwnForm":
        return InOwnForm(self.agent.fitted_to(task.changed(action=self.form)), self.form)


class AnyFormEvaluator(Evaluator):
    """Every form of action meets the same frames, so the episodes and the scale stay the task's."""

    def score(self, policy: Any, name: str) -> Result:
        result = super().score(policy, name)
        if not isinstance(own := getattr(policy, "policy", policy), InOwnForm):
            return result
        note = f"{name} played with action={own.form}, as in its training."
        return dataclasses.replace(result, notes=(*result.notes, note))

    def _played(self, player: Player, name: str, watch: Watch) -> Iterator[Trajectory]:
        evaluator = self
        if isinstance(player.policy, InOwnForm):
            evaluator, task = copy.copy(self), self.task.changed(action=player.policy.form)
            evaluator.episodes = dataclasses.replace(self.episodes, task=task)
        return Evaluator._played(evaluator, player, name, watch)
