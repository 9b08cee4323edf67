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
        self._by_priority = DEMAND in self.layout.columns

    def begin(
        self, rows: Ints, rngs: Sequence[np.random.Generator], starts: Sequence[int | None]
    ) -> None:
        self.stream.start(rows, rngs, starts)
        for name, initial in self._initial.items():
            values = self.state[name].astype(np.result_type(self.state[name], initial))
            values[rows] = initial
            self.state[name] = values
        if (column := self.layout.where.get(MEAN_SNR.name)) is not None:
            mean_snr = MEAN_SNR.encode(self.stream.mean_snr[rows])
            self._view[rows, :, column] = self.task.by_share(mean_snr)

    def serve(self, actions: Floats) -> tuple[Floats, Info]:
        frame = self._frame()
        if self._by_priority:
            frame[DEMAND.name] = self._demand(frame)
        self.layout.actions.decode(actions, frame)
        rewards, self.state = self.dynamics.play(self.state, frame)
        self.stream.advance()
        return rewards, frame

    def observe(self) -> Observations:
        stream, view, where, task = self.stream, self._view, self.layout.where, self.task
        if len(where) == 1 and task.groups is None:
            report = stream.reports[0][stream.cursor].copy()
            return report if report.ndim == 2 else report.reshape(self.n_envs, -1)
        for column, report in zip(self._reported, stream.reports, strict=True):
            view[..., column] = task.by_share(report[stream.cursor])
        if task.own_features or self._by_priority:
            frame = self._frame()
            for name, values in self.dynamics.observe(self.state, frame).items():
                view[..., where[name]] = values
            if self._by_priority:
                view[..., where[DEMAND.name]] = self._demand(frame)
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
        if stream.chance:
            frame |= {name: run[stream.cursor].copy() for name, run in stream.chance.items()}
        return frame

    def _demand(self, frame: Arrays) -> Floats:
        return demand_of(self.dynamics.backlog(self.state, frame), frame["capacity"])


class PeriodSimulator(SingleCellSimulator):
    """Holds each action for the task's `period` of frames.

    The reward and the info are means over those frames. Only `snr` and what was drawn keep each
    frame's value, along a last axis.
    """

    def serve(self, actions: Floats) -> tuple[Floats, Info]:
        serve = super().serve
        rewards, infos = zip(*(serve(actions) for _ in range(self.task.period)), strict=True)
        info = {name: np.stack([one[name] for one in infos], axis=-1) for name in infos[0]}
        means = {name: v.mean(axis=-1) for name, v in info.items() if name not in self.task.chance}
        return np.mean(rewards, axis=0), info | means
