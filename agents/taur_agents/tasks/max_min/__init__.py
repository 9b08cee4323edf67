"""Learning `MaxMin-v0`."""

import numpy as np
import torch
from torch import Tensor

from taur_agents.tasks.base import Training
from taur_agents.tasks.max_min.inputs import MaxMinFilling
from taur_agents.training.physics import EPISODE_LENGTHS, TimedPhysics, shares_of
from taur_agents.training.shaping import Shaping
from taur_baselines.policies.base import Batch
from taur_gym.core.features import TIME_LEFT
from taur_gym.support.arrays import Bools, Floats, Info, sum_users
from taur_gym.tasks.max_min import LEAD, MaxMin


class LeadPrice(Shaping[MaxMin]):
    """The growth of a soft minimum: utilities under weights that fall with a user's lead.

    The minimum hardens as time runs out, and dual ascent takes out leads that persist.
    """

    def reward(self, before: Batch, info: Info, ended: Bools, leaders: slice) -> Floats:
        utilities, task = info["utilities"], self.task
        if not self.learned:
            self.learned = {"offset": np.zeros(task.n_users), "level": np.array(np.inf)}
        level = np.abs(utilities).mean() + 1e-100
        level = self.learned["level"] = np.minimum(
            level, 0.99 * self.learned["level"] + 0.01 * level
        )
        frames_left = self.layout.read(before, TIME_LEFT) * task.frames + 1
        ahead = np.minimum(
            self.stiffness * self.layout.read(before, LEAD) / (level * frames_left), 20
        )
        weights = np.exp(self.learned["offset"] - ahead)
        persistent = np.minimum(ahead, 2).mean(axis=0)
        offset = self.learned["offset"] - self.rate * (persistent - persistent.mean())
        self.learned["offset"] = np.maximum(offset - offset.max(), -20)
        return sum_users(weights * utilities) / sum_users(weights)


class MaxMinPhysics(TimedPhysics):
    """The state is each user's total utility. The end pays a slightly soft minimum of them."""

    window = 1000  # whole episodes: with a critic's prices, weights swing and never settle

    def initial_state(self) -> Tensor:
        return torch.zeros_like(self.concavity)

    def features(self, span: slice, state: Tensor) -> dict[str, Tensor]:
        lead = state - state.amin(1, keepdim=True)
        return {LEAD.name: lead.log1p(), TIME_LEFT.name: self.time_left(span)}

    def serve(self, actions: Tensor, span: slice, state: Tensor) -> tuple[Tensor, Tensor]:
        earned = self.utility(shares_of(actions) * self.capacity[span]).sum(0)
        totals = state + earned
        if totals.requires_grad:
            totals.register_hook(_as_weights)
        return torch.zeros(len(state)), totals

    def final_reward(self, state: Tensor) -> Tensor:
        softness = 0.02 * state.detach().mean(1) / self.frames**0.5
        return -self.layout.n_users * softness * (-state / softness[:, None]).logsumexp(1)

    def room(self) -> Tensor:
        equal = self.utility(self.typical / self.layout.n_users).mean(0)
        return super().room() + (equal - equal.amin(1, keepdim=True)).sum(1) / 2


def _as_weights(gradient: Tensor) -> Tensor:
    """Hold the users' prices to the spread that weights of the same sum can have.

    Where the policy overcorrects a lead, the true gradient grows with each span, up to overflow.
    """
    mean = gradient.mean(1, keepdim=True)
    spread = (gradient - mean).abs().amax(1, keepdim=True)
    shrinkage = (gradient.shape[1] * mean.abs() / (spread + 1e-30)).clamp(max=1)
    return mean + (gradient - mean) * shrinkage


class MaxMinTraining(Training, of=MaxMin):
    physics, water_filling = MaxMinPhysics, MaxMinFilling
    ranges = {"frames": EPISODE_LENGTHS}
    shaping = LeadPrice
