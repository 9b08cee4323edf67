"""From actions to shares and power, and back."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from taur_gym.core.features import DEMAND
from taur_gym.support.arrays import ONE, TWO, ZERO, Floats, Info, Ints, sum_users
from taur_gym.support.errors import InputError


class Actions(ABC):
    """An action space, and what its actions mean. Arrays have a row for each environment."""

    blocks = 1
    """The numbers that a network must give for each share."""
    choices = 0
    """How many users a discrete action names; 0 for a continuous one."""

    def __init__(self, shares: tuple[int, ...], power: tuple[int, ...] | None = None) -> None:
        """`shares` and `power` are their shapes in one frame. No power means no power control."""
        self._shapes = {"shares": shares} | ({"power": power} if power else {})
        self.shares_shape = shares
        size = sum(map(math.prod, self._shapes.values()))
        self.space: spaces.Space[Any] = spaces.Box(-1.0, 1.0, (size,), np.float32)

    @abstractmethod
    def decode(self, actions: Floats, info: Info) -> None:
        """Put what checked `actions` ask for into `info`: `shares`, and any `power`."""

    @abstractmethod
    def encode(self, shares: Floats, power: Floats | None = None) -> NDArray[Any]:
        """The actions that ask for `shares` (or any multiple of them) at `power`."""

    def equal(self, n_envs: int) -> NDArray[Any]:
        """The actions that come nearest to equal shares."""
        return np.zeros((n_envs, *(self.space.shape or ())), np.float32)

    def random(self, n_envs: int, rng: np.random.Generator) -> NDArray[Any]:
        return rng.uniform(-1, 1, (n_envs, *(self.space.shape or ()))).astype(np.float32)

    @cached_property
    def _action_shape(self) -> tuple[int, ...]:
        return self.space.shape or ()

    def checked(self, actions: ArrayLike, batch: tuple[int, ...]) -> Floats:
        """`actions` as finite numbers in the shape `batch + space.shape`."""
        try:
            values = np.asarray(actions).astype(np.float64, order="C", casting="same_kind")
        except (TypeError, ValueError) as error:
            raise InputError(f"The action must be an array of real numbers: {error}") from error
        shape = batch + self._action_shape
        if values.shape != shape:
            raise InputError(
                f"The action has shape {values.shape}, but must have shape {shape} for "
                f"{self._shapes['shares'][0]} users and the action space {self.space}."
            )
        # A sum is the quicker test, but it can also overflow.
        total = (
            sum(values.tolist())
            if values.ndim == 1 and values.size < 32
            else np.vdot(values, values)
        )
        if not math.isfinite(total) and not np.isfinite(values).all():
            raise InputError("The action contains NaN or infinity. Has the policy diverged?")
        return values

    def action_for(self, shares: ArrayLike, power: ArrayLike | None = None) -> NDArray[Any]:
        """`encode` for a user's values, of one frame or of one per environment."""
        given = {"shares": shares} | ({} if power is None else {"power": power})
        arrays, batches = {}, []
        for name, values in given.items():
            if (shape := self._shapes.get(name)) is None:
                raise InputError("This task has no power control.")
            arrays[name] = array = np.asarray(values, dtype=np.float64)
            if shape not in (array.shape, array.shape[1:]):
                raise InputError(f"{name} must have shape {shape} in a frame, not {array.shape}.")
            if not (np.isfinite(array) & (array >= 0)).all():
                raise InputError(f"{name} must be finite and not negative.")
            batches.append(array.shape[: -len(shape)])
        batch = np.broadcast_shapes(*batches)
        rows = {k: np.broadcast_to(v, (batch or (1,)) + self._shapes[k]) for k, v in arrays.items()}
        return self.encode(**rows) if batch else self.encode(**rows)[0]


class ShareActions(Actions):
    """A number `a` for each user, whose share is `(1 + a) / Σ(1 + a)`."""

    def __init__(self, users: int) -> None:
        super().__init__((users,))

    def decode(self, actions: Floats, info: Info) -> None:
        info["shares"] = shares_of(actions)

    def encode(self, shares: Floats, power: Floats | None = None) -> NDArray[Any]:
        return actions_for_shares(shares)


class PriorityActions(Actions):
    """A priority for each user. From the highest down, each is served until it has nothing left."""

    def __init__(self, users: int) -> None:
        super().__init__((users,))

    def decode(self, actions: Floats, info: Info) -> None:
        """This takes each user's `demand` out of `info`."""
        info["shares"] = fill_in_order(actions.clip(-1, 1), info.pop(DEMAND.name))

    def encode(self, shares: Floats, power: Floats | None = None) -> NDArray[Any]:
        """The largest comes first."""
        return actions_for_shares(shares)


