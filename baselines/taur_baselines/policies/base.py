"""The form of a policy: stable-baselines3's `predict`, over a rule that returns shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
    plays_batches = True
    remembers = 0
    """How many `[envs, users]` arrays the state holds."""
    keywords: ClassVar[Mapping[str, Any]] = {}
    """What the environment must be made with for this rule. Scoring sees to it."""

    def __init__(self, task: T) -> None:
        self.task, self.layout, self.utility = task, task.layout, task.utility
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

    def play(self, shares: Floats, power: Floats | None = None) -> NDArray[Any]:
        """The action for `shares`. As priorities, those who get most of their demand come first."""
        if self._demand is not None:
            total = np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
            met = np.minimum(shares / total / np.maximum(self._demand, 1e-30), 1)
            shares = met * (self._demand > 0)
        return self.layout.actions.encode(shares, power)


MakePolicy = Callable[[Any], Policy[Any]]
"""From a task to a rule that is made for it."""


def winner_takes_all(merit: Floats) -> Floats:
    """The whole frame for the user of the highest merit; the lowest index among equals."""
    return (np.arange(merit.shape[-1]) == merit.argmax(axis=-1)[..., None]).astype(np.float64)
