"""The parts of a cell whose band is split into sub-bands. Arrays are `[envs, users, subbands]`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_gym.core.actions import Actions, SlotActions, actions_for_shares
from taur_gym.core.features import CAPACITY
from taur_gym.core.feedback import Feedback
from taur_gym.support.arrays import Floats, Info

SUBBANDS = "subbands"
"""The name of the axis in a `Layout`."""


class SubbandFeedback(Feedback):
    """The exact capacity of each sub-band."""

    def __init__(self, subbands: int) -> None:
        self.features = (CAPACITY.along(SUBBANDS, subbands),)


class SubbandActions(Actions):
    """User by user, a number `a` for each sub-band. A share is `(1 + a) / Σ(1 + a)` over users."""

    def __init__(self, users: int, subbands: int) -> None:
        super().__init__((users, subbands))

    def decode(self, actions: Floats, info: Info) -> None:
        weights = np.clip(actions, -1.0, 1.0).reshape(-1, *self._shapes["shares"])
        weights += 1.0
        total = np.einsum("eub->eb", weights)[:, None]
        if np.count_nonzero(total) < total.size:
            weights += total == 0
            total = np.einsum("eub->eb", weights)[:, None]
        weights /= total
        info["shares"] = weights

    def encode(self, shares: Floats, power: Floats | None = None) -> NDArray[Any]:
        return actions_for_shares(shares.mT).mT.reshape(len(shares), -1)


class SubbandPicks(SlotActions):
    """The user of each sub-band."""

    def __init__(self, users: int, subbands: int) -> None:
        super().__init__(users, subbands)
        self.shares_shape = self._shapes["shares"] = (users, subbands)

    def decode(self, actions: Floats, info: Info) -> None:
        picks = actions.reshape(len(actions), 1, -1)
        info["shares"] = (picks == np.arange(self._users)[:, None]).astype(np.float64)

    def encode(self, shares: Floats, power: Floats | None = None) -> NDArray[Any]:
        """Each sub-band goes to the user who is owed the most, of those who have a share of it."""
        picks, envs = shares.argmax(axis=1), np.arange(len(shares))
        if (np.count_nonzero(shares, axis=1) != 1).any():
            shares = np.where(shares.any(axis=1, keepdims=True), shares, 1.0)
            owed = np.zeros(shares.shape[:2])
            for band, wanted in enumerate(shares.transpose(2, 0, 1)):
                owed += wanted / wanted.sum(axis=1, keepdims=True)
                picks[:, band] = np.where(wanted > 0, owed, -np.inf).argmax(axis=1)
                owed[envs, picks[:, band]] -= 1
        return picks.reshape(len(shares), *(self.space.shape or ()))

    def equal(self, n_envs: int) -> NDArray[Any]:
        picks = np.tile(np.arange(self.choices) % self._users, (n_envs, 1))
        return picks.reshape(n_envs, *(self.space.shape or ()))


def band_rates(shares: Floats, capacity: Floats) -> Floats:
    """Each user's rate in bit/s/Hz of the whole band: the mean over sub-bands of `ρ·c`."""
    return np.vecdot(shares, capacity) / shares.shape[-1]
