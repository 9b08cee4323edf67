"""Schedulers for a cell with sub-bands. They need only each sub-band's reported capacity."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_baselines.numerics.ts import ts_shares
from taur_baselines.policies import classic
from taur_baselines.policies.base import Batch, Memory, Policy
from taur_baselines.tasks.ofdma.picks import best_picks, greedy_picks
from taur_baselines.tasks.ofdma.solver import certified_ofdma
from taur_baselines.tasks.quantized.qtsl import slot_shares
from taur_gym.tasks import Task


class Ofdma(Policy[Task]):
    """The optimum for the capacities as reported."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        if not self.sets_shares:
            return self.play(best_picks(self.capacity(batch), self.utility))
        return self.play(certified_ofdma(self.capacity(batch), self.utility).shares)


class Greedy(Policy[Task]):
    """Whole sub-bands one by one: each time, the user and free sub-band that add most utility."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        return self.play(greedy_picks(self.capacity(batch), self.utility))


class WidebandTimeSharing(Policy[Task]):
    """TS on each user's mean capacity, with the same shares on every sub-band."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        capacity = self.capacity(batch)
        law, subbands = (capacity.mean(axis=2), self.utility), capacity.shape[2]
        shares = ts_shares(*law) if self.sets_shares else slot_shares(*law, subbands)
        return self.play(np.broadcast_to(shares[..., None], capacity.shape))


class RoundRobin(Policy[Task]):
    """Sub-bands to the users in turn, going on in each frame from where the last one stopped."""

    remembers = 1

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        (first,), (_, users, subbands) = memory, self.capacity(batch).shape
        turns = (first[..., None] + np.arange(subbands)) % users
        first += subbands
        return self.play((turns == np.arange(users)[:, None]).astype(np.float64))


SUBBAND_CELL: dict[str, type[Policy[Any]]] = {
    "ofdma": Ofdma,
    "greedy": Greedy,
    "ts": WidebandTimeSharing,
    "gs": classic.Gradient,
    "pf": classic.ProportionalFair,
    "max-rate": classic.MaxRate,
    "round-robin": RoundRobin,
    **classic.ANY_TASK,
}
