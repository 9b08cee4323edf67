"""`PowerControl-v0` is scored against JTPC in hindsight."""

from taur_baselines.numerics.solution import Solution
from taur_baselines.policies.classic import FLAT_CELL
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.power_control.jtpc import solve_jtpc
from taur_baselines.tasks.power_control.rules import Jtpc, Lookahead
from taur_gym.tasks.power_control import PEAK_POWER, PowerControl


class PowerControlBaselines(Baselines[PowerControl], of=PowerControl):
    rules = {"lookahead": Lookahead, "jtpc": Jtpc, **FLAT_CELL}

    def reference(self) -> Reference:
        return Reference.in_hindsight("JTPC in hindsight", self._solve)

    def _solve(self, episode: Trajectory) -> Solution:
        # An episode that was cut short may still have spent the energy of all its frames.
        snr, task = episode["snr"], self.task
        plenty = min(task.frames / len(snr), PEAK_POWER * task.n_users)
        return solve_jtpc(plenty * snr, self.utility, task.link, peak_power=PEAK_POWER / plenty)
