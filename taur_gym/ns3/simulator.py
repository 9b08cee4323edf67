"""Environments that each drive an ns-3 process."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from taur_gym.core.features import CAPACITY
from taur_gym.core.layout import Layout
from taur_gym.core.rate_window import AVERAGE_RATE, AVERAGE_RATES, averaged
from taur_gym.core.simulator import Simulator
from taur_gym.ns3 import messages
from taur_gym.ns3.build import scenario_program
from taur_gym.ns3.channel import EpisodeSinr
from taur_gym.ns3.info import delivered, reported, sent_rates
from taur_gym.ns3.process import Process, as_they_answer
from taur_gym.support.arrays import Bools, Floats, Info, Ints, Observations, from_db
from taur_gym.utility import Utility

PATIENCE = 5.0
"""Seconds of silence after which ns-3 counts as hung, besides the allowance for its work."""
_SECONDS_PER_USER_MS = 1e-3  # about 40 times what a release build of ns-3 takes
_DRAWN_MS = 160  # of channel at once: enough to hide the cost of a call


@dataclass(frozen=True)
class Scenario:
    """What every episode has in common."""

    frame_ms: int
    scheduler: str | None
    """One of ns-3's own, which then ignores the actions."""
    pf_window_ms: float | None
    """In place of the window of ns-3's proportional fair, if that is the scheduler."""
    shadowing_db: float
    draw_sinr: Callable[[np.random.Generator, int | None], EpisodeSinr]
    rate_window: int
    equal_rates: Floats
    """Where each user's average starts."""


class _Episode(NamedTuple):
    process: Process
    frames: Iterator[tuple[bytes, Floats]]
    """Each frame's channel: as a message, and as the mean SINR of each user and sub-band."""


