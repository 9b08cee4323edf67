"""What the shared network makes of an observation."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from taur_gym.core.features import CAPACITY, TIME_LEFT
from taur_gym.tasks import Task

Seen = Mapping[str, Tensor]
"""Each feature, `[batch, users]`."""
_TASK_INPUTS: dict[str, type["TaskInputs"]] = {}


class TaskInputs:
    """The inputs that a task adds to those of every cell. Declare it with `of=` its task."""

    replaced: tuple[str, ...] = ()
    """The features that `scaled` stands in for."""

    def __init_subclass__(cls, of: type[Task]) -> None:
        _TASK_INPUTS[of.name] = cls

    def plain(self, seen: Seen) -> list[Tensor]:
        """For an observation without the context."""
        return []

    def scaled(self, seen: Seen, scales: Any) -> list[Tensor]:
        """For one with it, whose `Scales` are known."""
        return []


class Inputs(nn.Module):
    """Each user's features, with logarithms of those that span decades. Nothing here is learned.

    Saved weights depend on these inputs: changing them needs a new run format.
    """

    def __init__(self, features: Sequence[str], task: str) -> None:
        super().__init__()
        self.features, self.own = tuple(features), _TASK_INPUTS.get(task, TaskInputs)()
        self.size = self.forward(torch.ones(1, len(features))).shape[-1]

    def forward(self, observations: Tensor) -> Tensor:
        return self.of(self.apart(observations))

    def apart(self, observations: Tensor) -> Seen:
        users = observations.reshape(observations.shape[0], -1, len(self.features))
        return dict(zip(self.features, users.unbind(-1), strict=True))

    def of(self, seen: Seen) -> Tensor:
        """The inputs, `[batch, users, size]`, of an observation that is already taken apart."""
        seen = dict(seen)
        root = seen.pop(CAPACITY.name)
        count = torch.ones_like(root).sum(1, keepdim=True)  # as a tensor, it survives tracing
        relative = root / (root.mean(1, keepdim=True) + 1e-12)
        inputs = [
            torch.log(root.square() / count + 1e-3) / 1.5 + 1.5,  # the rate at an equal share
            2 * (relative.clamp(max=4) - 1),
            (torch.log(count / 8) / 2).expand_as(root),
            *seen.values(),
        ]
        if TIME_LEFT.name in seen:
            inputs.append(log_time_left(seen) / 2 + 0.5)
        return torch.stack(inputs + self.own.plain(seen), -1)


def log_time_left(seen: Seen) -> Tensor:
    return torch.log(seen[TIME_LEFT.name] + 1e-3)
