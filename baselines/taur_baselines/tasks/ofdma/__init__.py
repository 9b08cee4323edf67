"""`Ofdma-v0` is scored against the optimal split of every sub-band."""

from taur_baselines.numerics.solution import Solution
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Reference
from taur_baselines.tasks.ofdma.rules import SUBBAND_CELL
from taur_baselines.tasks.ofdma.solver import certified_ofdma
from taur_baselines.tasks.rate_window import RateWindowBaselines
from taur_gym.support.arrays import capacity_of
from taur_gym.tasks.ofdma import Ofdma


class OfdmaBaselines(RateWindowBaselines, of=Ofdma):
    rules = SUBBAND_CELL

    def frame_reference(self) -> Reference:
        return Reference("OFDMA", "optimum", self._best_split)

    def _best_split(self, episode: Trajectory) -> Solution:
        return certified_ofdma(capacity_of(episode["snr"]), self.utility)