def _frames(sinr: EpisodeSinr, shadowing: Floats, frame_ms: int) -> Iterator[tuple[bytes, Floats]]:
    count = max(1, _DRAWN_MS // frame_ms)
    for first_ms in itertools.count(0, count * frame_ms):
        block = sinr(first_ms, count * frame_ms + 1) * shadowing
        shape = (count, frame_ms, *block.shape[1:])
        # ns-3 has a frame's first millisecond already, and needs that of the next.
        sent = messages.encoded_sinr(block[1:].reshape(shape))
        yield from zip(
            map(np.ndarray.tobytes, sent), block[:-1].reshape(shape).mean(1), strict=True
        )


class Ns3Simulator(Simulator):
    """Each episode is a new process. All are written to before any is read, so they run at once.

    With a `rate_window`, the reward averages what was delivered and the observation what was sent.
    A block arrives 2 ms after its grant at the soonest, and the base station hears of it later
    still. An agent that saw only deliveries would go on granting to a user whom it has just served.
    """

    def __init__(
        self, n_envs: int, frames: int, layout: Layout, utility: Utility, scenario: Scenario
    ) -> None:
        super().__init__(n_envs, frames)
        self.layout, self.utility, self.scenario = layout, utility, scenario
        self.episodes: dict[int, _Episode] = {}
        """Those that are being played, by environment."""
        self._program = str(scenario_program())
        self._reports = np.zeros((n_envs, layout.n_users), messages.REPORT)
        self._view = layout.blank(n_envs)
        self._delivered, self._sent = np.zeros((2, n_envs, layout.n_users))

    def begin(
        self, rows: Ints, rngs: Sequence[np.random.Generator], starts: Sequence[int | None]
    ) -> None:
        scenario, users, lead_in = self.scenario, self.layout.n_users, messages.LEAD_IN_MS
        # First, so that a bad `start` ends no episode.
        sinrs = [scenario.draw_sinr(rng, start) for rng, start in zip(rngs, starts, strict=True)]
        lead_ins = {}
        self._delivered[rows] = self._sent[rows] = scenario.equal_rates
        with self._all_or_none():
            for row, rng, sinr in zip(rows.tolist(), rngs, sinrs, strict=True):
                self._end(row)
                run = int(rng.integers(1, 2**31))
                shadowing = from_db(rng.normal(0, scenario.shadowing_db, (users, 1)))
                arguments = messages.arguments(
                    users, scenario.frame_ms, scenario.scheduler, run, scenario.pf_window_ms
                )
                process = Process([self._program, *arguments], self._patience(lead_in, len(rows)))
                self.episodes[row] = _Episode(process, _frames(sinr, shadowing, scenario.frame_ms))
                lead_ins[row] = messages.encoded_sinr(sinr(-lead_in, lead_in + 1) * shadowing)
            for row, message in lead_ins.items():
                self.episodes[row].process.send(message.tobytes())
            self._read(lead_ins, lead_in)
            for row in lead_ins:
                self.episodes[row].process.patience = self._patience(scenario.frame_ms, self.n_envs)

    def serve(self, actions: Floats) -> tuple[Floats, Info]:
        frame_ms, played = self.scenario.frame_ms, self.played.tolist()
        info = reported(self._reports, self.layout)
        self.layout.actions.decode(actions, info)
        shares = messages.encoded(np.atleast_3d(info["shares"]))
        snr = np.zeros(self._reports["granted_ttis"].shape)
        with self._all_or_none():
            for row, episode in self.episodes.items():
                channel, snr[row] = next(episode.frames)
                episode.process.send(shares[row].tobytes() + channel)
            self._read(self.episodes, frame_ms)
            for row in list(self.episodes):
                if played[row] + 1 == self.frames:
                    self._end(row)
        info |= delivered(self._reports, snr, frame_ms, self.layout)
        if self.scenario.scheduler:
            info["shares"] = info["granted"].copy()
        if (window := self.scenario.rate_window) > 1:
            self._sent = averaged(self._sent, sent_rates(self._reports, frame_ms), window)
            self._delivered = averaged(self._delivered, info["rates"], window)
            info[AVERAGE_RATES] = self._delivered.copy()
        judged = info.get(AVERAGE_RATES, info["rates"])
        info["utilities"] = np.array(self.utility(judged), np.float64)
        return info["utilities"].sum(axis=1), info

    def observe(self) -> Observations:
        column = self.layout.where[CAPACITY.name]
        self._view[..., column] = CAPACITY.encode(reported(self._reports, self.layout)["capacity"])
        if self.scenario.rate_window > 1:
            self._view[..., self.layout.where[AVERAGE_RATE.name]] = AVERAGE_RATE.encode(self._sent)
        return self._view.reshape(self.n_envs, -1).copy()

    def freeze(self, mask: Bools) -> None:
        for row in np.flatnonzero(mask).tolist():
            self._end(row)

    def copy_state(self, sources: Ints) -> None:
        """Nothing is copied. Reports follow from the channel alone, so they agree anyway.

        Each branch keeps its own blocks in flight and averages, so its later rewards are its own.
        """

    def close(self) -> None:
        self.started = False
        for row in list(self.episodes):
            self._end(row)

    @contextmanager
    def _all_or_none(self) -> Iterator[None]:
        """After an error or Ctrl-C in mid-exchange, no process is known to be in step."""
        try:
            yield
        except BaseException:
            self.close()
            raise

    def _end(self, row: int) -> None:
        if episode := self.episodes.pop(row, None):
            episode.process.close()

    def _read(self, rows: Iterable[int], ms: int) -> None:
        """The reports of processes that have been set to simulate `ms` milliseconds."""
        processes = {row: self.episodes[row].process for row in rows}
        for row in as_they_answer(processes, partial(self._patience, ms)):
            message = processes[row].receive(self._reports[row].nbytes)
            self._reports[row] = np.frombuffer(message, messages.REPORT)

    def _patience(self, ms: int, processes: int) -> float:
        """All the processes may have to share one core."""
        return PATIENCE + _SECONDS_PER_USER_MS * ms * self.layout.n_users * processes
