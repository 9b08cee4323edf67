"""Rewards under which every task can be learned one frame at a time.

What a frame's decision costs later (energy, a lead, a backlog) is charged at once, at prices that
are learned from the agent's own experience. No solver is consulted.
"""

from typing import Generic

from taur_agents.networks.shared import SharedNetwork
from taur_baselines.policies.base import Batch, T
from taur_gym.support.arrays import Bools, Floats, Info

NEXT = "next observation"


class Shaping(Generic[T]):
    """The reward as it is: right where frames stand alone."""

    def __init__(self, task: T, stiffness: float, rate: float, network: SharedNetwork) -> None:
        self.network = network
        self.task, self.layout, self.stiffness, self.rate = task, task.layout, stiffness, rate
        self.learned: dict[str, Floats] = {}
        """What a checkpoint must keep."""

    def reward(self, before: Batch, info: Info, ended: Bools, leaders: slice) -> Floats:
        """The shaped reward of a frame that was observed as `before`; prices learn from it too.

        `info` also has the `reward`, and as `NEXT` the observation that each branch is left with.
        `leaders` are the environments whose own decisions carry over to their next frame.
        """
        return info["reward"]
