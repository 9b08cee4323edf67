"""Rules for cells that interfere. Each shares every cell's time by TS, and they differ in power."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from taur_baselines.policies.base import Batch, Memory, Policy
from taur_baselines.tasks.multicell.solver.local_search import climb, search_widely
from taur_baselines.tasks.multicell.solver.schedule import Schedule
from taur_baselines.tasks.multicell.solver.wmmse import wmmse
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import MisfitError
from taur_gym.tasks.multicell import MultiCell
from taur_gym.tasks.multicell.interference import Links
from taur_gym.tasks.multicell.simulator import INTERFERENCE, LINK_SNR, SNR


class MultiCellRule(Policy[MultiCell]):
    """TS at full power: on the true SINR, or in the local view on the last frame's interference.

    In the local view it takes one cell's observation as well as all cells' together, and then
    treats each cell as an environment of its own.
    """

    views: tuple[str, ...] = ("central", "local")

    def __init__(self, task: MultiCell) -> None:
        if task.view not in self.views:
            raise MisfitError(f"This policy needs view={self.views[0]}, not view={task.view}.")
        super().__init__(task)
        self.layout = task.one_agent.layout

    def predict(
        self,
        observation: ArrayLike,
        state: Memory | None = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], Memory | None]:
        values, agents = np.asarray(observation), self.task.n_agents
        if values.shape[-1:] != self.task.layout.observation_space.shape:
            return super().predict(values, state, episode_start)
        rows = values.reshape(-1, values.shape[-1] // agents)
        if episode_start is not None:
            starts = np.broadcast_to(episode_start, len(rows) // agents)
            episode_start = np.repeat(starts, agents)
        actions, state = super().predict(rows, state, episode_start)
        return actions.reshape(*values.shape[:-1], -1), state

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        with np.errstate(all="ignore"):
            links = self.links(batch)
            power = self.power(links, batch)
            return self.play(self.shares(links.sinr(power)), power)

    def shares(self, sinr: Floats) -> Floats:
        return Schedule.at(sinr, self.utility).shares

    def links(self, batch: Batch) -> Links:
        """The links as the view shows them. To a cell on its own, interference is noise."""
        if self.task.view == "local":
            sinr = self.layout.read(batch, SNR) / self.layout.read(batch, INTERFERENCE)
            return Links.of(sinr[:, None, :, None], 1.0)
        cells = self.task.cells
        return Links.of(self.layout.read(batch, LINK_SNR).reshape(len(batch), cells, -1, cells), 1)

    def power(self, links: Links, batch: Batch) -> Floats:
        return np.ones(links.own.shape[:2])


class Wmmse(MultiCellRule):
    """WMMSE from full power, with each user weighted by its marginal utility."""

    views = ("central",)

    def power(self, links: Links, batch: Batch) -> Floats:
        return wmmse(links, self.utility)


class LocalSearch(MultiCellRule):
    """The local optimum that lies uphill of full power."""

    views = ("central",)

    def power(self, links: Links, batch: Batch) -> Floats:
        return climb(links, self.utility, super().power(links, batch))[0]


class Multistart(MultiCellRule):
    """The best of many local searches: `solve_multicell` without its branch and bound."""

    views = ("central",)

    def power(self, links: Links, batch: Batch) -> Floats:
        return search_widely(links, self.utility)[0]
