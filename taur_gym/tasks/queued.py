"""`Queued-v0`."""

from collections.abc import Mapping

import numpy as np

from taur_gym.core.context import Context
from taur_gym.core.features import Feature
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.rendering.bars import Panel, rate_panels
from taur_gym.support.arrays import Arrays, Floats

BACKLOG = Feature("backlog")
LOAD, PACKET, BUFFER = "log_load", "log_packet", "log_buffer"


class Queued(SingleCellTask):
    """Serve Poisson arrivals from finite buffers.

    Queues start empty. Arrivals join first, overflow is dropped, and then the frame is served.

    Observation:
        Each user's `sqrt_capacity`, its `backlog` with this frame's arrivals as a part of the
        buffer, and `mean_snr`. Where loads differ, also its `load` as a part of the largest.

    Action:
        A number for each user's share. With `action="priorities"`, its place in the order of
        service, the highest first. With `action="user"`, the one user to serve.

    Reward:
        `Σ U(r)`, where r is what was sent: at most the backlog.

    Info:
        Also each user's `arrivals`, what was `dropped`, and the `backlog` that is left, in bit/Hz.

    End:
        By truncation, after `frames` frames.

    Keyword Args:
        load: The mean arrivals in a frame, in bit/Hz: one number, or one for each user.
        packet: The size of a packet, in bit/Hz.
        buffer: What each user's queue holds, in bit/Hz.
    """

    name = "Queued-v0"
    defaults = {"utility": "log", "load": 0.15, "packet": 1.0, "buffer": 4.0}
    keyword_ranges = {"load": (0, 1e3), "packet": (1e-6, 1e3), "buffer": (1e-6, 1e6)}
    per_user = ("load",)
    feature_ranges = {BACKLOG.name: (0, 1)}
    batched = _draws_in_blocks = True
    load: Floats
    packet: float
    buffer: float

    def start(self) -> Arrays:
        return {"backlog": np.zeros(self.n_users)}

    def draw(self, rng: np.random.Generator, frames: int) -> Arrays:
        packets = rng.poisson(self.load / self.packet, (frames, self.n_users))
        return {"arrivals": packets.astype(np.float64) * self.packet}

    def backlog(self, state: Arrays, frame: Arrays) -> Floats:
        return np.minimum(state["backlog"] + frame["arrivals"], self.buffer)

    def observe(self, state: Arrays, frame: Arrays) -> Arrays:
        return {BACKLOG.name: self.backlog(state, frame) / self.buffer}

    def step(self, state: Arrays, frame: Arrays) -> tuple[Floats, Arrays, Arrays]:
        offered = state["backlog"] + frame["arrivals"]
        waiting = np.minimum(offered, self.buffer)
        rates = np.minimum(frame["shares"] * frame["capacity"], waiting)
        left = waiting - rates
        measures = {"rates": rates, "dropped": offered - waiting, "backlog": left.copy()}
        return self.fast_utility(rates), {"backlog": left}, measures

    def measures(self, means: Arrays) -> Mapping[str, float]:
        arrived, dropped = means["arrivals"].mean(), means["dropped"].mean()
        if not arrived:
            return {}
        delay = means["backlog"].mean() / (arrived - dropped)  # by Little's law
        return {"mean_delay": delay, "dropped_share": dropped / arrived}

    def context(self) -> Context:
        sizes: Arrays = {
            LOAD: np.maximum(self.load, 1e-6),
            PACKET: self.packet,
            BUFFER: self.buffer,
        }
        return super().context() | {name: np.log10(size) for name, size in sizes.items()}

    def parameters(self, users: int) -> list[tuple[str, Floats]]:
        if self.shows_context or np.ptp(self.load) == 0:
            return super().parameters(users)
        return [*super().parameters(users), ("load", self.load / self.load.max())]

    def panels(self, mean_snr: Floats) -> list[Panel]:
        return [*rate_panels(mean_snr), Panel("backlog", "backlog", "bit/Hz", self.buffer)]
