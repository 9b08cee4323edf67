"""Rules for cells that interfere. Each shares every cell's time by TS, and they differ in power."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.policies.base import Batch, Memory, Policy
from taur_baselines.rollout import play
from taur_baselines.tasks.multicell.solver.local_search import climb
from taur_baselines.tasks.multicell.solver.schedule import Schedule
from taur_baselines.tasks.multicell.solver.wmmse import wmmse
from taur_gym.support.arrays import Floats, from_db
from taur_gym.support.errors import MisfitError
from taur_gym.tasks.multicell import MultiCell
from taur_gym.tasks.multicell.interference import Links
from taur_gym.tasks.multicell.simulator import INTERFERENCE, LINK_SNR, POWER, SNR


class MultiCellRule(Policy[MultiCell]):
    """TS at full power: on the true SINR, or in the local view on the last frame's interference.

    In the local view it takes one cell's observation as well as all cells' together. It
    remembers nothing, so one object can serve every cell.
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
            return super().predict(values)
        rows = values.reshape(-1, values.shape[-1] // agents)
        actions, state = super().predict(rows)
        return actions.reshape(*values.shape[:-1], -1), state

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        with np.errstate(all="ignore"):
            links = self.links(batch)
            power = self.power(links, batch)
            return self.play(Schedule.at(links.sinr(power), self.utility).shares, power)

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


class Pricing(MultiCellRule):
    """Each cell maximises its own utility less `price · √power`, which stands for the harm it does.

    A cell cannot see that harm, so the price is tuned for the environment's settings, on episodes
    that are never scored. It is higher for a cell whose users hear much interference, since such a
    cell has near neighbours. Smoothing keeps neighbours from chasing one another.
    """

    views = ("local",)
    SMOOTHING = 0.75
    """The weight of the newly chosen power against the last."""
    CROWDING = 0.12
    """The price grows as this power of the geometric mean of the users' interference."""
    LEVELS = np.append(from_db(-np.arange(0, 40, 1.5)), 0.0)

    def __init__(self, task: MultiCell, price: float | None = None) -> None:
        super().__init__(task)
        self.price = self._tuned() if price is None else price

    def power(self, links: Links, batch: Batch) -> Floats:
        heard = np.log(self.layout.read(batch, INTERFERENCE)).mean(axis=1, keepdims=True)
        schedule = Schedule.at(links.own * self.LEVELS[:, None], self.utility)
        cost = self.price * np.exp(self.CROWDING * heard) * np.sqrt(self.LEVELS)
        best = self.LEVELS[(schedule.utilities.sum(axis=2) - cost).argmax(axis=1), None]
        last = self.layout.read(batch, POWER)[:, :1]
        return (self.SMOOTHING * best**0.25 + (1 - self.SMOOTHING) * last) ** 4

    def _tuned(self) -> float:
        from scipy.optimize import minimize_scalar

        task = self.task
        if task.cells == 1:
            return 0.0
        short = task.changed(frames=min(task.frames, 16))
        count = int(np.clip(4096 // task.n_users, 1, 256))
        episodes = Episodes.plan(short, count, 0, Purpose.TUNING)

        def loss(log_price: float) -> float:
            played = play(Pricing(task, float(np.exp(log_price))), episodes)
            return -sum(float(episode["utilities"].sum()) for episode in played)

        # A price is of the size of what a cell loses when its rates halve.
        rates = np.array([episode["rates"] for episode in play(MultiCellRule(task), episodes)])
        rates = rates.reshape(-1, task.users_per_cell)
        scale = np.log((self.utility(rates) - self.utility(rates / 2)).sum(axis=1).mean() + 1e-300)
        best = minimize_scalar(loss, bounds=(scale - 4, scale + 2), options={"xatol": 0.05})
        return float(np.exp(best.x))
