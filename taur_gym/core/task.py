"""What all shared code may ask of a task."""

import hashlib
import inspect
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from taur_gym.channels.replay import TraceChannel
from taur_gym.core.context import Context
from taur_gym.core.keywords import Keywords, plain
from taur_gym.core.layout import Layout
from taur_gym.core.registry import NAMESPACE, TASKS, register
from taur_gym.core.simulator import Simulator
from taur_gym.rendering.bars import Scene
from taur_gym.support import checks, limits
from taur_gym.support.arrays import Arrays, Floats, Info
from taur_gym.support.errors import InputError, UnknownKeywordError, unknown
from taur_gym.utility import Utility


class Task(ABC):
    """A class is an environment id. An instance has its keywords checked and in working form.

    A subclass reads `self.given` in `__init__`, and sets the attributes declared here.

    The docstring of one of ours is its spec, from which `docs/api/environments.md` is generated. A
    keyword is explained by the nearest class that lists it. Its range stands in brackets, unless
    `keyword_ranges` declares it. These are the keywords that tasks share.

    Keyword Args:
        n_users (1 to 4,096): The users. If it is not given, a trace or a list with a value for each
            user tells it.
        mean_snr_db (-200 to 200): The mean SNR in dB, before the gap: one number, or one for each
            user. Where the default is `None`, the users lie evenly from 0 to 20 dB.
        shadowing_db (0 to 30): The standard deviation in dB of an offset to each user's mean SNR,
            which is drawn anew for each episode.
        snr_gap_db (0 to 60): The gap to Shannon's capacity, in dB. The default is the paper's, for
            a bit error rate of 1e-5.
        utility: U, of a rate r in bit/s/Hz. `"log"` is `ln(1 + r/A)`, `"exponential"` is
            `1 − exp(−r/A)`, `"alpha-fair"` is `((1 + r/A)^(1−α) − 1) / (1 − α)`, and `"linear"` is
            r. Or a `Utility` of your own, as an object or as `"module:name"`.
        concavity (1e-9 to 1e9): A, in bit/s/Hz: one number, or one for each user. The smaller it
            is, the more a steady rate is worth.
        alpha (0.01 to 20): α, for `utility="alpha-fair"`.
        fading: `"rayleigh"`, `"rician"` or `"nakagami"`. Or a `Fading` of your own, as an object or
            as `"module:name"`.
        correlation (-1 to 1): Of the complex gain from frame to frame, in a Gauss-Markov process.
            `doppler_correlation` gives it for a speed.
        rician_k (0 to 1,000): The linear K factor, for `fading="rician"`.
        nakagami_m (0.5 to 1,000): The shape m, for `fading="nakagami"`.
        trace: A recorded channel that replaces the fading model: a path, several paths, `"sample"`
            or a `Trace`. Each episode is a window of it.
        trace_split: The part of the trace to replay: `"all"`, `"train"` for its first 70%, or
            `"test"` for the rest.
        frames (1 to 1e9): The steps of an episode. If it is not given, it shrinks to fit a short
            trace.
        context: Whether the cell's settings join each user's features, so that one agent can serve
            many cells.
        action: The form of the action: `"shares"`, or another that the task's action names.
        rate_window (1 to 10,000): w, in frames. Above 1, the utility is taken of each user's
            average rate `R ← (1 − 1/w)·R + r/w`, as in proportional fairness.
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
    groups: Any = None
    """Each user's group, where the action divides the frame among groups."""
    hidden: tuple[str, ...] = ()
    """The entries of a step's info that tell more than a scheduler can know by then."""
    rate_window = 1
    """The frames over which a rate is averaged before its utility is taken."""
    n_agents = 1
    """The schedulers that act apart, each on its own equal part of the observation and action."""

    source: ClassVar[str | None] = None
    """The text of the module that defines a user's task, as it was when it ran."""

    def __init_subclass__(cls) -> None:
        if cls.__module__ == "abc":  # where Python puts what type(name, bases, members) makes
            cls.__module__ = _module_that_called_type()
        if "name" in vars(cls):
            cls.source = None if cls.is_built_in() else _source_of(cls.__module__)
            register(cls)

    @classmethod
    def is_built_in(cls) -> bool:
        """Internal: whether it ships with taur-gym."""
        return cls.__module__.startswith(f"{NAMESPACE}.")

    @classmethod
    def env_id(cls) -> str:
        """Internal: its id in Gymnasium."""
        return f"{NAMESPACE}/{cls.name}" if "/" not in cls.name else cls.name

    @classmethod
    def address(cls) -> str:
        """Internal: how to name it in a process that has not imported its module."""
        if cls.is_built_in() or cls.__module__ not in sys.modules or "__m" in cls.__module__:
            return cls.name  # "__main__" is another module there
        return f"{cls.__module__}:{cls.name}"

    @classmethod
    def action_forms(cls) -> tuple[str, ...]:
        """Internal: what the keyword `action` may be."""
        return ("shares",)

    @classmethod
    def source_digest(cls) -> str | None:
        """Internal: changes with the code of a user's task. None for ours."""
        return cls.source and hashlib.sha256(cls.source.encode()).hexdigest()[:12]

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
    def chance(self) -> tuple[str, ...]:
        """The entries of the info that follow from the seed alone, whatever the actions."""
        return ("snr",)

    def measures(self, means: Arrays) -> Mapping[str, float]:
        """Its own figures in a result, from each entry of the info averaged over all frames."""
        return {}

    def histograms(self, means: Arrays) -> Mapping[str, tuple[Any, Any]]:
        """What the report draws as a CDF, from the same: values, and how often each occurs."""
        return {}

    @property
    def in_shares(self) -> "Task":
        """The same task with shares as its action. It sets the scale of every form's scores."""
        return self

    @property
    def frame_values(self) -> int:
        """The size of the largest entry of a frame's info."""
        return self.n_users * max(self.layout.axes.values(), default=1)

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


def _module_that_called_type() -> str:
    modules = [call.frame.f_globals.get("__name__", "__main__") for call in inspect.stack(0)]
    return str(modules[modules.index("abc") + 1])


def _source_of(module: str) -> str | None:
    try:
        return Path(inspect.getfile(sys.modules[module])).read_text("utf-8", "replace")
    except (KeyError, OSError, TypeError):  # a notebook has no file
        return None
