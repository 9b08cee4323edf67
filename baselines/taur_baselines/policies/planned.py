"""Causal policies that know the channel's statistics."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from taur_baselines.policies.base import Batch, Policy
from taur_gym.channels.channel import Channel
from taur_gym.core.features import MEAN_SNR
from taur_gym.core.feedback import snr_at
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support.arrays import Floats
from taur_gym.support.progress import tracked

T = TypeVar("T", bound=SingleCellTask)
Plan = TypeVar("Plan")


class Planned(Policy[T], Generic[T, Plan]):
    """A policy that works out a plan from the users' mean SNR, once for each such mean."""

    def __init__(self, task: T) -> None:
        super().__init__(task)
        self._plans: dict[bytes, Plan] = {}

    @property
    def law(self) -> Channel:
        """The channel that it plans for."""
        return self.task.channel

    def plans(self, batch: Batch, make: Callable[[Floats], Plan]) -> list[Plan]:
        """The plan of each environment, or just one if shadowing does not set them apart."""
        means = self.law.mean_snr[None]
        if self.task.shadowing_db and MEAN_SNR.name in self.layout.where:
            means = self.layout.read(batch, MEAN_SNR)
        known = self._plans
        keys = [mean.tobytes() for mean in means]
        new = {key: mean for key, mean in zip(keys, means, strict=True) if key not in known}
        known |= {key: make(mean) for key, mean in tracked("planning", new.items())}
        self._plans = {key: known[key] for key in keys}
        return [known[key] for key in keys]

    def typical_snr(self, mean_snr: Floats) -> Floats:
        """Frames that stand for the channel's law, `[frames, users]`."""
        gains = self.law.typical_gains
        count = min(len(gains), max(64, 16_384 // self.task.n_users))
        chosen = np.random.default_rng(0).choice(len(gains), count, replace=False)
        return snr_at(mean_snr[None], gains[chosen, None])[:, 0]
