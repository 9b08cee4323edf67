"""The form of a policy: stable-baselines3's `predict`, over a rule that returns shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any, ClassVar, Generic, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from taur_baselines.numerics.ts import ts_shares
from taur_gym.core.actions import fill_in_order
from taur_gym.core.features import CAPACITY, DEMAND
from taur_gym.support.arrays import Floats
from taur_gym.tasks import Task

Batch = NDArray[Any]
"""Observations as `[envs, users, features]`."""
Memory = tuple[Floats, ...]
T = TypeVar("T", bound=Task)


@runtime_checkable
class Predictor(Protocol):
    """Anything that acts as a stable-baselines3 model does."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        """Actions for one observation or a batch of them, and the state for the next call."""


class Policy(ABC, Generic[T]):
    """A rule that acts from observations alone.

    What it remembers of an episode is its `state`: arrays with one row per environment, zeroed
    where `episode_start` is true. A caller who passes no state back gets that of the last call.
    """

    name = "rule"
    note = ""
    """What a result should say of it, after its name."""
    plays_batches = True
    remembers = 0
    """How many `[envs, users]` arrays the state holds."""
    keywords: ClassVar[Mapping[str, Any]] = {}
    """What the environment must be made with for this rule. Scoring sees to it."""

    def __init__(self, task: T) -> None:
        self.task, self.layout, self.utility = task, task.layout, task.utility
        self.sets_shares = task.in_shares is task
        """Whether an action asks for shares, rather than for a pick or an order of the users."""
        self._memory: Memory = ()
        self._demand: Floats | None = None

    def scored_on(self, task: Task) -> Task:
        """The form of `task` in which scoring plays this rule."""
        return task.changed(**self.keywords) if self.keywords else task

    @abstractmethod
    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        """One action per environment. Updates the arrays of `memory` in place."""

    def predict(
        self,
        observation: ArrayLike,
        state: Memory | None = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], Memory | None]:
        """Actions for one observation or a batch of them, and the state for the next call."""
        batch = self.layout.batch(observation)
        memory = tuple(array.copy() for array in state or self._memory)
        if not memory or len(memory[0]) != len(batch):
            memory = tuple(np.zeros(batch.shape[:2]) for _ in range(self.remembers))
        elif episode_start is not None:
            for array in memory:
                array[np.broadcast_to(np.asarray(episode_start, bool), len(batch))] = 0
        if DEMAND in self.layout.columns:
            self._demand = self.layout.read(batch, DEMAND)
        actions = self.act(batch, memory)
        self._memory = memory
        return (actions if np.ndim(observation) == 2 else actions[0]), memory or None

    def capacity(self, batch: Batch) -> Floats:
        """The capacity as reported."""
        return self.layout.read(batch, CAPACITY)

    def by_merit(self, merit: Floats) -> Floats:
        """The shares of serving the highest merit: alone, or as the first by priority."""
        if self._demand is None:  # with sub-bands, on each of them
            return winner_takes_all(merit.swapaxes(1, -1)).swapaxes(1, -1)
        return fill_in_order(merit, self._demand)

    def by_gain(self, worth: Callable[[Floats], Floats], shape: tuple[int, ...]) -> Floats:
        """The pick, or the order, for a high sum of each user's `worth` of its share.

        The pick is the best one. The order is by gain per unit of time, as a knapsack is filled,
        with the best of a few ties. For an order, `worth` must take further leading axes.
        """
        if (demand := self._demand) is None:
            return winner_takes_all(worth(np.ones(shape)) - worth(np.zeros(shape)))
        merit = (worth(demand) - worth(np.zeros(shape))) / np.maximum(demand, 1e-300)
        tried = fill_in_order(_with_ties(merit), demand)
        return tried[worth(tried).sum(axis=2).argmax(axis=0), np.arange(len(demand))]

    def time_shares(self, capacity: Floats, weights: Floats | None = None) -> Floats:
        """TS, for the highest `Σ w·U(ρ·c)`, among the shares that an action can ask for."""
        if self.sets_shares:
            return ts_shares(capacity, self.utility, weights)
        scale = 1.0 if weights is None else weights
        return self.by_gain(lambda shares: scale * self.utility(shares * capacity), capacity.shape)

    def in_turn(self, played: Floats) -> NDArray[Any]:
        """Picks that go round the users. `played` is memory in which they count the frames."""
        actions = self.layout.actions
        turns = played[:, :1].astype(np.int64) * actions.choices + np.arange(actions.choices)
        played += 1
        return (turns % played.shape[1]).reshape(len(played), *(actions.space.shape or ()))

    def play(self, shares: Floats, power: Floats | None = None) -> NDArray[Any]:
        """The action for `shares`. As priorities, those who get most of their demand come first."""
        if self._demand is not None:
            total = np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
            met = np.minimum(shares / total / np.maximum(self._demand, 1e-30), 1)
            shares = met * (self._demand > 0)
        return self.layout.actions.encode(shares, power)


MakePolicy = Callable[[Any], Policy[Any]]
"""From a task to a rule that is made for it."""


def _with_ties(merit: Floats) -> Floats:
    """Orders, `[orders, envs, users]`: that of `merit`, and it with a run of users made equal.

    Users of equal priority split the time that is left, which suits a concave worth.
    """
    place, users = (-merit).argsort(axis=1, kind="stable").argsort(axis=1), merit.shape[1]
    edges = np.unique(np.append(0, np.geomspace(1, users, 6).round()))
    first, end = np.array([(0, 0), *combinations(edges, 2)]).T[..., None, None]
    return -np.where((first <= place) & (place < end), first, place)


def winner_takes_all(merit: Floats) -> Floats:
    """The whole frame for the user of the highest merit; the lowest index among equals."""
    return (np.arange(merit.shape[-1]) == merit.argmax(axis=-1)[..., None]).astype(np.float64)
