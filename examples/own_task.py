"""A task of your own. Try `taur eval --env examples/own_task.py:example/Streaming-v0`."""

from typing import Any

import numpy as np

import taur_gym

Arrays = dict[str, Any]


class Streaming(taur_gym.SingleCellTask):
    """Viewers play video from buffers. The reward is the part of it that plays without a stall."""

    name = "example/Streaming-v0"
    defaults = {"bitrate": 0.25, "buffer": 4.0, "correlation": 0.9, "frames": 200}
    keyword_ranges = {"bitrate": (0.001, 100), "buffer": (0.01, 1000)}
    per_user = ("bitrate",)
    feature_ranges = {"buffered": (0, 1), "bitrate": (0, 100)}
    batched = True  # every array has a first axis of environments
    bitrate: Any  # bit/Hz that a frame of video takes, for each viewer
    buffer: float  # frames of video that a viewer can hold

    def start(self) -> Arrays:
        return {"held": np.zeros(self.n_users)}

    def observe(self, state: Arrays, frame: Arrays) -> Arrays:
        return {"buffered": state["held"] / self.buffer, "bitrate": self.bitrate}

    def backlog(self, state: Arrays, frame: Arrays) -> Any:
        return (self.buffer + 1 - state["held"]) * self.bitrate

    def step(self, state: Arrays, frame: Arrays) -> tuple[Any, Arrays, Arrays]:
        sent = np.minimum(frame["shares"] * frame["capacity"], self.backlog(state, frame))
        held = state["held"] + sent / self.bitrate
        played = np.minimum(held, 1)
        left = np.minimum(held - played, self.buffer)
        return played / self.n_users, {"held": left}, {"rates": sent, "stalled": 1 - played}

    def hindsight(self, episode: Arrays, shares: Any) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        played, held = (cp.Variable(shares.shape, nonneg=True) for _ in range(2))
        before = cp.vstack([np.zeros((1, self.n_users)), held[:-1]])
        arriving = cp.multiply(shares, episode["capacity"] / self.bitrate)
        constraints = [played <= 1, held <= self.buffer, held + played <= before + arriving]
        return played / self.n_users, constraints

    @taur_gym.rule(urgency=[0, 1, 2, 4, 8])
    def emptiest(self, seen: Arrays, urgency: float) -> Any:
        """Fill buffers in the order of the video that a frame brings, emptier ones sooner."""
        speed = seen["capacity"] / self.bitrate + 1e-12
        room = self.buffer * (1 - seen["buffered"]) + 1
        return taur_gym.fill_in_order(speed * np.exp(-urgency * seen["buffered"]), room / speed)
