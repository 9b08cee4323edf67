"""From actions to every cell's shares and power, and back."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from taur_gym.core.actions import Actions, actions_for_shares, shares_of
from taur_gym.support.arrays import Floats, Info
from taur_gym.support.errors import InputError


class MultiCellActions(Actions):
    """Cell by cell: a number for each user's share, and then `a` for the power `min(1 + a, 1)^4`.

    `shares` are `[envs, all users]`, and `power` is `[envs, cells]`.
    """

    def __init__(self, cells: int, users: int) -> None:
        super().__init__((cells * users,), (cells,))
        self._users = users

    def decode(self, actions: Floats, info: Info) -> None:
        by_cell = actions.reshape(-1, self._users + 1)
        level = np.minimum(np.maximum(by_cell[:, -1] + 1, 0.0), 1.0)
        info["shares"] = shares_of(by_cell[:, :-1]).reshape(len(actions), -1)
        info["power"] = np.square(np.square(level)).reshape(len(actions), -1)

    def action_for(self, shares: ArrayLike, power: ArrayLike | None = None) -> NDArray[Any]:
        action = super().action_for(shares, power)
        if power is not None and np.max(power) > 1 + 1e-9:
            raise InputError("power is a part of a base station's full power: at most 1.")
        return action

    def encode(self, shares: Floats, power: Floats | None = None) -> NDArray[np.float32]:
        """This also takes the shares and powers of fewer cells, such as one."""
        actions = actions_for_shares(shares.reshape(len(shares), -1, self._users))
        level = np.ones(actions.shape[:2]) if power is None else np.minimum(power, 1.0) ** 0.25
        return np.dstack([actions, level - 1]).reshape(len(shares), -1).astype(np.float32)
