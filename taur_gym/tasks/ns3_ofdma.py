"""`Ns3Ofdma-v0`."""

from taur_gym.core.actions import Actions
from taur_gym.core.simulator import Simulator
from taur_gym.core.subbands import SubbandActions, SubbandFeedback, SubbandPicks
from taur_gym.ns3.messages import SUBBANDS
from taur_gym.rendering.bars import Scene
from taur_gym.rendering.subbands import SubbandMaps
from taur_gym.tasks.ns3_cell import Ns3Task


class Ns3Ofdma(Ns3Task):
    """`Ofdma-v0` in ns-3: split each of 12 sub-bands by the users' sub-band CQI."""

    name, model = "Ns3Ofdma-v0", "Ofdma-v0"
    defaults = Ns3Task.defaults | {"profile": "eva"}
    reports = SubbandFeedback(SUBBANDS).features[0]

    def actions(self) -> Actions:
        return (SubbandPicks if self.action == "user" else SubbandActions)(self.n_users, SUBBANDS)

    def scene(self, simulator: Simulator, row: int) -> Scene:
        return SubbandMaps.of(self.name, self.users, SUBBANDS, self.scale_snr, simulator, row)
