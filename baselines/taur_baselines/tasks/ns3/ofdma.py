"""`Ns3Ofdma-v0` is scored against the optimum for the reports."""

from taur_baselines.tasks.ns3.base import Ns3Baselines
from taur_baselines.tasks.ns3.schedulers import NS3_SCHEDULERS
from taur_baselines.tasks.ofdma import OfdmaBaselines
from taur_gym.tasks.ns3_ofdma import Ns3Ofdma


class Ns3OfdmaBaselines(Ns3Baselines, of=Ns3Ofdma):
    rules = OfdmaBaselines.rules | NS3_SCHEDULERS
    reference_rule = "OFDMA", "ofdma"
