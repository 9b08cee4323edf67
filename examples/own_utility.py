"""A utility and a channel of your own. The oracle follows, and so does training."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import taur_gym
from taur_agents import train
from taur_baselines import evaluate


class Tanh(taur_gym.Utility):
    """A user who is content with about 0.5 bit/s/Hz."""

    def __call__(self, rate: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.tanh(3 * rate)

    def derivative(self, rate: NDArray[np.float64]) -> NDArray[np.float64]:
        return 3 * (1 - np.tanh(3 * rate) ** 2)


class Blocked(taur_gym.Fading):
    """Rayleigh fading, with one frame in five lost altogether."""

    def sample(
        self, rng: np.random.Generator, frames: int, users: int, state: Any
    ) -> tuple[NDArray[np.float64], None]:
        clear = rng.random((frames, users)) < 0.8
        return clear * rng.exponential(1 / 0.8, (frames, users)), None


cell: dict[str, Any] = {"utility": Tanh(), "fading": Blocked(), "frames": 100}
agent = train("TimeSharing-v0", steps=30_000, **cell)
for policy in ("ts", agent, "max-rate"):
    result = evaluate(policy, "TimeSharing-v0", **cell)
    print(f"{result.policy:>8} score {result.score:.3f}")
