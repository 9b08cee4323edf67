"""What the shared network makes of the features of `Quantized-v0`."""

import torch
from torch import Tensor

from taur_agents.networks.context_inputs import Scales, power_of_ten
from taur_agents.networks.inputs import Seen, TaskInputs
from taur_gym.tasks.quantized import BITS, SLOTS, Quantized


class QuantizedInputs(TaskInputs, of=Quantized):
    replaced = (BITS, SLOTS)

    def scaled(self, seen: Seen, scales: Scales) -> list[Tensor]:
        slots = power_of_ten(seen[SLOTS])
        per_slot = scales.level(scales.capacity * scales.count / slots)
        bits = seen[BITS].clamp(max=4) - 2
        return [per_slot, torch.log(slots / scales.count).clamp(-2, 2) / 1.5, bits]
