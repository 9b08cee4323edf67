"""Shaping for any task with a state: a critic says what each branch's next state is worth."""

import numpy as np
import torch

from taur_agents.networks.shared import SharedNetwork
from taur_agents.training.shaping import NEXT, Shaping
from taur_baselines.policies.base import Batch
from taur_gym.core.features import TIME_LEFT
from taur_gym.support.arrays import Bools, Floats, Info
from taur_gym.tasks import Task


class LearnedValue(Shaping[Task]):
    """The reward plus the value of the next observation, which is learned by temporal differences.

    Branches share their next frame, so its luck cancels too, and what remains is the difference
    that the action made to the state. Rewards are centred and scaled, so that values are of about
    unit size. `rate` is the critic's learning rate.
    """

    DISCOUNT = 0.98
    """Where episodes are only cut off. Where their end is observed, nothing is discounted."""

    def __init__(self, task: Task, stiffness: float, rate: float, network: SharedNetwork) -> None:
        super().__init__(task, stiffness, rate, network)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)
            self._critic = network.critic()
        self._optimizer = torch.optim.Adam(self._critic.parameters(), rate, fused=True)
        self._is_running = False

    def reward(self, before: Batch, info: Info, ended: Bools, leaders: slice) -> Floats:
        if not self._is_running:
            self._begin()
        moments, rewards = self.learned["moments"], info["reward"]
        moments[0] += 1
        moments[1:] += ([rewards.mean(), np.mean(rewards**2)] - moments[1:]) / min(moments[0], 200)
        mean, square = moments[1:]
        spread = np.sqrt(max(square - mean**2, 1e-6 * square)) or 1.0

        discount, is_last = self.DISCOUNT, np.zeros_like(ended)
        if self.layout.terminates:
            left = self.layout.read(before, TIME_LEFT)[:, 0] * self.task.frames
            discount, is_last = 1.0, left < 1.5
        with torch.no_grad():
            later = self._critic(torch.from_numpy(info[NEXT]))[:, 0].numpy()
        targets = (rewards - mean) / spread + discount * np.where(is_last, 0, later)

        # A group's branches began from one observation, whose value is the mean of their targets.
        seen = torch.from_numpy(before[leaders].reshape(-1, info[NEXT].shape[1]))
        goals = torch.from_numpy(targets.reshape(len(seen), -1).mean(axis=1)).float()
        counts = torch.from_numpy((is_last | ~ended)[leaders])
        self._optimizer.zero_grad()
        (counts * (self._critic(seen)[:, 0] - goals).square()).mean().backward()
        self._optimizer.step()
        return targets

    def _begin(self) -> None:
        """Take up what a checkpoint holds. From here on `learned` shares the critic's memory."""
        self.learned.setdefault("moments", np.zeros(3))
        for name, weights in self._critic.state_dict().items():
            if name in self.learned:
                weights.copy_(torch.from_numpy(self.learned[name]))
            self.learned[name] = weights.numpy()
        self._is_running = True
