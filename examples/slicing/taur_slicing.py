"""Every few frames the agent divides a cell among slices. A stock rule schedules inside each."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

import taur_gym

Arrays = dict[str, Any]


class Slice(NamedTuple):
    name: str
    rate: float  # bit/s/Hz that its users are offered together, while it is on
    packet: float  # bit/Hz
    burst: float  # frames for which it stays on, and off, on average
    deadline: int  # frames in which a packet may be sent, that of its arrival included
    penalty: float  # the cost of missing all of its traffic


SLICES = (
    Slice("broadband", rate=4.0, packet=1.0, burst=60, deadline=20, penalty=1),
    Slice("low_latency", rate=1.2, packet=0.1, burst=60, deadline=3, penalty=2),
    Slice("iot", rate=2.0, packet=0.02, burst=30, deadline=50, penalty=0.5),
)
RATE, PACKET, BURST, DEADLINE, PENALTY = np.array([one[1:] for one in SLICES]).T
TINY = 1e-9


class Slicing(taur_gym.SingleCellTask):
    """The reward is minus each slice's penalty times the part of its traffic that is late."""

    name = "taur_slicing/Slicing-v0"
    defaults = {
        "load": 1.0,
        "decision_period": 10,
        "frames": 40,
        "n_users": 12,
        "mean_snr_db": 20.0,
        "correlation": 0.5,
    }
    keyword_ranges = {"load": (0.01, 10)}
    feature_ranges = {"offered": (0, 10), "queued": (0, 10), "cost": (0, 1), "deadline": (0, 1)}
    batched = True
    relaxed = True  # hindsight also chooses who is served inside a slice
    load: float  # multiplies every slice's traffic

    def setup(self) -> None:
        if self.n_users < len(SLICES):
            raise taur_gym.InputError(f"{len(SLICES)} slices need as many users, or more.")
        self.groups = np.arange(self.n_users) % len(SLICES)
        self.members = np.eye(len(SLICES))[self.groups]  # `values @ members` sums by slice
        self.cost = PENALTY / (self.load * RATE / 2)  # of a late bit/Hz

    def start(self) -> Arrays:
        return {"queue": np.zeros(self.n_users), "offered": np.zeros(self.n_users)}

    def draw(self, rng: np.random.Generator, frames: int) -> Arrays:
        switches = rng.random((frames, len(SLICES))) < 1 / BURST
        is_on = (rng.integers(2, size=len(SLICES)) + switches.cumsum(axis=0)) % 2
        packets = is_on * self.load * RATE / PACKET / self.members.sum(axis=0)
        arrivals = rng.poisson(packets[:, self.groups]) * PACKET[self.groups]
        # Queues are first in, first out. So all that may wait past a frame is the latest arrivals.
        windows = [np.arange(deadline) < deadline - 1 for deadline in DEADLINE[self.groups]]
        may_wait = [np.convolve(a, w)[:frames] for a, w in zip(arrivals.T, windows, strict=True)]
        return {"arrivals": arrivals, "may_wait": np.transpose(may_wait)}

    def observe(self, state: Arrays, frame: Arrays) -> Arrays:
        """Traffic and queues are the parts of a period that they fill at users' mean capacities."""
        airtime = self.members / (self.mean_capacity[:, None] + TINY)
        ones = np.ones((len(state["queue"]), 1))
        return {
            "offered": np.minimum(state["offered"] @ airtime, 10),
            "queued": np.minimum(state["queue"] @ airtime / self.decision_period, 10),
            "cost": ones * self.cost / self.cost.max(),
            "deadline": ones * DEADLINE / DEADLINE.max(),
        }

    def step(self, state: Arrays, frame: Arrays) -> tuple[Any, Arrays, Arrays]:
        waiting = state["queue"] + frame["arrivals"]
        sent = self.schedule(waiting, frame)
        queue = np.minimum(waiting - sent, frame["may_wait"])
        late = (waiting - sent - queue) @ self.members
        offered = 0.8 * state["offered"] + 0.2 * frame["arrivals"]
        measures = {"rates": sent, "late": late, "queue": queue @ self.members}
        return -late @ self.cost, {"queue": queue, "offered": offered}, measures

    def schedule(self, waiting: Any, frame: Arrays) -> Any:
        """What each user is sent. Each slice is proportional fair: by capacity over its mean."""
        most = frame["shares"][:, self.groups] * frame["capacity"]  # with all of its slice's time
        priority = frame["capacity"] / (self.mean_capacity + TINY)
        demand = waiting / np.maximum(most, TINY)
        turns = taur_gym.fill_in_order(priority[:, None], demand[:, None] * self.members.T)
        return np.minimum((turns * self.members.T).sum(axis=1) * most, waiting)

    def measures(self, means: Arrays) -> dict[str, float]:
        arrived = means["arrivals"].reshape(self.n_users, -1).mean(axis=1) @ self.members + TINY
        figures = {"late": means["late"] / arrived, "delay": means["queue"] / arrived}
        return {f"{one.name}_{k}": v[i] for k, v in figures.items() for i, one in enumerate(SLICES)}

    def hindsight(self, episode: Arrays, shares: Any) -> tuple[Any, list[Any]]:
        time, queue = (cp.Variable(episode["capacity"].shape, nonneg=True) for _ in range(2))
        waiting = cp.vstack([np.zeros((1, self.n_users)), queue[:-1]]) + episode["arrivals"]
        late = waiting - cp.multiply(time, episode["capacity"]) - queue
        constraints = [time @ self.members <= shares, queue <= episode["may_wait"], late >= 0]
        return -late @ self.cost[self.groups], constraints

    @taur_gym.rule(low_latency=[0.5, 0.75, 1], iot=[0.25, 0.5, 0.75, 1])
    def static(self, seen: Arrays, low_latency: float, iot: float) -> Any:
        """A fixed split, relative to broadband's share."""
        return np.ones_like(seen["offered"]) * [1, low_latency, iot]

    @taur_gym.rule(urgency=[3, 6, 12], iot=[0.125, 0.25, 0.5], power=[0.5, 0.75, 1])
    def proportional(self, seen: Arrays, urgency: float, iot: float, power: float) -> Any:
        """Shares in proportion to a power of weighted demand, with a little for a quiet slice."""
        demand = 0.05 + seen["offered"] + seen["queued"] * [0.5, urgency, 1]
        return (demand * [1, 2, iot]) ** power
