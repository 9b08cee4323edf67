"""`Ofdma-v0` is scored against the optimal split of every sub-band."""

from taur_baselines.numerics.solution import Solution
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.ofdma.rules import SUBBAND_CELL
from taur_baselines.tasks.ofdma.solver import certified_ofdma
from taur_gym.support.arrays import capacity_of
from taur_gym.support.errors import InputError
from taur_gym.tasks.ofdma import Ofdma


class OfdmaBaselines(Baselines[Ofdma], of=Ofdma):
    rules = SUBBAND_CELL

    def reference(self) -> Reference:
        if self.task.rate_window > 1:
            raise InputError("A rate_window above 1 has no reference, so it cannot be scored.")
        return Reference("OFDMA", "optimum", self._solve)

    def _solve(self, episode: Trajectory) -> Solution:
        return certified_ofdma(capacity_of(episode["snr"]), self.utility)
