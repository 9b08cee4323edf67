"""Many cells, stepped together."""

from collections.abc import Sequence

import numpy as np

from taur_gym.core.dynamics import Dynamics
from taur_gym.core.features import MEAN_SNR, TIME_LEFT
from taur_gym.core.layout import Layout
from taur_gym.core.simulator import Simulator
from taur_gym.core.stream import FrameStream
from taur_gym.support.arrays import Bools, Floats, Info, Ints, Observations
from taur_gym.utility import Utility, for_simulation


class SingleCellSimulator(Simulator):
    """Independent cells, as one batched computation."""

    def __init__(
        self, layout: Layout, frames: int, utility: Utility, stream: FrameStream, dynamics: Dynamics
    ) -> None:
        super().__init__(len(stream.mean_snr), frames)
        self.layout, self.stream, self.dynamics = layout, stream, dynamics
        self.utility = for_simulation(utility, self.n_envs)
        self._view = layout.blank(self.n_envs)
        self._reported = [layout.where[feature.name] for feature in stream.feedback.features]

    def begin(
        self, rows: Ints, rngs: Sequence[np.random.Generator], starts: Sequence[int | None]
    ) -> None:
        self.stream.start(rows, rngs, starts)
        self.dynamics.start(rows)
        if (column := self.layout.where.get(MEAN_SNR.name)) is not None:
            self._view[rows, :, column] = MEAN_SNR.encode(self.stream.mean_snr[rows])

    def serve(self, actions: Floats) -> tuple[Floats, Info]:
        stream = self.stream
        info = {"snr": stream.snr[stream.cursor]}  # no copy: the stream never reads it again
        self.layout.actions.decode(actions, info)
        info["rates"] = rates = self.dynamics.rates(stream, info)
        info["utilities"] = utilities = self.utility(rates)
        rewards = self.dynamics.reward(utilities)
        stream.advance()
        return rewards, info

    def observe(self) -> Observations:
        stream, view, where = self.stream, self._view, self.layout.where
        if len(where) == 1:
            report = stream.reports[0][stream.cursor].copy()
            return report if report.ndim == 2 else report.reshape(self.n_envs, -1)
        for column, report in zip(self._reported, stream.reports, strict=True):
            view[..., column] = report[stream.cursor]
        for feature, values in self.dynamics.observe(stream):
            view[..., where[feature.name]] = feature.encode(values)
        if self.layout.terminates:
            view[..., where[TIME_LEFT.name]] = 1 - self.played[:, None] / self.frames
        return view.reshape(self.n_envs, -1).copy()

    def freeze(self, mask: Bools) -> None:
        self.stream.freeze(mask)

    def copy_state(self, sources: Ints) -> None:
        self.dynamics.state[:] = self.dynamics.state[sources]
