"""What the shared network makes of the features of `MaxMin-v0`."""

import torch
from torch import Tensor

from taur_agents.networks.context_inputs import Scales
from taur_agents.networks.inputs import Seen, TaskInputs
from taur_agents.networks.water_filling import WaterFilling, filled
from taur_gym.tasks.max_min import LEAD, MaxMin


class MaxMinInputs(TaskInputs, of=MaxMin):
    replaced = (LEAD.name,)

    def scaled(self, seen: Seen, scales: Scales) -> list[Tensor]:
        gain = torch.log(1 + scales.mean_capacity / scales.unit).mean(1, keepdim=True) + 1e-6
        ahead = _lead(seen) / (gain * scales.left)
        soft = ahead / (ahead + 0.3)
        return [
            4 * soft - 1,
            6 * (soft - soft.mean(1, keepdim=True)),
            torch.log(ahead + 0.02).clamp(max=2) / 1.5 + 1.5,
        ]


class MaxMinFilling(WaterFilling):
    """It corrects weights that would be fair without fading, and that fall as a lead grows."""

    def action(self, seen: Seen, scales: Scales, *learned: Tensor) -> Tensor:
        fair = scales.concavity / (scales.mean_capacity + 1e-6)
        gain = torch.log(1 + 1 / fair.sum(1, keepdim=True)) + 1e-6
        ahead = _lead(seen) / (gain * scales.left)
        log_weights = learned[0] + torch.log(fair) - torch.log(1 + ahead)
        return filled(log_weights, scales.concavity / (scales.capacity + 1e-9))


def _lead(seen: Seen) -> Tensor:
    return torch.exp(seen[LEAD.name].clamp(max=30)) - 1
