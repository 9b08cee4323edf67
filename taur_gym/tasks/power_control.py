"""`PowerControl-v0`."""

from taur_gym.core.actions import Actions, PowerActions
from taur_gym.core.context import DOWNLINK, Context
from taur_gym.core.dynamics import Dynamics, EnergyBudget
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.rendering.bars import Panel
from taur_gym.support.arrays import Floats


class PowerControl(SingleCellTask):
    """The paper's section IV: set each user's power too, under an energy budget for the episode.

    The budget is each user's own on the uplink, and one pool on the downlink.
    """

    name = "PowerControl-v0"
    defaults = SingleCellTask.defaults | {"mean_snr_db": 0.0, "concavity": 1.0, "link": "uplink"}
    default_users = 4

    def read_keywords(self) -> None:
        self.link = self.given.choice("link", "uplink", "downlink")
        self.pooled = self.link == "downlink"

    def dynamics(self, n_envs: int) -> Dynamics:
        return EnergyBudget(n_envs, 1 if self.pooled else self.n_users, self.frames)

    def actions(self) -> Actions:
        return PowerActions(self.n_users)

    def context(self) -> Context:
        return super().context() | {DOWNLINK: self.pooled}

    def panels(self, mean_snr: Floats) -> list[Panel]:
        *first, rate = super().panels(mean_snr)
        return [*first, Panel("power", "power", "of nominal", 4), rate]
