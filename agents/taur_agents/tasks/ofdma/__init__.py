"""Learning `Ofdma-v0`."""

import copy
import dataclasses
from typing import Any

import torch
from torch import Tensor, nn

from taur_agents.networks.shared import UserHead
from taur_agents.tasks.base import Training
from taur_agents.tasks.ofdma.network import SubbandNetwork, SubbandTrunk
from taur_agents.tasks.rate_window import RateWindowTraining
from taur_agents.tasks.rate_window.physics import WindowPhysics
from taur_agents.training.physics import Physics, shares_of
from taur_baselines.scoring.mix import Range
from taur_baselines.tasks.ofdma.solver import certified_ofdma
from taur_gym.channels.multipath import PROFILES
from taur_gym.tasks.ofdma import Ofdma
from taur_gym.utility import LogUtility


class OfdmaPhysics(Physics):
    """Capacities and shares have a last axis of sub-bands."""

    def outputs(self, network: nn.Sequential, span: slice, state: Any) -> Tensor:
        body, head = copy.copy(network[0]), network[1]  # the same weights, for these sub-bands
        assert isinstance(body, SubbandTrunk)
        body.shape = dataclasses.replace(body.shape, axes=self.layout.axes)
        return super().outputs(nn.Sequential(body, head), span, state)

    def rates(self, actions: Tensor, span: slice) -> Tensor:
        capacity = self.capacity[span]
        return (shares_of(actions.view_as(capacity), users=-2) * capacity).mean(-1)

    def room(self) -> Tensor:
        sample = self.capacity[self.spans()[0]]
        scaled = (sample / self.concavity[..., None]).flatten(0, 1).double().numpy()
        best = torch.from_numpy(certified_ofdma(scaled, LogUtility(1.0)).shares).reshape_as(sample)
        equal = self.utility(sample.mean(-1) / self.layout.n_users)
        return (self.utility((best * sample).mean(-1)) - 0.999 * equal).sum(2).mean(0)


class OfdmaWindowPhysics(WindowPhysics, OfdmaPhysics):
    """Sub-bands, and averaged rates."""


class OfdmaTraining(RateWindowTraining, of=Ofdma):
    network = SubbandNetwork
    physics, window_physics = OfdmaPhysics, OfdmaWindowPhysics
    wide_ranges = {
        **Training.wide_ranges,
        "profile": Range(choices=PROFILES),
        "shadowing_db": Range(0, 14),
    }

    def price_critic(self, width: int, depth: int) -> nn.Sequential:
        if self.task.rate_window == 1:  # it is never used, but released checkpoints hold it
            return super().price_critic(width, depth)
        trunk = SubbandTrunk(self.shared_network(width, 2).shape)
        return nn.Sequential(trunk, UserHead(width, 1))
