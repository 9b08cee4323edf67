"""What the shared network makes of the features of `DelayedFeedback-v0`."""

import torch
from torch import Tensor

from taur_agents.networks.context_inputs import Scales, capacity_of, power_of_ten
from taur_agents.networks.inputs import Seen, TaskInputs
from taur_gym.core.context import COHERENCE
from taur_gym.tasks.delayed_feedback import DELAY, DelayedFeedback


class DelayedFeedbackInputs(TaskInputs, of=DelayedFeedback):
    replaced = (DELAY,)

    def scaled(self, seen: Seen, scales: Scales) -> list[Tensor]:
        per_frame = (1 - power_of_ten(-seen[COHERENCE])).clamp(min=1e-9)
        kept = torch.exp(torch.log(per_frame) * (power_of_ten(seen[DELAY]) - 1))
        known, unknown = kept * scales.snr, (1 - kept) * scales.mean_snr
        return [
            scales.level(capacity_of(known + unknown)),
            2 * unknown / (known + unknown + 1e-12) - 1,
        ]
