"""The first layers of a shared network for queues of packets with deadlines of any length.

Saved weights depend on these inputs: changing them needs a new run format.
"""

import torch
from torch import Tensor

from taur_agents.networks.context_inputs import capacity_of, power_of_ten
from taur_agents.networks.inputs import Inputs, Seen
from taur_agents.networks.shared import Architecture, Trunk
from taur_gym.core.context import COHERENCE
from taur_gym.core.features import CAPACITY, MEAN_SNR
from taur_gym.support.errors import InputError

_WAITING = "waiting"
_HORIZONS = (1, 2, 4)  # in frames


class _PacketInputs(Inputs):
    """Ratios of the features of `Deadline-v0`, with the packets counted up to a few horizons."""

    def of(self, seen: Seen) -> Tensor:
        waiting = torch.stack([v for k, v in seen.items() if k.startswith(_WAITING)], -1)
        capacity, full = seen[CAPACITY.name].square() + 1e-4, seen["full_buffer"]
        usual = capacity_of(power_of_ten(2 * seen[MEAN_SNR.name].clamp(-5.0, 5.0))) + 1e-4
        packet, queued = power_of_ten(seen["log_packet"]), waiting.sum(-1)
        has_packets = (queued > 0).float()
        has_data = torch.maximum(full, has_packets)
        earning = capacity * power_of_ten(seen["log_bit_worth"])  # in a whole frame
        best, best_full = ((earning * who).amax(1, keepdim=True) for who in (has_data, full))
        inputs = [
            2 * full - 1,
            2 * has_packets - 1,
            has_data * _log(earning / (best + 1e-6)) + 1,
            has_data * (2 * (earning / (best + 1e-6)) ** 4 - 0.5),
            has_data * _log(earning / (best_full + 0.1)),
            has_data * _log(capacity / usual) * 2,
            has_packets * _log(seen["head_rest"] * packet / capacity),
            has_packets * _log(queued * packet / capacity),
            (1 - full) * _log(seen["arrival"] * packet / usual),
            has_packets * (2 * seen["head_rest"] - 1),
            2 * seen["head_age"],
            (1 - full) * (2 * seen["log_deadline"].clamp(max=1.5) - 1.5),
            *(torch.log(1 + 2 * waiting[..., :frames].sum(-1)) for frames in _HORIZONS),
            seen[COHERENCE].clamp(max=1.8) * 1.2 - 1,
            _log(torch.ones_like(full).sum(1, keepdim=True) / 8).expand_as(full),
        ]
        return torch.stack(inputs, -1)


class PacketTrunk(Trunk):
    """A `Trunk` whose weights do not depend on the longest deadline. It needs the context."""

    flattens = False

    def __init__(self, shape: Architecture, extra: int = 0) -> None:
        if _WAITING not in shape.features or COHERENCE not in shape.features:
            raise InputError("PacketTrunk is for Deadline-v0 with context=True.")
        super().__init__(shape, extra)
        self.inputs = _PacketInputs(shape.columns, shape.task)
        self.first = torch.nn.Linear(self.inputs.size + extra, shape.width)


def _log(ratio: Tensor) -> Tensor:
    return torch.log(ratio + 0.01).clamp(max=4.5) / 1.5
