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
from taur_gym.core.features import CAPACITY, MEAN_SNR, TIME_LEFT

_LN2, _LN10 = math.log(2), math.log(10)
_REPLACED = (
    *(one.name for one in (CAPACITY, MEAN_SNR, TIME_LEFT)),
    *(context.CONCAVITY, context.COHERENCE, context.FRAMES),
)


class ContextInputs(Inputs):
    """For an observation with the context. Features that are unknown here pass as they are."""

    def of(self, seen: Seen) -> Tensor:
        scales = Scales(seen)
        root = seen[CAPACITY.name]
        inputs = [
            scales.level(scales.capacity),
            2 * scales.unit / (scales.unit + scales.capacity) - 1,
            2 * ((root / (root.mean(1, keepdim=True) + 1e-12)).clamp(max=4) - 1),
            torch.log(scales.count / 8).clamp(max=2).expand_as(root) / 1.5,
            *(seen[name] for name in self.features if name not in (*_REPLACED, *self.own.replaced)),
        ]
        if MEAN_SNR.name in seen:
            inputs += _channel(seen, scales)
        if TIME_LEFT.name in seen:
            inputs += _horizon(seen, scales)
        inputs += self.own.scaled(seen, scales)
        return torch.stack(inputs, -1)


class Scales:
    """What several inputs are made from."""

    def __init__(self, seen: Seen) -> None:
        self.capacity = seen[CAPACITY.name].square()
        self.count = torch.ones_like(self.capacity).sum(1, keepdim=True)  # it survives tracing
        self.concavity = power_of_ten(seen[context.CONCAVITY])
        self.unit = self.concavity * self.count
        """The capacity at which an equal share gives the rate A."""
        if MEAN_SNR.name in seen:
            self.snr = torch.exp(self.capacity.clamp(max=60) * _LN2) - 1
            self.mean_snr = power_of_ten(2 * seen[MEAN_SNR.name].clamp(-5, 5))
            self.mean_capacity = capacity_of(self.mean_snr)
        if TIME_LEFT.name in seen:
            self.frames = power_of_ten(seen[context.FRAMES])
            self.left = (seen[TIME_LEFT.name] * self.frames).clamp(min=1)

    def level(self, capacity: Tensor) -> Tensor:
        return torch.log(capacity / self.unit + 2e-3).clamp(max=6) / 2


def _channel(seen: Seen, scales: Scales) -> list[Tensor]:
    return [
        scales.level(scales.mean_capacity),
        seen[MEAN_SNR.name].clamp(-1.0, 2.6) * 2,  # ONNX export needs limits of one type
        torch.log(scales.snr / scales.mean_snr + 0.02).clamp(max=3) / 1.5 + 0.3,
        seen[context.COHERENCE].clamp(max=1.8) * 1.2 - 1,
    ]


def _horizon(seen: Seen, scales: Scales) -> list[Tensor]:
    coherence = power_of_ten(seen[context.COHERENCE])
    foreseen = (coherence / (coherence + scales.left)).sqrt()
    return [3 * foreseen - 1, torch.log(scales.left).clamp(max=6.3) / 2 - 2]


def power_of_ten(values: Tensor) -> Tensor:
    return torch.exp(values * _LN10)


def capacity_of(snr: Tensor) -> Tensor:
    return torch.log(1 + snr) / _LN2
