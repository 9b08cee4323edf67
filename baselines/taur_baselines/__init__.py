"""Certified solvers, reference policies and scoring for taur-gym."""

from taur_baselines.numerics.solution import Solution
from taur_baselines.numerics.ts import solve_ts
from taur_baselines.policies.registry import make_policy
from taur_baselines.regret import RegretWrapper
from taur_baselines.scoring.evaluate import evaluate, log_episodes
from taur_baselines.scoring.mix import TrainingMix
from taur_baselines.scoring.result import Result
from taur_baselines.soundness import check_task
from taur_baselines.tasks.max_min.tumm import solve_tumm
from taur_baselines.tasks.multicell.solver import solve_multicell
from taur_baselines.tasks.ofdma.solver import solve_ofdma
from taur_baselines.tasks.power_control.jtpc import solve_jtpc
from taur_baselines.tasks.quantized.qtsl import solve_qtsl
from taur_baselines.tasks.rate_window.solver import solve_rate_window
from taur_gym.support.errors import SolverError

__all__ = [
    "RegretWrapper",
    "Result",
    "Solution",
    "SolverError",
    "TrainingMix",
    "check_task",
    "evaluate",
    "log_episodes",
    "make_policy",
    "solve_jtpc",
    "solve_multicell",
    "solve_ofdma",
    "solve_qtsl",
    "solve_rate_window",
    "solve_ts",
    "solve_tumm",
]
