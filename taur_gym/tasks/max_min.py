"""`MaxMin-v0`."""

from taur_gym.core.dynamics import Dynamics, UtilityLeads
from taur_gym.core.single_cell import SingleCellTask


class MaxMin(SingleCellTask):
    """The paper's section V-B: raise the worst of unequal users' utilities over the episode."""

    name = "MaxMin-v0"
    defaults = SingleCellTask.defaults | {"mean_snr_db": None, "reward": "max-min"}

    def read_keywords(self) -> None:
        self.reward = self.given.choice("reward", "max-min", "sum")

    def dynamics(self, n_envs: int) -> Dynamics:
        return UtilityLeads(n_envs, self.n_users, summed=self.reward == "sum")
