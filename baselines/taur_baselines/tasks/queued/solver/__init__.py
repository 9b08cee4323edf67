"""The hindsight optimum of an episode with finite queues.

Beside it, `priced` and `lookahead` make a causal policy, and `lattice`, `relaxation` and `ceiling`
bound all such policies.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from taur_baselines.numerics.interior_point import (
    DIAGONAL_BOOST,
    NEGLIGIBLE,
    RateCost,
    Solve,
)
from taur_baselines.numerics.num import solve_num
from taur_baselines.numerics.solution import Solution, frames_by_users
from taur_baselines.tasks.queued.solver.newton import factor_by_frames, factor_by_users
from taur_gym.support import checks
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.utility import Utility, check_utility

MAX_VALUES = 2**19
"""Frames times users."""


@dataclass(frozen=True, eq=False)
class QueuedSolution(Solution):
    """A schedule for queues. A row of `shares` sums to less than 1 where it pays to hold back."""

    rates: Floats
    """What each user sends in each frame under `shares`, in bit/s/Hz, `[frames, users]`."""


def solve_queued(
    capacity: ArrayLike, arrivals: ArrayLike, utility: Utility, buffer: float
) -> QueuedSolution:
    """The best schedule for someone who knows all capacities and arrivals in advance.

    `capacity` (bit/s/Hz) and `arrivals` (bit/Hz) are `[frames, users]`. Queues start empty. In each
    frame the arrivals join first, what exceeds `buffer` is dropped, and a user then sends
    `r = min(ρ·c, backlog)`. With q the data kept for the next frame, that is the convex program

        maximise    mean over frames of Σ U(r)
        subject to  Σ r/c ≤ 1 in each frame                    (price λ of time)
                    r[t] + q[t] ≤ q[t−1] + min(a[t], buffer)   (price ν of queued data)
                    0 ≤ q[t] ≤ buffer − min(a[t+1], buffer),  r ≥ 0.

    At the optimum `U'(r) = λ/c + ν` wherever r > 0, and ν stays level while a queue is neither
    empty nor full. `value` comes from playing `shares` through the queues; `value + gap` is the
    dual bound at (λ, ν).

    The program may leave part of a frame idle, to spread a backlog over time. So its optimum also
    bounds a scheduler that must hand out whole frames, which may be unable to reach it.
    """
    capacity = frames_by_users("capacity", capacity)
    arrivals = frames_by_users("arrivals", arrivals)
    if arrivals.shape != capacity.shape:
        raise InputError(
            f"arrivals must be shaped like capacity, {capacity.shape}, not {arrivals.shape}."
        )
    frames, users = capacity.shape
    if capacity.size > MAX_VALUES:
        raise InputError(
            f"{frames:,} frames of {users:,} users are too many for the hindsight bound: their "
            f"product may be {MAX_VALUES:,} at most. Use shorter episodes."
        )
    buffer = checks.number("buffer", buffer, 0.0, np.inf)
    check_utility(utility, users)
    with np.errstate(all="ignore"):
        best = solve_num(_QueueProblem(capacity, arrivals, buffer), utility, unit=np.inf)
    rates, shares = best.schedule
    return QueuedSolution(shares, best.value, best.gap, rates)


class _QueueProblem:
    """The goods are r and q. The resources are, frame by frame, time and each user's data."""

    def __init__(self, capacity: Floats, arrivals: Floats, buffer: float) -> None:
        self.capacity, self.buffer = capacity, buffer
        self.arrivals = np.minimum(arrivals, buffer)
        frames, users = capacity.shape
        backlog = np.minimum(self.arrivals.cumsum(axis=0), buffer)
        kept = np.zeros_like(backlog)
        kept[:-1] = np.minimum(backlog[:-1], buffer - self.arrivals[1:])
        self.ceilings = np.stack([np.minimum(capacity, backlog), kept])
        # Before a user's first arrival its goods have ceiling 0, so any supply will do.
        data = np.where(backlog > 0, self.arrivals, 1.0)
        self.supply = np.column_stack([np.ones(frames), data]).ravel()
        self.plain_rates = np.minimum(
            np.minimum(capacity / users, backlog), self.arrivals.mean(axis=0)
        )
        self.time = np.where(capacity > NEGLIGIBLE, 1 / capacity, 0)
        self.backlog = backlog

    def opening_prices(self, worth: float) -> Floats:
        frames, users = self.capacity.shape
        prices = np.full((frames, 1 + users), worth / 2)
        prices[:, 1:] /= users * np.where(self.backlog > 0, self.backlog, 1.0)
        return prices.ravel()

    def rate_cost(self, prices: Floats) -> "_QueueCost":
        return _QueueCost(self.time, prices)

    def play(
        self, rates: Floats, rate_cost: RateCost, others: Floats | None = None
    ) -> tuple[Floats, ...]:
        shares = rates * self.time
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1)
        sent = shares * self.capacity
        backlog = np.zeros(sent.shape[1])
        for arrived, rate in zip(self.arrivals, sent, strict=True):
            backlog = np.minimum(backlog + arrived, self.buffer)
            backlog -= np.minimum(rate, backlog, out=rate)
        return sent, shares


class _QueueCost:
    """Sending a bit costs λ/c + ν[t]. Keeping it costs ν[t] − ν[t+1]."""

    def __init__(self, time: Floats, prices: Floats) -> None:
        self.time = time
        self.cost = self.change(prices)

    def use(self, amounts: Floats) -> Floats:
        sent, kept = amounts
        data = sent + kept
        data[1:] -= kept[:-1]
        return np.column_stack([np.einsum("ti,ti->t", sent, self.time), data]).ravel()

    def change(self, step: Floats) -> Floats:
        table = step.reshape(len(self.time), -1)
        data = table[:, 1:]
        cost = np.stack([table[:, :1] * self.time + data, data])
        cost[1, :-1] -= data[1:]
        return cost

    def factor(self, amounts: Floats, give: Floats, diagonal: Floats) -> Solve:
        frames, users = self.time.shape
        sent, kept = give
        main = diagonal.reshape(frames, 1 + users).copy()
        main[:, 0] += (sent * self.time**2).sum(axis=1)
        main[:, 1:] += sent + kept
        main[1:, 1:] += kept[:-1]
        factor = factor_by_frames if users**2 <= 3 * frames else factor_by_users
        return factor(DIAGONAL_BOOST * main, sent * self.time, kept)
