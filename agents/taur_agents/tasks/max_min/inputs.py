"""What the shared network makes of the features of `MaxMin-v0`."""

import torch
from torch import Tensor

from taur_agents.networks.context_inputs import Scales
from taur_agents.networks.inputs import Seen, TaskInputs
from taur_gym.tasks.max_min import LEAD, MaxMin


class MaxMinInputs(TaskInputs, of=MaxMin):
    replaced = (LEAD.name,)

    def scaled(self, seen: Seen, scales: Scales) -> list[Tensor]:
        gain = torch.log(1 + scales.mean_capacity / scales.unit).mean(1, keepdim=True) + 1e-6
        ahead = (torch.exp(seen[LEAD.name].clamp(max=30)) - 1) / (gain * scales.left)
        soft = ahead / (ahead + 0.3)
        return [
            4 * soft - 1,
            6 * (soft - soft.mean(1, keepdim=True)),
            torch.log(ahead + 0.02).clamp(max=2) / 1.5 + 1.5,
        ]
