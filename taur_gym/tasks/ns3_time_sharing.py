"""`Ns3TimeSharing-v0`."""

from taur_gym.core.actions import Actions, ShareActions, SlotActions
from taur_gym.core.features import CAPACITY
from taur_gym.core.simulator import Simulator
from taur_gym.rendering.bars import BarCharts, Scene, rate_panels
from taur_gym.tasks.ns3_cell import Ns3Task


class Ns3TimeSharing(Ns3Task):
    """`TimeSharing-v0` in ns-3: split each frame by the users' wideband CQI."""

    name, model = "Ns3TimeSharing-v0", "TimeSharing-v0"
    reports = CAPACITY

    def actions(self) -> Actions:
        return SlotActions(self.n_users, 1) if self.action == "user" else ShareActions(self.n_users)

    def scene(self, simulator: Simulator, row: int) -> Scene:
        return BarCharts.of(self.name, self.users, rate_panels(self.scale_snr), simulator, row)
