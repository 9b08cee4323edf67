"""Learning in ns-3, where each environment is a process and steps are dear."""

from pathlib import Path

from taur_agents.tasks.base import Training
from taur_agents.tasks.ofdma.network import SubbandNetwork
from taur_gym.tasks.ns3_ofdma import Ns3Ofdma
from taur_gym.tasks.ns3_time_sharing import Ns3TimeSharing


class Ns3Training(Training, of=Ns3TimeSharing):
    branches_stay_apart = True


class Ns3OfdmaTraining(Ns3Training, of=Ns3Ofdma):
    network = SubbandNetwork

    def recipe_files(self) -> list[Path]:
        return [*super().recipe_files(), Path(__file__).with_name("ofdma.toml")]
