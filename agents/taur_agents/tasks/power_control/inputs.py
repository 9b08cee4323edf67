"""What the shared network makes of the features of `PowerControl-v0`."""

import torch
from torch import Tensor

from taur_agents.networks.context_inputs import Scales
from taur_agents.networks.inputs import Seen, TaskInputs, log_time_left
from taur_gym.tasks.power_control import ENERGY_LEFT, PowerControl


class PowerControlInputs(TaskInputs, of=PowerControl):
    replaced = (ENERGY_LEFT.name,)

    def plain(self, seen: Seen) -> list[Tensor]:
        log_energy = torch.log(seen[ENERGY_LEFT.name] + 1e-3)
        return [2 * (log_energy - log_time_left(seen)).clamp(-2, 2)]

    def scaled(self, seen: Seen, scales: Scales) -> list[Tensor]:
        pace = seen[ENERGY_LEFT.name] * scales.frames / scales.left
        log_pace = torch.log(pace + 0.01).clamp(max=3)
        return [log_pace, torch.tanh(3 * log_pace)]
