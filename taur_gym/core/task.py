"""What all shared code may ask of a task."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import closing
from functools import cached_property
from typing import Any, ClassVar, Self

import gymnasium
import numpy as np

from taur_gym.channels.replay import TraceChannel
from taur_gym.core.context import Context
from taur_gym.core.keywords import Keywords, plain
from taur_gym.core.layout import Layout
from taur_gym.core.simulator import Simulator
from taur_gym.rendering.bars import Scene
from taur_gym.support import checks, limits
from taur_gym.support.arrays import Floats, Info
from taur_gym.support.errors import InputError, UnknownKeywordError, unknown
from taur_gym.utility import Utility

NAMESPACE, DEFAULT_TASK = "taur_gym", "TimeSharing-v0"
TASKS: dict[str, type["Task"]] = {}


class Task(ABC):
    """A class is an environment id. An instance has its keywords checked and in working form.

    A subclass reads `self.given` in `__init__`, and sets the attributes declared here.
    """

    name: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]]
    """The keywords that it takes. None means that one follows from the others."""
    model: ClassVar[str | None] = None
    """Another task with the same observations and actions, whose agents play here too."""

    n_users: int
    frames: int
    utility: Utility
    layout: Layout
    replay: TraceChannel | None = None
    """The trace in which episodes are windows, if there is one."""
    lead_in = 0
    """Frames of channel that pass before an episode's first."""
    n_agents = 1
    """The schedulers that act apart, each on its own equal part of the observation and action."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            TASKS[cls.name] = cls
            gymnasium.register(
                f"{NAMESPACE}/{cls.name}",
                entry_point="taur_gym.env:CellEnv",
                vector_entry_point="taur_gym.vector:CellVectorEnv",
                kwargs={"task": cls.name},
            )

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        for name in keywords:
            if name not in self.defaults:
                why = str(unknown("setting", name, self.defaults))
                if owners := [other for other, kind in TASKS.items() if name in kind.defaults]:
                    why = f"{name!r} is a setting of {' and '.join(owners)}, not of {self.name}."
                raise UnknownKeywordError(name, why)
        self.given = Keywords(keywords, self.defaults)
        self.keywords = self.given.values
        """The keywords as given, with a trace already read."""

    @abstractmethod
    def simulator(self, n_envs: int) -> Simulator:
        """`n_envs` environments, not yet reset."""

    @abstractmethod
    def scene(self, simulator: Any, row: int) -> Scene:
        """The frame that environment `row` of its own simulator has just played."""

    def context(self) -> Context:
        """The settings that `context=True` shows. Their names do not depend on the keywords."""
        return {}

    @property
    def shows_context(self) -> bool:
        return checks.flag("context", self.keywords.get("context", False))

    def parameters(self, users: int) -> list[tuple[str, Floats]]:
        """The fixed features of one cell's `users`: where they differ, and any context."""
        context = self.context() if self.shows_context else {}
        spread = {name: np.full(users, values, np.float64) for name, values in context.items()}
        return list((self.utility.features() | spread).items())

    def sizes(self) -> dict[str, tuple[int, int]]:
        """What memory grows with: its size in one environment, and the limit on all together."""
        return {"users": (self.n_users, limits.MAX_ENV_USERS)}

    @property
    def agent_names(self) -> list[str]:
        """What PettingZoo calls the `n_agents`."""
        return [f"cell_{index}" for index in range(self.n_agents)]

    @property
    def one_agent(self) -> "Task":
        """A task whose observation and action are those of one of the `n_agents`."""
        return self

    @property
    def frame_values(self) -> int:
        """The size of the largest entry of a frame's info."""
        return self.n_users * math.prod(self.layout.axes.values())

    @property
    def window(self) -> int:
        """Frames of channel that an episode spans."""
        return self.frames + self.lead_in

    @property
    def max_envs(self) -> int:
        """The most environments that one simulator may hold."""
        return min(limit // max(size, 1) for size, limit in self.sizes().values())

    @cached_property
    def idle_info(self) -> Info:
        """A step's info, all zeros: what `reset` gives, since recorders need the same keys."""
        with closing(self.simulator(1)) as simulator:
            simulator.reset(np.zeros(1, np.int64), [np.random.default_rng(0)], None)
            info = simulator.step(self.layout.actions.equal(1).astype(np.float64))[1]
        return {name: np.zeros_like(values) for name, values in info.items()}

    def checked_envs(self, n_envs: int) -> int:
        """`n_envs`, if so many environments are within the limits."""
        n_envs = checks.whole("The number of environments", n_envs, 1, limits.MAX_ENVS)
        for what, (size, limit) in self.sizes().items():
            if n_envs * size > limit:
                raise InputError(
                    f"Environments times {what} is {n_envs * size:,}, past the limit of "
                    f"{limit:,}. Use fewer."
                )
        return n_envs

    def described(self) -> dict[str, Any]:
        """The keywords as JSON values. An object stands as a description, in angle brackets."""
        return {name: plain(value) for name, value in self.keywords.items()}

    def title(self) -> str:
        """The task and the keywords that were given, in a line."""
        shown = self.described() | ({"trace": self.replay.trace.name} if self.replay else {})
        return ", ".join([self.name, *(f"{name}={value}" for name, value in shown.items())])

    def changed(self, **keywords: Any) -> Self:
        """The same task with some keywords replaced."""
        return type(self)({**self.keywords, **keywords})


def task_type(env_id: str) -> type[Task]:
    """The task of an environment id, which may omit the namespace."""
    name = str(env_id).removeprefix(f"{NAMESPACE}/")
    if name not in TASKS:
        raise unknown("environment", env_id, TASKS)
    return TASKS[name]


def make_task(env_id: str, keywords: Mapping[str, Any]) -> Task:
    """The task of `env_id`, with `keywords` checked against it and against one another."""
    return task_type(env_id)(keywords)
