"""Tasks in one cell. Each overrides the parts in which it differs."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from taur_gym.channels.channel import Channel
from taur_gym.channels.replay import TraceChannel
from taur_gym.core.actions import Actions, ShareActions
from taur_gym.core.cell_simulator import SingleCellSimulator
from taur_gym.core.context import FRAMES, Context, common_context
from taur_gym.core.dynamics import Dynamics
from taur_gym.core.features import MEAN_SNR, TIME_LEFT
from taur_gym.core.feedback import Feedback
from taur_gym.core.keywords import FADING_DEFAULTS, UTILITY_DEFAULTS
from taur_gym.core.layout import Layout
from taur_gym.core.stream import FrameStream, PoissonTraffic
from taur_gym.core.task import Task
from taur_gym.rendering.bars import BarCharts, Panel, Scene, rate_panels
from taur_gym.support.arrays import Floats


class SingleCellTask(Task):
    """The paper's cell: exact feedback, shares as actions, and users who always have data."""

    defaults: ClassVar[dict[str, Any]] = {
        "n_users": None,
        "mean_snr_db": 10.0,
        "shadowing_db": 0.0,
        "snr_gap_db": 8.2,
        **UTILITY_DEFAULTS,
        **FADING_DEFAULTS,
        "trace": None,
        "trace_split": "all",
        "frames": None,
        "context": False,
    }
    default_users, default_frames = 8, 500
    per_user: tuple[str, ...] = ("mean_snr_db", "concavity")
    """The keywords that take a list with a value for each user."""
    observes_mean_snr = True
    traffic: PoissonTraffic | None = None

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        super().__init__(keywords)
        self.n_users = self.given.n_users(self.default_users, self.per_user)
        self.utility = self.given.utility(self.n_users)
        self.shadowing_db = self.given.number("shadowing_db", 0, 30)
        self.read_keywords()
        self.channel = self.make_channel()
        self.replay = self.channel if isinstance(self.channel, TraceChannel) else None
        self.frames = self.given.frames(self.default_frames, self.replay, self.lead_in)

    def read_keywords(self) -> None:
        """Check and keep the keywords that only this task has."""

    def make_channel(self) -> Channel:
        return self.given.flat_channel(self.n_users)

    def feedback(self, n_envs: int) -> Feedback:
        return Feedback()

    def dynamics(self, n_envs: int) -> Dynamics:
        return Dynamics(n_envs)

    def actions(self) -> Actions:
        return ShareActions(self.n_users)

    def context(self) -> Context:
        context = common_context(self.utility, self.n_users, self.channel.frame_correlation)
        timed = TIME_LEFT in self.dynamics(0).features
        return context | ({FRAMES: np.log10(self.frames)} if timed else {})

    def panels(self, mean_snr: Floats) -> list[Panel]:
        return rate_panels(mean_snr)

    @cached_property
    def layout(self) -> Layout:  # type: ignore[override]
        columns = [*self.feedback(0).features, *self.dynamics(0).features]
        if self.observes_mean_snr and MEAN_SNR not in columns:
            columns.append(MEAN_SNR)
        return Layout(self.n_users, columns, self.actions(), self.parameters(self.n_users))

    def simulator(self, n_envs: int) -> SingleCellSimulator:
        stream = FrameStream(
            n_envs,
            self.frames,
            self.channel,
            self.feedback(n_envs),
            shadowing_db=self.shadowing_db,
            lead_in=self.lead_in,
            traffic=self.traffic,
        )
        return SingleCellSimulator(
            self.layout, self.frames, self.utility, stream, self.dynamics(n_envs)
        )

    def scene(self, simulator: SingleCellSimulator, row: int) -> Scene:
        users = self.replay.trace.users if self.replay else range(self.n_users)
        panels = self.panels(simulator.stream.mean_snr[row])
        return BarCharts.of(self.name, users, panels, simulator, row)
