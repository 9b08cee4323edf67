"""Learning `MultiCell-v0`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from taur_agents.tasks.base import Training
from taur_agents.tasks.multicell.network import LN_PER_UNIT, MultiCellNetwork
from taur_agents.training.physics import Physics, clipped, shares_of
from taur_baselines.scoring.mix import Range
from taur_gym.core.context import CONCAVITY
from taur_gym.support.arrays import Floats
from taur_gym.tasks.multicell import MultiCell
from taur_gym.tasks.multicell.interference import Links
from taur_gym.tasks.multicell.simulator import INTERFERENCE, LINK_SNR, POWER, SNR


class MultiCellPhysics(Physics):
    """Drops of interfering cells. Tensors are `[frames, episodes, cells, users]`, or lack frames.

    In the local view a span is several frames, and the gradient also runs from each one's powers
    through what every cell measures before the next.
    """

    def __init__(self, cells: Sequence[Any], repeats: int, rng: np.random.Generator) -> None:
        first: MultiCell = cells[0]
        self._span, self.frames = (4, 16) if first.view == "local" else (1, 8)
        self.layout = first.layout
        # A batch is sized by its links, but the work grows only with its users.
        self._drops = 2 * repeats * first.cells
        gains = [_gains(task, self.frames + 1, rng) for task in cells for _ in range(self._drops)]
        links = Links.of(np.stack(gains, axis=1, dtype=np.float32), first.gap)
        fixed = np.concatenate([task.layout.blank(self._drops) for task in cells])
        seen = np.tile(fixed.reshape(*links.own.shape[1:], -1), (self.frames, 1, 1, 1, 1))
        shown, values = (SNR, links.own) if self._span > 1 else (LINK_SNR, links.joined())
        seen[..., self.layout.where[shown.name]] = shown.encode(values[1:])
        self.observations = torch.from_numpy(seen)
        own, cross = (torch.from_numpy(array).float() for array in (links.own, links.cross))
        self.snr, self._cross, self.concavity = own[1:], cross[1:], 10 ** self.setting(CONCAVITY)
        self._level, self._noise = torch.ones_like(own[0, ..., :1]), 1 + cross[0].sum(-1)

    def spans(self) -> list[slice]:
        return [slice(first, first + self._span) for first in range(0, self.frames, self._span)]

    def outputs(self, network: nn.Sequential, span: slice, state: None) -> Tensor:
        (body, head), where, actions = network, self.layout.where, []
        level, noise = self._level, self._noise
        for seen, cross in zip(self.observations[span], self._cross[span], strict=True):
            if self._span > 1:
                seen = seen.clone()
                seen[..., where[INTERFERENCE.name]] = torch.log(noise) / LN_PER_UNIT
                seen[..., where[POWER.name]] = level
            actions.append(head(body.hidden(seen)).unflatten(1, (seen.shape[1], -1)))  # type: ignore[operator]
            level, noise = _level_and_noise(actions[-1], cross)
        self._level, self._noise = level.detach(), noise.detach()
        return torch.stack(actions)

    def serve(self, actions: Tensor, span: slice, state: None) -> tuple[Tensor, None]:
        level, noise = _level_and_noise(actions, self._cross[span])
        capacity = torch.log2(1 + self.snr[span] * level**4 / noise)
        return self.utility(shares_of(actions[..., :-1]) * capacity).sum((0, 2, 3)), None

    def room(self) -> Tensor:
        """What halving the rates would cost. Drops of one setting count alike, as in a score."""
        rates = torch.log2(1 + self.snr / (1 + self._cross.sum(-1))) / self.snr.shape[-1]
        loss = (self.utility(rates) - self.utility(rates / 2)).sum((2, 3)).mean(0)
        return loss.view(-1, self._drops).mean(1).repeat_interleave(self._drops) + 1e-9


def _gains(task: MultiCell, frames: int, rng: np.random.Generator) -> Floats:
    return task.channel.gains(rng, frames, task.channel.drop(rng)[1], None)[0]


def _level_and_noise(actions: Tensor, cross: Tensor) -> tuple[Tensor, Tensor]:
    """Each cell's `power^¼`, and each user's interference plus noise."""
    level = clipped(2 * actions[..., -1:] + 1) / 2
    return level, 1 + (cross.flatten(-3, -2) @ level**4).view(cross.shape[:-1])


class MultiCellTraining(Training, of=MultiCell):
    network = MultiCellNetwork
    physics = MultiCellPhysics
    wide_ranges = {"edge_snr_db": Range(0, 40), "concavity": Training.wide_ranges["concavity"]}

    task: MultiCell

    def recipe_files(self) -> list[Path]:
        local = [Path(__file__).with_name("local.toml")] if self.task.view == "local" else []
        return [*super().recipe_files(), *local]

    @property
    def pretrained(self) -> str:
        return f"{self.task.name}-local" if self.task.view == "local" else self.task.name
