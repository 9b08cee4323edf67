"""`Ns3TimeSharing-v0`."""

from collections.abc import Mapping
from typing import Any

from taur_gym.core.actions import ShareActions
from taur_gym.core.features import CAPACITY
from taur_gym.core.layout import Layout
from taur_gym.core.simulator import Simulator
from taur_gym.rendering.bars import BarCharts, Scene, rate_panels
from taur_gym.tasks.ns3_cell import Ns3Task


class Ns3TimeSharing(Ns3Task):
    """`TimeSharing-v0` in ns-3: split each frame by the users' wideband CQI."""

    name, model = "Ns3TimeSharing-v0", "TimeSharing-v0"

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        super().__init__(keywords)
        parameters = self.parameters(self.n_users)
        self.layout = Layout(self.n_users, [CAPACITY], ShareActions(self.n_users), parameters)

    def scene(self, simulator: Simulator, row: int) -> Scene:
        return BarCharts.of(self.name, self.users, rate_panels(self.scale_snr), simulator, row)
