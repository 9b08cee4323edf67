"""`MultiCell-v0`."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from taur_gym.channels.channel import FadingChannel
from taur_gym.core.context import Context, common_context
from taur_gym.core.keywords import FADING_DEFAULTS, UTILITY_DEFAULTS
from taur_gym.core.layout import Layout
from taur_gym.core.task import Task
from taur_gym.rendering.bars import Scene, last_frame
from taur_gym.support import limits
from taur_gym.support.errors import InputError
from taur_gym.tasks.multicell.actions import MultiCellActions
from taur_gym.tasks.multicell.cell_map import CellMap, cell_bars
from taur_gym.tasks.multicell.hexagonal import MAX_CELLS, HexagonalChannel
from taur_gym.tasks.multicell.replay import LinkReplay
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

    A user's capacity is `log2(1 + SINR/gap)`, with all other cells interfering. Each episode drops
    the users anew, or is a window of a `trace` of the gains between all links.

    Observation:
        Cell by cell and user by user, with each SNR as its decibels over 20. The central view has
        `link_snr` from every base station at full power. The local view has what a cell can know
        alone: a user's `snr` from it at full power, the `interference` plus noise that the user
        measured in the last frame, and the fourth root of its own last `power`.

    Action:
        Cell by cell, a number for each user's share, and then a number a for the power, which is
        `min(1 + a, 1)^4` of the full power. All zeros are equal shares at full power.

    Reward:
        `Σ U(r)` over the users of all cells.

    Info:
        Also each cell's `power`, each user's linear `interference` and `sinr`, and `gains`,
        `[users, cells]`, the linear SNR of every link before the gap.

    End:
        By truncation, after `frames` frames.

    Keyword Args:
        cells (1 to 19): The base stations. 3 meet at a corner, and 7 and 19 fill one and two rings.
        users_per_cell (1 to 4,096): The users of each. All cells together may have 4,096.
        view: `"central"` for one scheduler of all cells, or `"local"` for one in each.
        edge_snr_db (-100 to 100): The mean SNR in dB at a cell's corner, at full power and before
            the gap.
        path_loss_exponent (0 to 8): The mean SNR falls as the distance to this power.
        shadowing_db (0 to 30): The standard deviation in dB of each link's own shadowing, which
            lasts an episode.
        concavity (1e-9 to 1e9): A, in bit/s/Hz: one number, or one for each user of a cell, which
            holds in every cell.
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
        "trace": None,
        "trace_split": "all",
        "frames": None,
        "context": False,
    }

    replay: LinkReplay | None = None
    channel: HexagonalChannel
    """The model, unless a trace replaces it."""

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        super().__init__(keywords)
        given, self.gap = self.given, self.given.gap()
        self._links = self._replayed() or self._modelled()
        self.cells = 1 if isinstance(self, _OneCell) else self._links.cells
        self.users_per_cell = self._links.users
        self.n_users = self.cells * self.users_per_cell
        self.view = given.choice("view", "central", "local")
        self.utility = given.utility(self.users_per_cell)
        self.frames = given.frames(100, self.replay)
        self.n_agents = self.cells if self.view == "local" else 1
        self.hidden = ("gains",) if self.n_agents > 1 else ()
        self.layout = self._layout()

    def _replayed(self) -> LinkReplay | None:
        if not (trace := self.given.trace()):
            return None
        model = ("edge_snr_db", "path_loss_exponent", "shadowing_db")
        self.given.refuse(model, "on a trace, which replaces the hexagonal model")
        self.replay = replay = LinkReplay(trace, self.given["trace_split"], self.gap)
        for name, count in (("cells", replay.cells), ("users_per_cell", replay.users)):
            if name in self.keywords and self.given.whole(name, 1, limits.MAX_USERS) != count:
                raise InputError(f"The trace has {name}={count}, so leave out {name}.")
        return replay

    def _modelled(self) -> HexagonalChannel:
        given, cells = self.given, self.given.whole("cells", 1, MAX_CELLS)
        self.channel = HexagonalChannel(
            cells,
            given.whole("users_per_cell", 1, limits.MAX_USERS // cells),
            given.number("edge_snr_db", -100, 100),
            given.number("path_loss_exponent", 0, 8),
            given.number("shadowing_db", 0, 30),
            given.fading(),
        )
        return self.channel

    def _layout(self) -> Layout:
        cells, local = self.cells, self.view == "local"
        columns = [SNR, INTERFERENCE, POWER] if local else [LINK_SNR.along("cells", cells)]
        parameters = [(name, np.tile(v, cells)) for name, v in self.parameters(self.users_per_cell)]
        actions = MultiCellActions(cells, self.users_per_cell)
        layout = Layout(self.n_users, columns, actions, parameters)
        layout.axes["cells"] = cells
        return layout

    def context(self) -> Context:
        link = self.replay or FadingChannel(self.channel.fading, np.ones(1))
        context = common_context(self.utility, self.users_per_cell, link.frame_correlation)
        return context | {CELLS: np.log10(self._links.cells)}

    @property
    def one_agent(self) -> Task:
        return _OneCell(self.keywords) if self.n_agents > 1 else self

    def sizes(self) -> dict[str, tuple[int, int]]:
        return {"links": (self.frame_values, limits.MAX_ENV_USERS)}

    def simulator(self, n_envs: int) -> MultiCellSimulator:
        return MultiCellSimulator(
            n_envs, self.frames, self.layout, self._links, self.gap, self.utility
        )

    def scene(self, simulator: MultiCellSimulator, row: int) -> Scene:
        status, info = last_frame(simulator, row)
        if self.replay:
            return cell_bars(self.name, status, self.cells, self.users_per_cell, info)
        return CellMap(self.name, status, simulator.states[row].positions, info)


class _OneCell(MultiCell):
    """One cell's observation and action. Its keywords, and so its context, are the network's."""
