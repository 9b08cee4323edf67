"""Many environments of a single-cell task, stepped together."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from taur_gym.core.actions import demand_of
from taur_gym.core.features import DEMAND, MEAN_SNR, TIME_LEFT
from taur_gym.core.simulator import Simulator
from taur_gym.core.stream import FrameStream
from taur_gym.support.arrays import Arrays, Bools, Floats, Info, Ints, Observations

if TYPE_CHECKING:
    from taur_gym.core.single_cell import SingleCellTask


class SingleCellSimulator(Simulator):
    """Joins a stream of frames, a decoder of actions and the task's dynamics."""

    def __init__(self, task: "SingleCellTask", stream: FrameStream) -> None:
        super().__init__(len(stream.mean_snr), task.frames)
        self.task, self.stream = task, stream
        self.layout, self.dynamics = task.layout, task.dynamics
        self._initial = self.dynamics.start(1)
        self.state = self.dynamics.start(self.n_envs)
        self._view = self.layout.blank(self.n_envs)
        self._reported = [self.layout.where[feature.name] for feature in stream.feedback.features]
        self._by_priority, self._has_groups = DEMAND in self.layout.columns, task.groups is not None
        self._coming: Arrays = {}

    def begin(
        self, rows: Ints, rngs: Sequence[np.random.Generator], starts: Sequence[int | None]
    ) -> None:
        self.stream.start(rows, rngs, starts)
        for name, initial in self._initial.items():
            values = self.state[name].astype(np.result_type(self.state[name], initial))
            values[rows] = initial
            self.state[name] = values
        self._coming = self._frame()
        if (column := self.layout.where.get(MEAN_SNR.name)) is not None:
            mean_snr = MEAN_SNR.encode(self.stream.mean_snr[rows])
            self._view[rows, :, column] = self.task.by_share(mean_snr)

    def serve(self, actions: Floats) -> tuple[Floats, Info]:
        frame = self._coming.copy()  # so that an error in a user's step leaves it whole
        if self._by_priority:
            frame[DEMAND.name] = self._demand(frame)
        self.layout.actions.decode(actions, frame)
        rewards, self.state = self.dynamics.play(self.state, frame)
        self.stream.advance()
        self._coming = self._frame()
        return rewards, frame

    def observe(self) -> Observations:
        stream, view, where, task = self.stream, self._view, self.layout.where, self.task
        if len(where) == 1 and not self._has_groups:
            report = stream.reports[0][stream.cursor].copy()
            return report if report.ndim == 2 else report.reshape(self.n_envs, -1)
        for column, report in zip(self._reported, stream.reports, strict=True):
            values = report[stream.cursor]
            view[..., column] = task.by_share(values) if self._has_groups else values
        if task.own_features:
            for name, values in self.dynamics.observe(self.state, self._coming).items():
                view[..., where[name]] = values
        if self._by_priority:
            view[..., where[DEMAND.name]] = self._demand(self._coming)
        if self.layout.terminates:
            view[..., where[TIME_LEFT.name]] = 1 - self.played[:, None] / self.frames
        return view.reshape(self.n_envs, -1).copy()

    def freeze(self, mask: Bools) -> None:
        self.stream.freeze(mask)

    def copy_state(self, sources: Ints) -> None:
        self.state = {name: values[sources] for name, values in self.state.items()}

    def _frame(self) -> Arrays:
        """The coming frame. Its `snr` is no copy: the stream never reads that again."""
        stream = self.stream
        frame = {"snr": stream.snr[stream.cursor], "capacity": stream.capacity[stream.cursor]}
        for name, run in stream.chance.items():
            frame[name] = run[stream.cursor].copy()
        return frame

    def _demand(self, frame: Arrays) -> Floats:
        return demand_of(self.dynamics.backlog(self.state, frame), frame["capacity"])


class PeriodSimulator(SingleCellSimulator):
    """Holds each action for the task's `decision_period` of frames.

    The reward and the info are means over those frames. Only `snr` and what was drawn keep each
    frame's value, along a last axis.
    """

    def serve(self, actions: Floats) -> tuple[Floats, Info]:
        serve = super().serve
        rewards, infos = zip(
            *(serve(actions) for _ in range(self.task.decision_period)), strict=True
        )
        info = {name: np.stack([one[name] for one in infos], axis=-1) for name in infos[0]}
        means = {name: v.mean(axis=-1) for name, v in info.items() if name not in self.task.chance}
        return np.mean(rewards, axis=0), info | means
