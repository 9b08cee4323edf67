"""What the shared network makes of the features of `Queued-v0`."""

import torch
from torch import Tensor

from taur_agents.networks.context_inputs import Scales, power_of_ten
from taur_agents.networks.inputs import Seen, TaskInputs
from taur_gym.tasks.queued import BACKLOG, BUFFER, LOAD, PACKET, Queued


class QueuedInputs(TaskInputs, of=Queued):
    replaced = (BACKLOG.name, LOAD, PACKET, BUFFER)

    def plain(self, seen: Seen) -> list[Tensor]:
        return [torch.log(seen[BACKLOG.name] + 0.01) / 1.5 + 1.5]

    def scaled(self, seen: Seen, scales: Scales) -> list[Tensor]:
        load, buffer = (power_of_ten(seen[name]) for name in (LOAD, BUFFER))
        backlog = seen[BACKLOG.name] * buffer
        return [
            3 * seen[BACKLOG.name] - 1,
            torch.log(backlog / scales.concavity + 0.1).clamp(max=6) / 2,
            torch.log(backlog / load + 0.3).clamp(max=5) / 1.5 - 1,
            2 * backlog / (backlog + scales.capacity / scales.count + 1e-9) - 1,
            scales.level(load * scales.count),
            (seen[LOAD].clamp(-1.6, -0.3) + 0.9) * 3,
        ]
