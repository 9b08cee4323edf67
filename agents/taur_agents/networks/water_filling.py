"""A shared network whose last step is fixed: it fills the frame as water fills a vessel.

With the log utility, the shares that maximise `Σ wᵢ·ln(bᵢ + shareᵢ)` are `(wᵢ·level − bᵢ)⁺`. The
network gives only corrections to a first guess at the weights w and the floors b, so all of its
training goes into what a frame's decision costs later.
"""

import torch
from torch import Tensor, nn

from taur_agents.networks.context_inputs import Scales
from taur_agents.networks.inputs import Seen
from taur_agents.networks.shared import Architecture, SharedNetwork, Trunk, UserHead

_MOST = 12.0  # of a learned logarithm


class WaterFilling(Trunk):
    """From observations with the context to actions. Saved weights depend on a task's `action`."""

    corrections = 1
    """The numbers that it learns for each user."""

    def __init__(self, shape: Architecture) -> None:
        super().__init__(shape)
        self.head = UserHead(shape.width, self.corrections)

    def forward(self, values: Tensor) -> Tensor:
        return self.of(self.inputs.apart(values))

    def of(self, seen: Seen) -> Tensor:
        learned = nn.Linear.forward(self.head, super().of(seen)).clamp(-_MOST, _MOST)
        return self.action(seen, Scales(seen), *learned.unbind(-1))

    def action(self, seen: Seen, scales: Scales, *learned: Tensor) -> Tensor:
        """`[batch, action]`, from the corrections, which start near 0."""
        raise NotImplementedError


class WaterFillingNetwork(SharedNetwork):
    """It gives shares through a `WaterFilling`. Critics and picks have the usual layers."""

    def __init__(self, shape: Architecture, blocks: int, actor: type[WaterFilling]) -> None:
        super().__init__(shape, blocks)
        self._actor = actor

    def actor(self, shares: bool = False) -> nn.Sequential:
        return nn.Sequential(self._actor(self.shape)) if shares else super().actor()


def filled(log_weights: Tensor, floors: Tensor) -> Tensor:
    """The action for the shares `(weights·level − floors)⁺` that sum to 1, all `[batch, users]`."""
    weights = torch.exp((log_weights - log_weights.amax(1, keepdim=True)).clamp(min=-25))
    entries = floors / weights  # the level at which each user starts to get time
    entries = entries - entries.amin(1, keepdim=True)  # so that high floors cancel exactly
    ranked, order = entries.sort(1)
    widths = weights.gather(1, order)
    level = ((1 + (widths * ranked).cumsum(1)) / widths.cumsum(1)).amin(1, keepdim=True)
    shares = weights * (level - entries).relu()
    return 1.8 * shares / shares.amax(1, keepdim=True) - 1
