"""A task's observations and actions: all that a policy needs to know of an environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from taur_gym.core.actions import Actions
from taur_gym.core.features import TIME_LEFT, Feature
from taur_gym.support.arrays import Floats, Observations
from taur_gym.support.errors import InputError


class Layout:
    """An observation goes user by user. Each user has `columns`, and then fixed `parameters`."""

    def __init__(
        self,
        n_users: int,
        columns: Sequence[Feature],
        actions: Actions,
        parameters: Sequence[tuple[str, Floats]] = (),
    ) -> None:
        self.n_users, self.actions, self._parameters = n_users, actions, parameters
        self.columns = list(columns)
        for name, values in parameters:
            taken = any(name == column.name for column in self.columns)
            if taken or np.shape(values) != (n_users,) or not np.isfinite(values).all():
                raise InputError(
                    f"The utility's feature {name!r} needs a name of its own and one finite number "
                    f"for each of {n_users} users."
                )
            size = max(10.0, float(np.abs(values).max()))
            self.columns.append(Feature(name, -size, size))
        self.axes = dict(column.axis for column in columns if column.axis)
        """The size of each axis besides the users, such as sub-bands."""
        self.where: dict[str, int | slice] = {}
        """Where each column lies among a user's features."""
        self.features: tuple[str, ...] = ()
        for column in self.columns:
            first = len(self.features)
            self.features += column.names
            self.where[column.name] = slice(first, len(self.features)) if column.axis else first
        self.names = tuple(self.where)
        """The columns' names, which unlike `features` do not depend on the axes' sizes."""
        self.terminates = TIME_LEFT in columns
        bounds = [(column.low, column.high) for column in self.columns for _ in column.names]
        self.observation_space = spaces.Box(*np.tile(np.array(bounds, np.float32).T, n_users))

    def blank(self, n_envs: int) -> Observations:
        """`[envs, users, features]`, with only the parameters filled in."""
        batch = np.zeros((n_envs, self.n_users, len(self.features)), np.float32)
        for name, values in self._parameters:
            batch[..., self.where[name]] = values
        return batch

    def batch(self, observation: ArrayLike) -> NDArray[Any]:
        """One observation, or one per environment, as `[envs, users, features]`."""
        values, size = np.asarray(observation), len(self.features)
        if values.ndim not in (1, 2) or values.shape[-1] != self.n_users * size:
            raise InputError(
                f"The observation has shape {values.shape}, but this policy was made for "
                f"{self.n_users} users of {size} features each."
            )
        return values.reshape(-1, self.n_users, size)

    def read(self, batch: NDArray[Any], feature: Feature) -> Floats:
        """The quantity behind `feature` in a `batch`: `[envs, users]`, and its axis if any."""
        return feature.decode(batch[..., self.where[feature.name]].astype(np.float64))
