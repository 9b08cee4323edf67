"""What the shared networks make of averaged rates.

Saved weights depend on these inputs: changing them needs a new run format.
"""

import torch
from torch import Tensor

from taur_agents.networks.context_inputs import Scales, power_of_ten
from taur_agents.networks.inputs import Seen, TaskInputs
from taur_agents.networks.water_filling import WaterFilling, filled
from taur_gym.core.context import COHERENCE, CONCAVITY
from taur_gym.core.rate_window import AVERAGE_RATE, EQUAL_RATE, RATE_WINDOW
from taur_gym.tasks.time_sharing import TimeSharing

WINDOW_FEATURES = (AVERAGE_RATE.name, RATE_WINDOW, EQUAL_RATE)


class Averages:
    """What several inputs are made from. Without the context, it assumes a usual cell."""

    def __init__(self, seen: Seen) -> None:
        self.seen, self.rate = seen, seen[AVERAGE_RATE.name].square()
        self.level = self.rate + 0.1
        """A first guess at `1/U′` over the frames to come: A plus the R that is to be expected."""
        self.scale = 4 * self.level
        """The rate in one frame that would halve that slope."""
        if RATE_WINDOW in seen:
            self.window, self.equal, self.concavity = (
                power_of_ten(seen[name]) for name in (RATE_WINDOW, EQUAL_RATE, CONCAVITY)
            )
            self.level = self.concavity + 0.6 * ((1 - 1 / self.window) * self.rate + self.equal)
            self.scale = self.window * self.level / 0.6

    def inputs(self, capacity: Tensor) -> list[Tensor]:
        """For users of this `capacity`, or of this mean over sub-bands."""
        seen = self.seen
        if RATE_WINDOW not in seen:
            return _logs(self.rate)
        usual = self.equal * torch.ones_like(capacity).sum(1, keepdim=True)
        ahead = torch.log((self.concavity + self.rate) / (self.concavity + self.equal))
        return [
            1.5 * ahead.clamp(-3.0, 3.0),
            2 * self.concavity / (self.concavity + self.equal) - 1,
            torch.log(capacity / usual + 0.03).clamp(max=3),
            torch.log(usual).clamp(-2.5, 2.5) / 1.2,
            2 * (seen[RATE_WINDOW].clamp(max=2) - 1.1),
            3 / self.window - 0.5,
            seen[COHERENCE].clamp(max=2.7) - 1.2,
            torch.tanh(seen[COHERENCE] - seen[RATE_WINDOW]),
        ]


class WindowInputs(TaskInputs, of=TimeSharing):
    """At a window of 1 it adds nothing."""

    replaced = WINDOW_FEATURES

    def plain(self, seen: Seen) -> list[Tensor]:
        return _logs(seen[AVERAGE_RATE.name].square()) if AVERAGE_RATE.name in seen else []

    def scaled(self, seen: Seen, scales: Scales) -> list[Tensor]:
        if AVERAGE_RATE.name not in seen:
            return []
        averages = Averages(seen)
        cost = averages.scale / (scales.capacity + 1e-6 * averages.scale)  # in frames
        least = cost.amin(1, keepdim=True)
        merit = torch.log(least / cost)
        return [
            *averages.inputs(scales.capacity),
            merit.clamp(min=-4) + 1,
            2 * torch.exp(8 * merit) - 0.5,
            3 * torch.exp(least - cost) - 1,
            torch.log(1 + (cost - least) * scales.count).clamp(max=7) / 2 - 1,
            torch.log(cost * scales.count).clamp(0.0, 8.0) / 2 - 2,
        ]


class WindowFilling(WaterFilling):
    """It learns what a rate is worth to each user, and how fast that falls as the rate grows."""

    corrections = 2

    def action(self, seen: Seen, scales: Scales, *learned: Tensor) -> Tensor:
        worth, straightness = learned
        floors = Averages(seen).scale / (scales.capacity + 1e-9) * torch.exp(straightness)
        return filled(worth + straightness, floors)


def _logs(rate: Tensor) -> list[Tensor]:
    return [2 * torch.log(rate + 0.1) + 2, torch.log(rate + 3e-3) + 1.5]
