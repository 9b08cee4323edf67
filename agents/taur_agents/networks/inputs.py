"""What the shared network makes of an observation."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor, nn

from taur_gym.core.features import BACKLOG, CAPACITY, ENERGY_LEFT, TIME_LEFT

Seen = Mapping[str, Tensor]
"""Each feature, `[batch, users]`."""


class Inputs(nn.Module):
    """Each user's features, with logarithms of those that span decades. Nothing here is learned.

    Saved weights depend on these inputs: changing them needs a new run format.
    """

    def __init__(self, features: Sequence[str]) -> None:
        super().__init__()
        self.features = tuple(features)
        self.size = self.forward(torch.ones(1, len(features))).shape[-1]

    def forward(self, observations: Tensor) -> Tensor:
        users = observations.reshape(observations.shape[0], -1, len(self.features))
        return self.of(dict(zip(self.features, users.unbind(-1), strict=True)))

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
            log_time = torch.log(seen[TIME_LEFT.name] + 1e-3)
            inputs.append(log_time / 2 + 0.5)
        if ENERGY_LEFT.name in seen:
            inputs.append(2 * (torch.log(seen[ENERGY_LEFT.name] + 1e-3) - log_time).clamp(-2, 2))
        if BACKLOG.name in seen:
            inputs.append(torch.log(seen[BACKLOG.name] + 0.01) / 1.5 + 1.5)
        return torch.stack(inputs, -1)
