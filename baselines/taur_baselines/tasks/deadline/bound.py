"""The linear program in which every timely bit counts, with a certificate from its dual.

Time that no packet takes goes to the full-buffer user who earns most with it. So the only
variables are the parts of frames that go to a batch: the packets that one user got in one frame.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from taur_baselines.numerics.solution import Solution
from taur_baselines.policies.base import winner_takes_all
from taur_baselines.rollout import Trajectory
from taur_gym.support.arrays import Floats, capacity_of
from taur_gym.support.errors import SolverError
from taur_gym.tasks.deadline import GRACE, Deadline

_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Relaxed(Solution):
    """Its `value` counts parts of packets, so `step` pays less for its shares."""

    sent: Floats
    """The packets that each user is sent in time, parts included."""


def solve_deadline(task: Deadline, episode: Trajectory) -> Relaxed:
    """No schedule earns more than `value + gap` a frame in `episode`."""
    capacity, arrivals = capacity_of(episode["snr"]), episode["arrivals"]
    frames, earning = len(capacity), capacity * task.bit_worth
    spare = (earning * task.full_buffer).max(axis=1)
    born, owner = np.nonzero(arrivals)
    packets, worth = arrivals[born, owner], task.worth[owner]

    # A variable for each batch and each frame of its life in which it outbids the full buffers.
    lives = np.minimum(task.deadline[owner], frames - born)
    batch = np.repeat(np.arange(len(born)), lives)
    frame = np.arange(len(batch)) - np.repeat(lives.cumsum() - lives - born, lives)
    gain = earning[frame, owner[batch]] - spare[frame]
    batch, frame, gain = batch[gain > 0], frame[gain > 0], gain[gain > 0]
    user = owner[batch]
    speed = capacity[frame, user] / task.packet[user]  # packets a frame

    time, rents = np.zeros(0), np.zeros((2, len(born)))
    if len(batch):
        rows, columns = np.concatenate([frame, frames + batch]), np.tile(np.arange(len(batch)), 2)
        entries = np.concatenate([np.ones(len(batch)), speed])
        matrix = sparse.csr_array((entries, (rows, columns)), (frames + len(born), len(batch)))
        limits, unit = np.concatenate([np.ones(frames), packets]), np.median(gain)
        found = linprog(-gain / unit, matrix, limits, method="highs-ds")
        if not found.success:
            raise SolverError(f"HiGHS could not solve the bound of {task.name}: {found.message}")
        time = np.maximum(found.x, 0)
        time /= np.maximum((matrix @ time / limits)[rows].reshape(2, -1).max(axis=0), 1)
        # The packets' own multipliers, and those that follow from the frames'. Rounding spoils
        # the first where packets take very little time, and the second where they take very much.
        multipliers = -found.ineqlin.marginals * unit
        rents[0] = multipliers[frames:]
        np.maximum.at(rents[1], batch, (gain - multipliers[frame]) / speed)

    # Whatever the rents of packets, these prices of frames make the dual feasible.
    duals = []
    for rent in rents.clip(0, worth):
        price = spare.copy()
        np.maximum.at(price, frame, (worth - rent)[batch] * speed)
        duals.append((price.sum() + packets @ rent, price.sum()))
    (dual, prices), value = min(duals), spare.sum() + gain @ time
    if dual - value > _TOLERANCE * max(value, frames * 1e-3):
        raise SolverError(f"The bound of {task.name} is not certified: {value:g} to {dual:g}.")
    bound = dual + prices * GRACE * task.packet_users  # each user's grace is time for free

    shares = np.zeros(capacity.shape)
    np.add.at(shares, (frame, user), time)
    best = winner_takes_all(np.where(task.full_buffer, earning, -1))
    shares += best * np.maximum(1 - shares.sum(axis=1, keepdims=True), 0)
    sent = np.bincount(user, time * speed, task.n_users).astype(np.float64)
    return Relaxed(shares, value / frames, max(bound - value, 0) / frames, sent)
