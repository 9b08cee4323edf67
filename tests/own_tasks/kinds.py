"""Small tasks of each kind. A test names one by subclassing it with `named`."""

import cvxpy as cp
import numpy as np

import taur_gym


def named(base, **changes):
    """The id of `base` with `changes`, on a small cell."""
    defaults = {"n_users": 3, "frames": 12, **changes.pop("defaults", {})}
    name = changes.pop("name", "test/Toy-v0")
    return type("Toy", (base,), {"name": name, "defaults": defaults, **changes}).name


class RootRate(taur_gym.SingleCellTask):
    """Only the reward differs."""

    def step(self, state, frame):
        return np.sqrt(frame["shares"] * frame["capacity"]), state, {}

    def hindsight(self, episode, shares):
        return cp.sqrt(cp.multiply(shares, episode["capacity"])), []


class Age(taur_gym.SingleCellTask):
    """A state, one reward for the cell, and no convex form."""

    feature_ranges = {"age": (0, 100)}

    def start(self):
        return {"age": np.zeros(self.n_users, int)}

    def observe(self, state, frame):
        return {"age": state["age"] / 10}

    def step(self, state, frame):
        age = np.where(frame["shares"] * frame["capacity"] >= 0.5, 0, state["age"] + 1)
        return -age.mean(), {"age": age}, {"oldest": age.max()}

    @taur_gym.rule
    def youngest(self, seen):
        return seen["age"] == seen["age"].min()

    @taur_gym.rule(power=[-1, 1])
    def oldest_first(self, seen, power):
        needed = 0.51 / (seen["capacity"] + 1e-9)
        return taur_gym.fill_in_order((seen["age"] + 0.1) / needed**power, needed * (needed < 1))


class Traffic(taur_gym.SingleCellTask):
    """Its own chance, a backlog, and a feature with a second axis."""

    defaults = {"load": 0.5}
    per_user = ("load",)
    feature_ranges = {"backlog": (0, 1000), "recent": (0, 20)}
    batched = True

    def start(self):
        return {"queue": np.zeros(self.n_users), "recent": np.zeros((self.n_users, 2))}

    def draw(self, rng, frames):
        return {"arrivals": rng.poisson(self.load, (frames, self.n_users))}

    def backlog(self, state, frame):
        return state["queue"] + frame["arrivals"]

    def observe(self, state, frame):
        return {"backlog": self.backlog(state, frame) / 5, "recent": state["recent"]}

    def step(self, state, frame):
        sent = np.minimum(frame["shares"] * frame["capacity"], self.backlog(state, frame))
        queue = self.backlog(state, frame) - sent
        recent = np.stack([sent, state["recent"][..., 0]], axis=-1)
        return -queue, {"queue": queue, "recent": recent}, {"rates": sent, "waiting": queue}

    def hindsight(self, episode, shares):
        sent = cp.Variable(shares.shape, nonneg=True)
        queue = cp.cumsum(episode["arrivals"] - sent, axis=0)
        return -queue, [queue >= 0, sent <= cp.multiply(shares, episode["capacity"])]


class Bands(taur_gym.SubbandTask):
    """Sub-bands, on which the paper's reward has a known optimum."""

    defaults = {"subbands": 2}

    def hindsight(self, episode, shares):
        rates = cp.sum(cp.multiply(shares, episode["capacity"]), axis=2) / self.subbands
        return cp.log1p(rates / 0.1), []


class Slices(taur_gym.SingleCellTask):
    """The action divides the cell between two groups, and holds for three frames."""

    defaults = {"decision_period": 3}

    def setup(self):
        self.groups = np.minimum(np.arange(self.n_users), 1)
        self.split = (self.groups == np.arange(2)[:, None]) / np.bincount(self.groups)[:, None]

    def step(self, state, frame):
        return np.log1p(frame["shares"] @ self.split * frame["capacity"]), state, {}

    def hindsight(self, episode, shares):
        return cp.log1p(cp.multiply(shares @ self.split, episode["capacity"])), []


KINDS = (RootRate, Age, Traffic, Bands, Slices)