class SlotActions(Actions):
    """The user of each slot."""

    def __init__(self, users: int, slots: int) -> None:
        super().__init__((users,))
        self._users, self.choices, self.blocks = users, slots, slots
        self.space = spaces.MultiDiscrete([users] * slots) if slots > 1 else spaces.Discrete(users)

    def checked(self, actions: ArrayLike, batch: tuple[int, ...]) -> Floats:
        users = super().checked(actions, batch)
        wrong = (users < 0) | (users >= self._users) | (users != np.floor(users))
        if wrong.any():
            raise InputError(
                f"The action must name users from 0 to {self._users - 1}, not {users[wrong][0]:g}."
            )
        return users

    def decode(self, actions: Floats, info: Info) -> None:
        envs = len(actions)
        cells = actions.reshape(envs, -1).astype(np.int64) + self._users * np.arange(envs)[:, None]
        counts = np.bincount(cells.ravel(), minlength=envs * self._users)
        info["shares"] = counts.reshape(envs, self._users) / self.choices

    def encode(self, shares: Floats, power: Floats | None = None) -> NDArray[Any]:
        rows = np.where(shares.any(axis=-1, keepdims=True), shares, 1.0)
        counts = whole_slots(rows / sum_users(rows)[:, None], self.choices)
        users = np.repeat(np.tile(np.arange(self._users), len(rows)), counts.ravel())
        return users.reshape(len(rows), *(self.space.shape or ()))

    def equal(self, n_envs: int) -> NDArray[Any]:
        return self.encode(np.ones((n_envs, self._users)))

    def random(self, n_envs: int, rng: np.random.Generator) -> NDArray[Any]:
        return rng.integers(self._users, size=(n_envs, *(self.space.shape or ())))


def shares_of(actions: Floats) -> Floats:
    """Each row of numbers from −1 to 1 as shares that sum to 1. All −1 means equal shares."""
    weights = weights_of(actions)
    total = sum_users(weights)
    if len(total) == 1 and total.item():  # twice as fast as broadcasting
        weights /= total.reshape(())
        return weights
    if np.count_nonzero(total) < len(total):
        weights[total == 0] = 1.0
        total = sum_users(weights)
    weights /= total[:, None]
    return weights


def actions_for_shares(shares: Floats) -> NDArray[np.float32]:
    """The inverse of `shares_of`, with the largest share at 1."""
    largest = shares.max(axis=-1, keepdims=True)
    weights = np.divide(2 * shares, largest, out=np.ones(shares.shape), where=largest > 0)
    return (weights - 1).astype(np.float32)


def weights_of(actions: Floats) -> Floats:
    """`1 + a`, from 0 to 2."""
    weights = actions + ONE
    if len(weights) == 1:  # `clip` is the faster on many values, but slow to start
        return np.minimum(np.maximum(weights, ZERO), TWO)
    return weights.clip(ZERO, TWO, weights)


def fill_in_order(priorities: ArrayLike, demand: ArrayLike) -> Floats:
    """The shares of serving users from the highest priority down, each until its demand is met.

    Users of equal priority split what is left in proportion to their demands. Time that nobody
    needs is spread over all.

    Args:
        priorities: any numbers, `[..., users]`.
        demand: the part of the frame that each user could fill, `backlog / capacity`. It may be
            infinite.

    Returns:
        Shares that sum to 1, `[..., users]`.

    Examples:
        >>> fill_in_order([1, 3, 2], [0.9, 0.25, 0.5]).tolist()
        [0.25, 0.25, 0.5]
    """
    ranks, wanted = np.broadcast_arrays(np.asarray(priorities), np.clip(demand, 0.0, 1.0))
    order = np.argsort(ranks, axis=-1)[..., ::-1]
    filled = np.take_along_axis(wanted, order, -1).cumsum(axis=-1)
    last = np.minimum(np.count_nonzero(filled < 1, axis=-1, keepdims=True), ranks.shape[-1] - 1)
    cut_off = np.take_along_axis(ranks, np.take_along_axis(order, last, -1), -1)
    whole, tied = wanted * (ranks > cut_off), wanted * (ranks == cut_off)
    left = np.maximum(1 - whole.sum(axis=-1, keepdims=True), 0)
    asked = tied.sum(axis=-1, keepdims=True)
    granted = np.divide(left, asked, out=np.ones(left.shape), where=asked > left)
    return whole + tied * granted + np.maximum(left - asked, 0) / ranks.shape[-1]


def demand_of(backlog: Floats, capacity: Floats) -> Floats:
    """The part of the frame that each backlog would fill, at most 1. A dead channel fills none."""
    return np.minimum(backlog, capacity) / np.maximum(capacity, 1e-300)


def whole_slots(shares: Floats, slots: int) -> Ints:
    """Each user's slots, by largest remainder. Ties go to the lowest index."""
    quota = shares * slots
    floor = np.floor(quota)
    spare = slots - sum_users(floor)
    order = np.argsort(floor - quota, axis=1, kind="stable")
    order += np.arange(0, shares.size, shares.shape[1])[:, None]
    counts = floor.astype(np.int64, order="C")
    counts.ravel()[order[np.arange(shares.shape[1]) < spare[:, None]]] += 1
    return counts
