"""What stands behind every kind of environment."""

import difflib
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from taur_gym.support.arrays import Bools, Floats, Info, Ints, Observations
from taur_gym.support.errors import InputError, unknown


class Simulator(ABC):
    """`n_envs` independent environments that step together, in episodes of `frames` frames.

    A subclass writes `begin`, `serve` and `observe`. Arrays have a row for each environment, and
    those that are returned are fresh.
    """

    def __init__(self, n_envs: int, frames: int) -> None:
        self.n_envs, self.frames = n_envs, frames
        self.last_info: Info = {}
        self.last_rewards = np.zeros(n_envs)
        self.started = False
        self.any_over = False
        """Whether some episode has run out of frames."""
        self._clock = self._next_end = 0
        self._began = np.zeros(n_envs, np.int64)

    @abstractmethod
    def begin(
        self, rows: Ints, rngs: Sequence[np.random.Generator], starts: Sequence[int | None]
    ) -> None:
        """Begin an episode in the environments `rows` (ascending), each with its own generator.

        `starts` are the frames of a trace at which to begin, where the caller has chosen them.
        """

    @abstractmethod
    def serve(self, actions: Floats) -> tuple[Floats, Info]:
        """Play a frame with checked actions. The info has `snr`, `shares` and `rates`."""

    @abstractmethod
    def observe(self) -> Observations:
        """The observation of the coming frame."""

    def freeze(self, mask: Bools) -> None:  # noqa: B027
        """The masked episodes are over. Their next frame is thrown away, and must draw nothing."""

    def copy_state(self, sources: Ints) -> None:
        """Give each environment what carries over in `sources`, which meets the same frames."""
        raise InputError("This task's simulator cannot be copied: train with branches=1.")

    def close(self) -> None:  # noqa: B027
        """Release whatever is held outside Python."""

    @property
    def last_frame(self) -> Info:
        """The info of the last step, with its `reward`."""
        return {**self.last_info, "reward": self.last_rewards}

    @property
    def played(self) -> Ints:
        """Frames played in each environment's episode."""
        return self._clock - self._began

    def reset(
        self, rows: Ints, rngs: Sequence[np.random.Generator], options: Mapping[str, Any] | None
    ) -> None:
        """`begin`, with the options of Gymnasium's `reset`."""
        if not self.started and len(rows) < self.n_envs:
            raise ResetNeeded("The first reset must cover every environment.")
        _check_options(options or {})
        start = np.asarray((options or {}).get("start"))
        if start.shape not in ((), (self.n_envs,)):
            raise InputError("The reset option 'start' must be one frame, or one per environment.")
        self.begin(rows, rngs, np.broadcast_to(start, self.n_envs)[rows].tolist())
        self._began[rows] = self._clock
        self._next_end = int(self._began.min()) + self.frames
        self.started, self.any_over = True, self._clock >= self._next_end

    def step(self, actions: Floats) -> tuple[Floats, Info]:
        """`serve`, and count the frame."""
        if not self.started:
            raise ResetNeeded("Call reset() before step().")
        self.last_rewards, self.last_info = outcome = self.serve(actions)
        self._clock += 1
        self.any_over = self._clock >= self._next_end
        return outcome


def _check_options(options: Mapping[str, Any]) -> None:
    """Wrappers pass their own options down, so only a near miss of one of ours is an error."""
    ours = ("start", "reset_mask")
    for name in options.keys() - {*ours, "minari_autoseed"}:
        if difflib.get_close_matches(str(name).lower(), ours):
            raise unknown("reset option", name, ours)
        warnings.warn(
            f"The reset option {name!r} is ignored: the cell has only 'start'.", stacklevel=4
        )
