"""An upper bound on the utility that a causal policy can expect from queues."""

from typing import NamedTuple

import numpy as np

from taur_baselines.tasks.queued.solver.lattice import Lattice
from taur_baselines.tasks.queued.solver.relaxation import Relaxation
from taur_gym.support.arrays import Floats

_BATCH_VALUES = 2**15


class Effort(NamedTuple):
    """How closely to bound. The bound holds at any effort."""

    nodes: int
    episodes: int
    """At least, for the relaxation, whose prices take `rounds` steps on `search_nodes` nodes."""
    rounds: int
    search_nodes: int
    most_values: int
    """Frames times users, past which the relaxation is left out."""


QUICK = Effort(nodes=400, episodes=8, rounds=4, search_nodes=100, most_values=20_000)
TIGHT = Effort(nodes=800, episodes=128, rounds=10, search_nodes=200, most_values=100_000)


def expected_utility_bound(
    relaxation: Relaxation, capacity: Floats, arrivals: Floats, scale: float, effort: Effort
) -> float:
    """A bound on the expected utility per frame, which holds with 97.5% confidence.

    `capacity` and `arrivals` are independent episodes, `[frames, episodes, users]`. `scale` is the
    size of a high price of time.
    """
    from scipy.special import stdtrit

    frames, episodes, users = capacity.shape
    search = Relaxation(Lattice(relaxation.lattice.cell, effort.search_nodes), relaxation.price)
    size, bounds = max(1, _BATCH_VALUES // (frames * users)), []
    for first in range(0, episodes, size):
        batch = capacity[:, first : first + size], arrivals[:, first : first + size]
        bounds += list(relaxation.bound(*batch, search.low_prices(*batch, scale, effort.rounds)))
    margin = stdtrit(episodes - 1, 0.975) * np.std(bounds, ddof=1) / np.sqrt(episodes)
    return float(min(np.mean(bounds) + margin, relaxation.unseen())) / frames
