"""Tasks that are played in a live ns-3 LTE cell."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from taur_gym.channels.multipath import PROFILES
from taur_gym.core.actions import Actions
from taur_gym.core.context import Context, common_context
from taur_gym.core.features import Feature
from taur_gym.core.keywords import UTILITY_DEFAULTS
from taur_gym.core.layout import Layout
from taur_gym.core.rate_window import AVERAGE_RATE, MAX_RATE_WINDOW, window_context
from taur_gym.core.task import Task
from taur_gym.ns3.channel import ClarkeChannel, EpisodeSinr, TimedReplay, usual_report
from taur_gym.ns3.info import idle
from taur_gym.ns3.messages import BLOCK_RATE, SCHEDULERS, SHORTEST_PF_WINDOW_MS
from taur_gym.ns3.simulator import Ns3Simulator, Scenario
from taur_gym.support import checks
from taur_gym.support.arrays import Floats, Info
from taur_gym.support.errors import InputError

MAX_USERS = 100
"""So many attach within the lead-in."""
MAX_PROCESSES, MAX_ENV_USERS = 256, 8192
_DEFAULT_USERS, _DEFAULT_FRAMES = 6, 300


class Ns3Task(Task):
    """A user's capacity is the efficiency of its CQI, and its rate is what RLC delivered.

    `docs/ns3.md` describes the cell.

    Keyword Args:
        n_users (1 to 100): The users. If it is not given, a trace or a list with a value for each
            user tells it.
        mean_snr_db (-200 to 200): The mean SINR in dB: one number, or one for each user. With
            `None`, the users lie evenly from 0 to 20 dB.
        doppler_hz (0 to 500): The largest Doppler shift in Hz, of Rayleigh fading with Clarke's
            spectrum.
        profile: How alike the sub-bands fade: `"flat"`, `"epa"`, `"eva"`, `"etu"` or
            `"independent"`, as in `Ofdma-v0`.
        frame_ms (1 to 1,000): The milliseconds between two actions, over which a rate is taken.
        scheduler: `"pf"`, `"pf-matched"`, `"rr"` or `"mt"` lets that scheduler of ns-3's decide,
            and actions are ignored.
        pf_window_ms (2 to 1e6): The window of `scheduler="pf"` in milliseconds. `None` is ns-3's
            own 99.
    """

    defaults: ClassVar[dict[str, Any]] = {
        "n_users": None,
        "mean_snr_db": None,
        "shadowing_db": 0.0,
        **UTILITY_DEFAULTS,
        "doppler_hz": 10.0,
        "profile": "flat",
        "frame_ms": 10,
        "scheduler": None,
        "pf_window_ms": None,
        "trace": None,
        "trace_split": "all",
        "frames": None,
        "context": False,
        "rate_window": 1,
        "action": "shares",
    }
    hidden = ("snr",)  # a base station knows only the CQI
    reports: ClassVar[Feature]
    """What is observed of a user's channel."""

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        super().__init__(keywords)
        given = self.given
        users = given.n_users(_DEFAULT_USERS, ("mean_snr_db", "concavity"))
        self.n_users = checks.whole("The number of users in ns-3", users, 1, MAX_USERS)
        self.utility = given.utility(self.n_users)
        self.frame_ms = given.whole("frame_ms", 1, 1000)
        self.rate_window = given.whole("rate_window", 1, MAX_RATE_WINDOW)
        self.action = given.choice("action", *self.action_forms())
        self.scheduler = given["scheduler"]
        if self.scheduler is not None:
            given.choice("scheduler", *SCHEDULERS)
        self._pf_window_ms = None
        if given["pf_window_ms"] is not None:
            self._pf_window_ms = given.number("pf_window_ms", SHORTEST_PF_WINDOW_MS, 1e6)
        self.shadowing_db = given.number("shadowing_db", 0, 30)
        self.channel: ClarkeChannel | TimedReplay
        if trace := given.trace():
            given.refuse(("doppler_hz", "profile"), "on a trace, which replaces the fading model")
            self.channel = TimedReplay(trace, given["trace_split"], self.frame_ms)
            self.replay = self.channel.replay
            self.frames = self._frames_within(self.channel)
        else:
            doppler_hz = given.number("doppler_hz", 0, 500)  # half the rate at which it is sampled
            profile = given.choice("profile", *PROFILES)
            self.channel = ClarkeChannel(given.mean_snr(self.n_users), doppler_hz, profile)
            self.frames = given.frames(_DEFAULT_FRAMES)
        self.users = trace.users if trace else range(self.n_users)
        self.scale_snr = np.full(self.n_users, 10.0)
        """In a picture, this mean SNR gives a scale that ends just above CQI 15."""
        features = [self.reports, AVERAGE_RATE] if self.rate_window > 1 else [self.reports]
        self.layout = Layout(self.n_users, features, self.actions(), self.parameters(self.n_users))

    @abstractmethod
    def actions(self) -> Actions:
        """Those of the model task, in the form that `action` names."""

    @classmethod
    def action_forms(cls) -> tuple[str, ...]:
        return ("shares", "user")

    @cached_property
    def in_shares(self) -> Task:
        return self.changed(action="shares") if self.action == "user" else self

    @cached_property
    def equal_rates(self) -> Floats:
        """About what each user is sent under equal shares, without shadowing. R starts here."""
        return usual_report(self.channel.typical_sinr(), BLOCK_RATE).mean(axis=0) / self.n_users

    @property
    def gain_correlation(self) -> float:
        """Of power gains a frame apart, in the model that is most like this cell."""
        if isinstance(self.channel, TimedReplay):
            replay, rows = self.channel.replay, max(1, round(self.window / self.frames))
            return replay.gain_correlation(min(rows, replay.length - 1))
        if self.rate_window > 1:  # what counts is how many fades a window spans
            return self.channel.markov_correlation(self.frame_ms)
        return self.channel.gain_correlation(self.frame_ms)

    @property
    def window(self) -> int:
        channel = self.channel
        return channel.window(self.frames) if isinstance(channel, TimedReplay) else self.frames

    @property
    def judged_ms(self) -> float:
        """The span over which the reward takes a user's rate."""
        return self.frame_ms * self.rate_window

    @cached_property
    def idle_info(self) -> Info:
        return idle(self.layout)  # without starting a process for it

    def context(self) -> Context:
        context = common_context(self.utility, self.n_users, self.gain_correlation)
        if self.rate_window == 1:
            return context
        return context | window_context(self.rate_window, self.equal_rates)

    def sizes(self) -> dict[str, tuple[int, int]]:
        return {"ns-3 processes": (1, MAX_PROCESSES), "users": (self.n_users, MAX_ENV_USERS)}

    def simulator(self, n_envs: int) -> Ns3Simulator:
        matched_ms = max(self.judged_ms, SHORTEST_PF_WINDOW_MS)
        pf_window_ms = {"pf": self._pf_window_ms, "pf-matched": matched_ms}.get(self.scheduler)
        scenario = Scenario(
            self.frame_ms,
            self.scheduler,
            pf_window_ms,
            self.shadowing_db,
            self._draw_sinr,
            self.rate_window,
            self.equal_rates,
        )
        return Ns3Simulator(n_envs, self.frames, self.layout, self.utility, scenario)

    def _draw_sinr(self, rng: np.random.Generator, start: int | None) -> EpisodeSinr:
        if isinstance(self.channel, TimedReplay):
            return self.channel.episode(rng, start, self.frames)
        return self.channel.episode(rng, start)

    def _frames_within(self, timed: TimedReplay) -> int:
        """The episode length. Unless it was given, it shrinks to fit a short trace."""
        frames = self.given.frames(max(1, min(_DEFAULT_FRAMES, timed.room)))
        if frames > timed.room:
            remedy = f"Set frames to {timed.room:,} or less" if timed.room else "Use a longer trace"
            raise InputError(
                f"An episode needs {frames:,} frames of {self.frame_ms} ms, but "
                f"{timed.replay.part} lasts for {timed.room:,}. {remedy}."
            )
        return frames
