"""What carries over from frame to frame: nothing, energy, users' totals, or queues."""

import numpy as np

from taur_gym.core.features import BACKLOG, ENERGY_LEFT, LEAD, TIME_LEFT, Feature
from taur_gym.core.stream import FrameStream
from taur_gym.support.arrays import Floats, Info, Ints, capacity_of, sum_users


class Dynamics:
    """The paper's fully loaded cell, in which every frame stands alone."""

    features: tuple[Feature, ...] = ()
    """Where `TIME_LEFT` is among them, the cell fills it in and episodes end by termination."""

    def __init__(self, n_envs: int, size: int = 0, initial: float = 0.0) -> None:
        self.state, self._initial = np.zeros((n_envs, size)), initial

    def start(self, rows: Ints) -> None:
        """Begin an episode in the environments `rows`."""
        self.state[rows] = self._initial

    def rates(self, stream: FrameStream, info: Info) -> Floats:
        """Serve the coming frame as the decoded action in `info` asks, and add to `info`."""
        return info["shares"] * stream.capacity[stream.cursor]

    def reward(self, utilities: Floats) -> Floats:
        """The reward of the frame just served."""
        return sum_users(utilities)

    def observe(self, stream: FrameStream) -> list[tuple[Feature, Floats]]:
        """The value of its features before the coming frame."""
        return []


class EnergyBudget(Dynamics):
    """An episode's energy, a unit for each frame, in one pool or in a budget for each user."""

    features = (ENERGY_LEFT, TIME_LEFT)

    def __init__(self, n_envs: int, budgets: int, frames: int) -> None:
        super().__init__(n_envs, budgets, frames / budgets)

    def rates(self, stream: FrameStream, info: Info) -> Floats:
        shares, power = info["shares"], info["power"]
        wanted = shares * power
        if wanted.shape != self.state.shape:
            wanted = sum_users(wanted)[:, None]
        spent = np.minimum(wanted, self.state)
        self.state -= spent
        power *= np.divide(spent, wanted, out=np.ones(wanted.shape), where=wanted > 0)
        return shares * capacity_of(power * info["snr"])

    def observe(self, stream: FrameStream) -> list[tuple[Feature, Floats]]:
        return [(ENERGY_LEFT, self.state / self._initial)]


class UtilityLeads(Dynamics):
    """How far each user's cumulative utility is ahead of the smallest, whose growth is rewarded."""

    features = (LEAD, TIME_LEFT)

    def __init__(self, n_envs: int, users: int, summed: bool) -> None:
        super().__init__(n_envs, users)
        self._summed = summed

    def reward(self, utilities: Floats) -> Floats:
        self.state += utilities
        growth = self.state.min(axis=1)
        self.state -= growth[:, None]
        return sum_users(utilities) if self._summed else utilities.shape[1] * growth

    def observe(self, stream: FrameStream) -> list[tuple[Feature, Floats]]:
        return [(LEAD, self.state)]


class FiniteBuffers(Dynamics):
    """Arrivals join first, overflow is dropped, and then the frame is served."""

    features = (BACKLOG,)

    def __init__(self, n_envs: int, users: int, buffer: float) -> None:
        super().__init__(n_envs, users)
        self._buffer = buffer

    def rates(self, stream: FrameStream, info: Info) -> Floats:
        arrivals, waiting = stream.arrivals[stream.cursor], self._waiting(stream)
        rates = np.minimum(super().rates(stream, info), waiting)
        dropped = self.state + arrivals - waiting
        self.state = waiting - rates
        info.update(arrivals=arrivals.copy(), dropped=dropped, backlog=self.state.copy())
        return rates

    def observe(self, stream: FrameStream) -> list[tuple[Feature, Floats]]:
        return [(BACKLOG, self._waiting(stream) / self._buffer)]

    def _waiting(self, stream: FrameStream) -> Floats:
        return np.minimum(self.state + stream.arrivals[stream.cursor], self._buffer)
