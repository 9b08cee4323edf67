"""Networks of interfering cells, stepped together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from taur_gym.core.features import MEAN_SNR, Feature
from taur_gym.core.layout import Layout
from taur_gym.core.simulator import Simulator
from taur_gym.support.arrays import Bools, Floats, Info, Ints, Observations, capacity_of, sum_users
from taur_gym.tasks.multicell.hexagonal import HexagonalChannel
from taur_gym.tasks.multicell.interference import Links
from taur_gym.tasks.multicell.replay import LinkReplay
from taur_gym.utility import Utility

SNR = MEAN_SNR._replace(name="snr")
"""From the user's own base station at full power, after the gap."""
LINK_SNR = MEAN_SNR._replace(name="link_snr")
"""From each base station at full power: the user's own after the gap, the others before it."""
INTERFERENCE = MEAN_SNR._replace(name="interference", low=0.0)
"""Interference plus noise in the last frame, as a multiple of the noise."""
POWER = Feature("power")
"""The fourth root of the power of the user's own base station in the last frame."""

_BLOCK_VALUES = 8192  # per environment and draw: enough to hide the cost of a call


class MultiCellSimulator(Simulator):
    """Each environment draws its frames from its own generator, a block ahead.

    The order and size of the draws are part of the environment's version. An episode follows one
    frame at full power, in which the users first measure their interference.
    """

    def __init__(
        self,
        n_envs: int,
        frames: int,
        layout: Layout,
        channel: HexagonalChannel | LinkReplay,
        gap: float,
        utility: Utility,
    ) -> None:
        super().__init__(n_envs, frames)
        self._layout, self._channel, self._gap, self._utility = layout, channel, gap, utility
        cells, users = channel.cells, channel.users
        self._block = min(max(4, _BLOCK_VALUES // (cells * users * cells)), frames + 2)
        self._blocks = np.zeros((n_envs, self._block, cells, users, cells))
        self._rows, self._cursor = np.arange(n_envs), np.zeros(n_envs, np.int64)
        self._frozen = np.zeros(n_envs, bool)
        self._power, self._interference = np.ones((n_envs, cells)), np.zeros((n_envs, cells, users))
        self._rngs: dict[int, np.random.Generator] = {}
        self.states: dict[int, Any] = {}
        """Of each environment's channel."""

    def begin(
        self, rows: Ints, rngs: Sequence[np.random.Generator], starts: Sequence[int | None]
    ) -> None:
        for row, rng, start in zip(rows.tolist(), rngs, starts, strict=True):
            self._rngs[row], self.states[row] = rng, self._channel.begin(rng, self.frames, start)
            self._draw(row)
        self._cursor[rows], self._frozen[rows], self._power[rows] = 1, False, 1.0
        earlier = Links.of(self._blocks[rows, 0], self._gap)
        self._interference[rows] = earlier.interference(self._power[rows])
        self._load_frame()

    def serve(self, actions: Floats) -> tuple[Floats, Info]:
        info: Info = {}
        self._layout.actions.decode(actions, info)
        self._power = power = info["power"].copy()
        self._interference = interference = self._links.interference(power)
        sinr = self._links.sinr(power, interference)
        rates = info["shares"].reshape(sinr.shape) * capacity_of(sinr)
        by_user = {
            "snr": self._links.own,
            "interference": interference.copy(),
            "sinr": sinr,
            "rates": rates,
            "utilities": np.array(self._utility(rates), np.float64),
        }
        info |= {name: values.reshape(self.n_envs, -1) for name, values in by_user.items()}
        info["gains"] = self._gains.reshape(self.n_envs, -1, self._channel.cells)

        self._cursor = (self._cursor + 1) % self._block
        for row in np.flatnonzero((self._cursor == 0) & ~self._frozen).tolist():
            self._draw(row)
        self._load_frame()
        return sum_users(info["utilities"]), info

    def observe(self) -> Observations:
        return self.observe_as(self._layout)

    def observe_as(self, layout: Layout) -> Observations:
        """The coming frame in the view that `layout` describes."""
        view, where, links = layout.blank(self.n_envs), layout.where, self._links
        by_cell = view.reshape(*links.own.shape, -1)
        if LINK_SNR.name in where:
            by_cell[..., where[LINK_SNR.name]] = LINK_SNR.encode(links.joined())
        else:
            by_cell[..., where[SNR.name]] = SNR.encode(links.own)
            by_cell[..., where[INTERFERENCE.name]] = INTERFERENCE.encode(1 + self._interference)
            by_cell[..., where[POWER.name]] = self._power[..., None] ** 0.25
        return view.reshape(self.n_envs, -1)

    def freeze(self, mask: Bools) -> None:
        self._frozen |= mask

    def copy_state(self, sources: Ints) -> None:
        self._power, self._interference = self._power[sources], self._interference[sources]

    def _draw(self, row: int) -> None:
        self._blocks[row], self.states[row] = self._channel.next_links(
            self._rngs[row], self._block, self.states[row]
        )

    def _load_frame(self) -> None:
        self._gains = self._blocks[self._rows, self._cursor]
        self._links = Links.of(self._gains, self._gap)
