"""An agent in the form of action of its training, on a task that does not name one."""

import dataclasses
from typing import Any

from taur_gym.tasks import Task


class InOwnForm:
    """An agent that plays with the keyword `action` at `form`. In all else it is that agent."""

    def __init__(self, agent: Any, form: str) -> None:
        self.agent, self.own_action = agent, form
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
        form = self.own_action
        return InOwnForm(self.agent.fitted_to(task.changed(action=form)), form)
