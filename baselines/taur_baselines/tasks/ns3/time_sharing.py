"""`Ns3TimeSharing-v0` is scored against TS on the reports."""

from functools import cached_property

import numpy as np

from taur_baselines.tasks.ns3.base import Ns3Baselines
from taur_baselines.tasks.ns3.schedulers import NS3_SCHEDULERS
from taur_baselines.tasks.time_sharing import TimeSharingBaselines, TummFromMemory
from taur_gym.channels.channel import Channel, FadingChannel
from taur_gym.channels.fading import Rayleigh
from taur_gym.ns3.channel import usual_report
from taur_gym.support.arrays import Floats
from taur_gym.tasks.ns3_time_sharing import Ns3TimeSharing


class TummOnReports(TummFromMemory):
    """TUMM that plans for the reports that flat Rayleigh fading, or the trace, would give."""

    @cached_property
    def law(self) -> Channel:
        return self.task.replay or FadingChannel(Rayleigh(), self.task.channel.mean_snr)

    def typical_snr(self, mean_snr: Floats) -> Floats:
        return np.exp2(usual_report(super().typical_snr(mean_snr))) - 1


class Ns3TimeSharingBaselines(Ns3Baselines, of=Ns3TimeSharing):
    rules = TimeSharingBaselines.rules | {"tumm": TummOnReports} | NS3_SCHEDULERS
    reference_rule = "TS", "ts"
