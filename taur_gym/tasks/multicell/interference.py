"""Cells that share a band: what each user hears of its own base station, and of the others."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from taur_gym.support.arrays import Floats


@dataclass(frozen=True)
class Links:
    """Linear SNRs at full power. Powers are `[..., cells]`, from 0 to 1, and the noise is 1."""

    own: Floats
    """From each user's own base station, after the SNR gap, `[..., cells, users]`."""
    cross: Floats
    """From every base station, with 0 for the user's own, `[..., cells, users, cells]`."""

    @classmethod
    def of(cls, gains: Floats, gap: float) -> "Links":
        """From the SNR of every link, `[..., cells, users, cells]`, and the linear SNR gap."""
        others = 1 - np.eye(gains.shape[-1])[:, None]
        return cls(np.einsum("...kuk->...ku", gains) / gap, gains * others)

    def joined(self) -> Floats:
        """Every link in one array: the inverse of `of` with a gap of 1."""
        gains = self.cross.copy()
        np.einsum("...kuk->...ku", gains)[...] = self.own
        return gains

    def __getitem__(self, frames: Any) -> "Links":
        return Links(self.own[frames], self.cross[frames])

    def interference(self, power: Floats) -> Floats:
        """What each user hears of the other cells, `[..., cells, users]`."""
        return np.matmul(self._by_user, power[..., None]).reshape(self.own.shape)

    def sinr(self, power: Floats, interference: Floats | None = None) -> Floats:
        """Each user's SINR after the gap. The interference is that of `power` unless given."""
        if interference is None:
            interference = self.interference(power)
        return self.own * power[..., None] / (1 + interference)

    def harm(self, prices: Floats) -> Floats:
        """What each cell's full power costs, `[..., cells]`, at the users' interference prices."""
        by_user = prices.reshape(*prices.shape[:-2], 1, -1)
        return np.matmul(by_user, self._by_user)[..., 0, :]

    @property
    def _by_user(self) -> Floats:
        *frames, cells, users = self.own.shape
        return self.cross.reshape(*frames, cells * users, cells)
