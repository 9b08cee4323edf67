"""Learning `Ofdma-v0`."""

import copy
import dataclasses

import torch
from torch import Tensor, nn

from taur_agents.tasks.base import Training
from taur_agents.tasks.ofdma.network import SubbandBids, SubbandNetwork
from taur_agents.training.physics import Physics, shares_of
from taur_baselines.scoring.mix import Range
from taur_baselines.tasks.ofdma.solver import certified_ofdma
from taur_gym.channels.multipath import PROFILES
from taur_gym.tasks.ofdma import Ofdma
from taur_gym.utility import LogUtility


class OfdmaPhysics(Physics):
    """Capacities and shares have a last axis of sub-bands."""

    def outputs(self, network: nn.Sequential, span: slice, state: None) -> Tensor:
        body, head = copy.copy(network[0]), network[1]  # the same weights, for these sub-bands
        assert isinstance(body, SubbandBids)
        body.shape = dataclasses.replace(body.shape, axes=self.layout.axes)
        return super().outputs(nn.Sequential(body, head), span, state)

    def serve(self, actions: Tensor, span: slice, state: None) -> tuple[Tensor, None]:
        capacity = self.capacity[span]
        shares = shares_of(actions.view_as(capacity), users=-2)
        return self.utility((shares * capacity).mean(-1)).sum((0, 2)), None

    def room(self) -> Tensor:
        sample = self.capacity[self.spans()[0]]
        scaled = (sample / self.concavity[..., None]).flatten(0, 1).double().numpy()
        best = torch.from_numpy(certified_ofdma(scaled, LogUtility(1.0)).shares).reshape_as(sample)
        equal = self.utility(sample.mean(-1) / self.layout.n_users)
        return (self.utility((best * sample).mean(-1)) - 0.999 * equal).sum(2).mean(0)


class OfdmaTraining(Training, of=Ofdma):
    network = SubbandNetwork
    physics = OfdmaPhysics
    wide_ranges = {
        **Training.wide_ranges,
        "profile": Range(choices=PROFILES),
        "shadowing_db": Range(0, 14),
    }
