"""The frames that each environment meets, whatever its scheduler does."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from taur_gym.channels.channel import Channel
from taur_gym.core.feedback import Feedback, snr_at
from taur_gym.support.arrays import (
    Arrays,
    Bools,
    Floats,
    Ints,
    Rows,
    capacity_of,
    finite_log1p,
    from_db,
)

_BLOCK_VALUES = 2048  # per environment and draw: enough to hide the cost of a call
_RUN_VALUES = 32_768  # worked on at once: few enough to stay in the processor's cache
_NEVER = np.iinfo(np.int64).max


class Chance(NamedTuple):
    """What a task draws besides the channel, such as arrivals."""

    draw: Callable[[np.random.Generator, int], Arrays]
    example: Arrays
    """One frame of it, for the shapes and types."""
    in_blocks: bool
    """Whether frames are independent, and so are drawn a block at a time. Otherwise a whole
    episode is drawn at once, from a generator of its own."""


class FrameStream:
    """Channel, reports and chance. `snr[cursor]` is the coming frame of every environment.

    Each environment draws from its own generator, in blocks whose length depends on the task
    alone, so its frames do not depend on the environments beside it. The order and size of the
    draws are part of an environment's version. The blocks lie in rings that turn together. All
    else is worked out from them for a short run of frames at a time.
    """

    def __init__(
        self,
        n_envs: int,
        frames: int,
        channel: Channel,
        feedback: Feedback,
        *,
        shadowing_db: float = 0.0,
        lead_in: int = 0,
        chance: Chance | None = None,
    ) -> None:
        self.feedback, self._channel, self._chance = feedback, channel, chance
        self._shadowing_db, self._lead_in, self._window = shadowing_db, lead_in, frames + lead_in
        values = math.prod(channel.shape)
        self._block = min(max(4, _BLOCK_VALUES // values), 256, frames + 1)
        self._run = max(1, _RUN_VALUES // (n_envs * values))
        # A spare frame keeps the rings from lying a power of two apart, which defeats caches.
        self._gains = np.zeros((n_envs, self._block + 1, *channel.shape))[:, :-1]
        self._drawn = {
            name: np.zeros((n_envs, self._block, *values.shape), values.dtype)
            for name, values in (chance.example if chance else {}).items()
        }
        self._episodes: dict[int, tuple[int, Arrays]] = {}
        """Where whole episodes of chance are drawn: when each began, and its values."""
        self.mean_snr = np.zeros((n_envs, channel.shape[0]))
        self.cursor = self._first = self._end = 0  # the run is the frames from _first to _end
        self._draw_at = np.full(n_envs, _NEVER)
        self._rngs: dict[int, np.random.Generator] = {}
        self._states: dict[int, Any] = {}

    def start(
        self, rows: Ints, rngs: Sequence[np.random.Generator], starts: Sequence[int | None]
    ) -> None:
        """Begin an episode in each of the environments `rows`."""
        channel, everyone = self._channel, len(rows) == len(self.mean_snr)
        now = 0 if everyone else self._first + self.cursor
        self.mean_snr[rows] = channel.mean_snr
        for row, rng, start in zip(rows.tolist(), rngs, starts, strict=True):
            state, earlier = channel.start(rng, self._window, start), self.mean_snr[:0]
            if self._shadowing_db:
                self.mean_snr[row] *= from_db(rng.normal(0, self._shadowing_db, channel.shape[0]))
            if self._lead_in:
                gains, state = channel.gains(rng, self._lead_in, state)
                earlier = snr_at(self.mean_snr[row : row + 1], gains[:, None])[:, 0]
            self.feedback.start(row, earlier)
            self._rngs[row], self._states[row] = rng, state
            if self._chance and not self._chance.in_blocks:
                own = np.random.default_rng(rng.integers(2**63))
                self._episodes[row] = now, self._chance.draw(own, self._window - self._lead_in)
        self._draw(rows, now)
        if everyone:
            self._begin_run(now)
            return
        ours = (self.snr, self.capacity, *self.reports)
        for run, values in zip(ours, self._work_out(rows, now), strict=True):
            run[self.cursor :, rows] = values

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In a copy, too, `chance` must be a view of the rings, which a partial reset writes."""
        vars(self).update(state)
        if self._end:
            self._view_chance()

    def freeze(self, mask: Bools) -> None:
        """Draw no more for the masked environments until they start again."""
        self._draw_at[mask] = _NEVER

    def advance(self) -> None:
        """Move every environment on by a frame."""
        self.cursor += 1
        if self._first + self.cursor == self._end:
            self._draw(np.flatnonzero(self._draw_at == self._end), self._end)
            self._begin_run(self._end)

    def take(self, frames: int) -> Arrays:
        """Move on by `frames`. Their `snr`, `capacity`, chance and reports: `[frames, envs, …]`."""
        runs = []
        while frames:
            count = min(frames, self._end - self._first - self.cursor)
            ours = {"snr": self.snr, "capacity": self.capacity, **self.chance}
            ours |= zip((one.name for one in self.feedback.features), self.reports, strict=True)
            runs.append({k: v[self.cursor : self.cursor + count].copy() for k, v in ours.items()})
            self.cursor, frames = self.cursor + count - 1, frames - count
            self.advance()
        return {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}

    def _draw(self, rows: Ints, now: int) -> None:
        at, fill, states = now % self._block, self._channel.fill, self._states
        for row in rows.tolist():
            rng, ring = self._rngs[row], self._gains[row]
            states[row] = fill(rng, ring, states[row])
            if at:
                ring[:] = np.roll(ring, at, axis=0)
            if self._chance:
                for name, values in self._next_chance(self._chance, row, now).items():
                    self._drawn[name][row] = np.roll(values, at, axis=0) if at else values
        self._draw_at[rows] = now + self._block

    def _next_chance(self, chance: Chance, row: int, now: int) -> Arrays:
        if chance.in_blocks:
            return chance.draw(self._rngs[row], self._block)
        began, episode = self._episodes[row]
        # The observation after an episode's last frame lies past the end: it holds that frame.
        frames = np.arange(now - began, now - began + self._block)
        return {name: values.take(frames, axis=0, mode="clip") for name, values in episode.items()}

    def _begin_run(self, now: int) -> None:
        at = now % self._block
        self.cursor, self._first = 0, now
        self._end = min(now + self._run, now - at + self._block, int(self._draw_at.min()))
        self.snr, self.capacity, *self.reports = self._work_out(slice(None), now)
        self._view_chance()

    def _view_chance(self) -> None:
        at = self._first % self._block
        self.chance = {name: ring[:, at:].swapaxes(0, 1) for name, ring in self._drawn.items()}

    def _work_out(self, rows: Rows, now: int) -> list[Any]:
        """The SNR, capacity and reports of the environments `rows`, from `now` to the run's end."""
        at, mean_snr = now % self._block, self.mean_snr[rows]
        gains = _by_frame(self._gains[rows, at : at + self._end - now])
        snr = snr_at(mean_snr, gains)
        capacity = capacity_of(snr, finite_log1p)
        reports = self.feedback.report(rows, mean_snr, gains, capacity)
        pairs = zip(self.feedback.features, reports, strict=True)
        return [snr, capacity, *(f.encode(values).astype(np.float32) for f, values in pairs)]


def _by_frame(values: Floats) -> Floats:
    """A copy of `[envs, frames, …]` as `[frames, envs, …]`, moved a whole frame at a time."""
    envs, frames, *shape = values.shape
    whole = values.reshape(envs, frames, -1).view(f"V{values[0, 0].nbytes}")[..., 0]
    return whole.T.copy().view(np.float64).reshape(frames, envs, *shape)
