"""`MultiCell-v0`."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from taur_gym.channels.channel import FadingChannel
from taur_gym.core.context import Context, common_context
from taur_gym.core.keywords import FADING_DEFAULTS, UTILITY_DEFAULTS
from taur_gym.core.layout import Layout
from taur_gym.core.task import Task
from taur_gym.rendering.bars import last_frame
from taur_gym.support import limits
from taur_gym.support.errors import InputError
from taur_gym.tasks.multicell.actions import MultiCellActions
from taur_gym.tasks.multicell.cell_map import CellMap
from taur_gym.tasks.multicell.hexagonal import MAX_CELLS, HexagonalChannel
from taur_gym.tasks.multicell.simulator import (
    INTERFERENCE,
    LINK_SNR,
    POWER,
    SNR,
    MultiCellSimulator,
)

CELLS = "log_cells"


class MultiCell(Task):
    """Base stations on a hexagonal grid share one band. Each splits its frame and sets one power.

    A user's capacity is `log2(1 + SINR/gap)`, with all other cells interfering, and the reward is
    `Σ U(r)` over all users. Each episode drops the users anew.

    Action: cell by cell, a number for each user's share, and then `a` for the power
    `min(1 + a, 1)^4`. All zeros are equal shares at full power.

    Observation: cell by cell and user by user. `view="central"` has the SNR from every base
    station. `view="local"` has what a cell can know alone: its users' SNR, the interference that
    each measured in the last frame, and its own last power.

    Info: `power` of each cell; `snr`, `interference`, `sinr`, `shares`, `rates` and `utilities` of
    each user; and `gains`, `[users, cells]`, the SNR of every link before the gap.
    """

    name = "MultiCell-v0"
    defaults: ClassVar[dict[str, Any]] = {
        "cells": 3,
        "users_per_cell": 4,
        "view": "central",
        "edge_snr_db": 20.0,
        "path_loss_exponent": 3.76,
        "shadowing_db": 8.0,
        "snr_gap_db": 8.2,
        **UTILITY_DEFAULTS,
        **FADING_DEFAULTS,
        "correlation": 0.9,
        "frames": None,
        "context": False,
    }

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        if keywords.get("trace") is not None:
            raise InputError(
                f"{self.name} cannot replay a trace: it needs the gain from every base station to "
                "every user, and a trace holds only each user's SNR in one cell."
            )
        super().__init__(keywords)
        given = self.given
        cells = given.whole("cells", 1, MAX_CELLS)
        self.cells = 1 if isinstance(self, _OneCell) else cells
        self.users_per_cell = given.whole("users_per_cell", 1, limits.MAX_USERS // cells)
        self.n_users = self.cells * self.users_per_cell
        self.view = given.choice("view", "central", "local")
        self.utility, self.gap = given.utility(self.users_per_cell), given.gap()
        self.frames = given.frames(100)
        self.channel = HexagonalChannel(
            self.cells,
            self.users_per_cell,
            given.number("edge_snr_db", -100, 100),
            given.number("path_loss_exponent", 0, 8),
            given.number("shadowing_db", 0, 30),
            given.fading(),
        )
        self.n_agents = self.cells if self.view == "local" else 1
        self.layout = self._layout()

    def _layout(self) -> Layout:
        cells, local = self.cells, self.view == "local"
        columns = [SNR, INTERFERENCE, POWER] if local else [LINK_SNR.along("cells", cells)]
        parameters = [(name, np.tile(v, cells)) for name, v in self.parameters(self.users_per_cell)]
        actions = MultiCellActions(cells, self.users_per_cell)
        layout = Layout(self.n_users, columns, actions, parameters)
        layout.axes["cells"] = cells
        return layout

    def context(self) -> Context:
        link = FadingChannel(self.channel.fading, np.ones(1))
        context = common_context(self.utility, self.users_per_cell, link.frame_correlation)
        return context | {CELLS: np.log10(self.given["cells"])}

    @property
    def one_agent(self) -> Task:
        return _OneCell(self.keywords) if self.n_agents > 1 else self

    def sizes(self) -> dict[str, tuple[int, int]]:
        return {"links": (self.frame_values, limits.MAX_ENV_USERS)}

    def simulator(self, n_envs: int) -> MultiCellSimulator:
        return MultiCellSimulator(
            n_envs, self.frames, self.layout, self.channel, self.gap, self.utility
        )

    def scene(self, simulator: MultiCellSimulator, row: int) -> CellMap:
        status, info = last_frame(simulator, row)
        return CellMap(self.name, status, simulator.positions[row], info)


class _OneCell(MultiCell):
    """One cell's observation and action. Its keywords, and so its context, are the network's."""
