"""The most that a causal policy can expect on `Queued-v0`."""

import hashlib

import numpy as np

from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.policies.classic import Equal
from taur_baselines.rollout import play
from taur_baselines.tasks.queued.queue_value import QueueValue
from taur_baselines.tasks.queued.solver.ceiling import Effort, expected_utility_bound
from taur_baselines.tasks.queued.solver.lattice import Lattice, QueueModel, gain_atoms
from taur_baselines.tasks.queued.solver.relaxation import Relaxation
from taur_gym.support.arrays import Floats, capacity_of
from taur_gym.tasks.queued import Queued

_MOST_KINDS = 64
_KNOWN: dict[bytes, Floats] = {}
"""So that the jobs of a sweep that share a process share the work."""


def queued_ceiling(task: Queued, episodes: Episodes, effort: Effort) -> Floats | None:
    """A bound on the expected utility per frame, plus each episode's luck, which has mean zero.

    None unless the fading is one of ours, without correlation or shadowing, and at most 64 users
    differ from each other.
    """
    model = task.channel.model
    if not model or model.correlation or task.shadowing_db:
        return None
    mean_snr, gains = task.channel.mean_snr, gain_atoms(model.quantile)
    sizes = task.packet, task.buffer, task.frames
    lattice = Lattice(QueueModel(task.utility, mean_snr, gains, task.load, *sizes), effort.nodes)
    if lattice.kinds.max() >= _MOST_KINDS:
        return None
    laws = b"".join(part.tobytes() for part in (lattice.utility, mean_snr, gains, task.load))
    key = hashlib.sha256(laws + repr((sizes, effort, episodes.seeds)).encode()).digest()
    if key not in _KNOWN:
        _KNOWN[key] = _bounds(task, lattice, episodes, effort)
    return _KNOWN[key]


def _bounds(task: Queued, lattice: Lattice, episodes: Episodes, effort: Effort) -> Floats:
    value = QueueValue(task)
    relaxation = Relaxation(lattice, value.plan(task.channel.mean_snr).price)
    bound = relaxation.unseen() / task.frames
    if (values := task.frames * task.n_users) <= effort.most_values:
        count = max(effort.episodes, min(256, effort.most_values // values))  # more if small
        own = play(Equal(task), Episodes.plan(task, count, 0, Purpose.TUNING))
        draws = np.stack([(capacity_of(one["snr"]), one["arrivals"]) for one in own], axis=2)
        bound = expected_utility_bound(
            relaxation, draws[0], draws[1], value.saturated_price, effort
        )
    luck = [
        relaxation.luck(capacity_of(one["snr"]), one["arrivals"], one["backlog"])
        for one in play(Equal(task), episodes)
    ]
    return bound + np.array(luck) / task.frames
