"""What the shared network makes of an observation that has the cell's context.

The inputs are the ratios on which a good schedule depends, such as a capacity to A, and each is
held within limits. So a cell unlike any in training looks like the nearest one that was there.
Saved weights depend on these inputs: changing them needs a new run format.
"""

import math

import torch
from torch import Tensor

from taur_agents.networks.inputs import Inputs, Seen
from taur_gym.core import context
from taur_gym.core.features import BACKLOG, CAPACITY, ENERGY_LEFT, LEAD, MEAN_SNR, TIME_LEFT

_LN2, _LN10 = math.log(2), math.log(10)
_KNOWN = {
    *(one.name for one in (BACKLOG, CAPACITY, ENERGY_LEFT, LEAD, MEAN_SNR, TIME_LEFT)),
    *(context.CONCAVITY, context.COHERENCE, context.FRAMES, context.DELAY, context.BITS),
    *(context.SLOTS, context.LOAD, context.PACKET, context.BUFFER),
}


class ContextInputs(Inputs):
    """For an observation with the context. Features that are unknown here pass as they are."""

    def of(self, seen: Seen) -> Tensor:
        cell = Scales(seen)
        root = seen[CAPACITY.name]
        inputs = [
            cell.level(cell.capacity),
            2 * cell.unit / (cell.unit + cell.capacity) - 1,
            2 * ((root / (root.mean(1, keepdim=True) + 1e-12)).clamp(max=4) - 1),
            torch.log(cell.count / 8).clamp(max=2).expand_as(root) / 1.5,
            *(seen[name] for name in self.features if name not in _KNOWN),
        ]
        if MEAN_SNR.name in seen:
            inputs += _channel(seen, cell)
        for name, more in _OWN.items():
            if name in seen:
                inputs += more(seen, cell)
        return torch.stack(inputs, -1)


class Scales:
    """What several inputs are made from."""

    def __init__(self, seen: Seen) -> None:
        self.capacity = seen[CAPACITY.name].square()
        self.count = torch.ones_like(self.capacity).sum(1, keepdim=True)  # it survives tracing
        self.concavity = _power_of_ten(seen[context.CONCAVITY])
        self.unit = self.concavity * self.count
        """The capacity at which an equal share gives the rate A."""
        if MEAN_SNR.name in seen:
            self.snr = torch.exp(self.capacity.clamp(max=60) * _LN2) - 1
            self.mean_snr = _power_of_ten(2 * seen[MEAN_SNR.name].clamp(-5, 5))
            self.mean_capacity = _capacity(self.mean_snr)
        if TIME_LEFT.name in seen:
            self.frames = _power_of_ten(seen[context.FRAMES])
            self.left = (seen[TIME_LEFT.name] * self.frames).clamp(min=1)

    def level(self, capacity: Tensor) -> Tensor:
        return torch.log(capacity / self.unit + 2e-3).clamp(max=6) / 2


def _channel(seen: Seen, cell: Scales) -> list[Tensor]:
    return [
        cell.level(cell.mean_capacity),
        seen[MEAN_SNR.name].clamp(-1.0, 2.6) * 2,  # ONNX export needs limits of one type
        torch.log(cell.snr / cell.mean_snr + 0.02).clamp(max=3) / 1.5 + 0.3,
        seen[context.COHERENCE].clamp(max=1.8) * 1.2 - 1,
    ]


def _delay(seen: Seen, cell: Scales) -> list[Tensor]:
    per_frame = (1 - _power_of_ten(-seen[context.COHERENCE])).clamp(min=1e-9)
    kept = torch.exp(torch.log(per_frame) * (_power_of_ten(seen[context.DELAY]) - 1))
    known, unknown = kept * cell.snr, (1 - kept) * cell.mean_snr
    return [cell.level(_capacity(known + unknown)), 2 * unknown / (known + unknown + 1e-12) - 1]


def _slots(seen: Seen, cell: Scales) -> list[Tensor]:
    slots = _power_of_ten(seen[context.SLOTS])
    per_slot = cell.level(cell.capacity * cell.count / slots)
    bits = seen[context.BITS].clamp(max=4) - 2
    return [per_slot, torch.log(slots / cell.count).clamp(-2, 2) / 1.5, bits]


def _horizon(seen: Seen, cell: Scales) -> list[Tensor]:
    coherence = _power_of_ten(seen[context.COHERENCE])
    foreseen = (coherence / (coherence + cell.left)).sqrt()
    return [3 * foreseen - 1, torch.log(cell.left).clamp(max=6.3) / 2 - 2]


def _energy(seen: Seen, cell: Scales) -> list[Tensor]:
    pace = seen[ENERGY_LEFT.name] * cell.frames / cell.left
    log_pace = torch.log(pace + 0.01).clamp(max=3)
    return [log_pace, torch.tanh(3 * log_pace)]


def _lead(seen: Seen, cell: Scales) -> list[Tensor]:
    gain = torch.log(1 + cell.mean_capacity / cell.unit).mean(1, keepdim=True) + 1e-6
    ahead = (torch.exp(seen[LEAD.name].clamp(max=30)) - 1) / (gain * cell.left)
    soft = ahead / (ahead + 0.3)
    return [
        4 * soft - 1,
        6 * (soft - soft.mean(1, keepdim=True)),
        torch.log(ahead + 0.02).clamp(max=2) / 1.5 + 1.5,
    ]


def _queue(seen: Seen, cell: Scales) -> list[Tensor]:
    load, buffer = (_power_of_ten(seen[name]) for name in (context.LOAD, context.BUFFER))
    backlog = seen[BACKLOG.name] * buffer
    return [
        3 * seen[BACKLOG.name] - 1,
        torch.log(backlog / cell.concavity + 0.1).clamp(max=6) / 2,
        torch.log(backlog / load + 0.3).clamp(max=5) / 1.5 - 1,
        2 * backlog / (backlog + cell.capacity / cell.count + 1e-9) - 1,
        cell.level(load * cell.count),
        (seen[context.LOAD].clamp(-1.6, -0.3) + 0.9) * 3,
    ]


_OWN = {
    context.DELAY: _delay,
    context.SLOTS: _slots,
    TIME_LEFT.name: _horizon,
    ENERGY_LEFT.name: _energy,
    LEAD.name: _lead,
    BACKLOG.name: _queue,
}


def _power_of_ten(values: Tensor) -> Tensor:
    return torch.exp(values * _LN10)


def _capacity(snr: Tensor) -> Tensor:
    return torch.log(1 + snr) / _LN2
