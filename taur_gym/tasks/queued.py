"""`Queued-v0`."""

import numpy as np

from taur_gym.core.context import BUFFER, LOAD, PACKET, Context
from taur_gym.core.dynamics import Dynamics, FiniteBuffers
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.core.stream import PoissonTraffic
from taur_gym.rendering.bars import Panel
from taur_gym.support import checks
from taur_gym.support.arrays import Floats


class Queued(SingleCellTask):
    """Serve Poisson arrivals from finite buffers. `load`, `packet` and `buffer` are in bit/Hz."""

    name = "Queued-v0"
    defaults = SingleCellTask.defaults | {"load": 0.15, "packet": 1.0, "buffer": 4.0}
    per_user = (*SingleCellTask.per_user, "load")

    def read_keywords(self) -> None:
        self.load = np.full(self.n_users, checks.numbers("load", self.given["load"], 0, 1e3))
        self.packet = self.given.number("packet", 1e-6, 1e3)
        self.traffic = PoissonTraffic(self.load, self.packet)
        self.buffer = self.given.number("buffer", 1e-6, 1e6)

    def dynamics(self, n_envs: int) -> Dynamics:
        return FiniteBuffers(n_envs, self.n_users, self.buffer)

    def context(self) -> Context:
        sizes = {LOAD: np.maximum(self.load, 1e-6), PACKET: self.packet, BUFFER: self.buffer}
        return super().context() | {name: np.log10(size) for name, size in sizes.items()}

    def parameters(self, users: int) -> list[tuple[str, Floats]]:
        if self.shows_context or np.ptp(self.load) == 0:
            return super().parameters(users)
        return [*super().parameters(users), ("load", self.load / self.load.max())]

    def panels(self, mean_snr: Floats) -> list[Panel]:
        return [*super().panels(mean_snr), Panel("backlog", "backlog", "bit/Hz", self.buffer)]
