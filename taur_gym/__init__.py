"""Gymnasium environments of a time-shared wireless cell. Importing this package registers them."""

from taur_gym import tasks as tasks
from taur_gym.channels.fading import Fading, doppler_correlation
from taur_gym.core.actions import fill_in_order
from taur_gym.core.rules import rule
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.core.subband_task import SubbandTask
from taur_gym.envs.parallel import parallel_env
from taur_gym.support.errors import InputError
from taur_gym.traces import Trace, read_trace, sample_trace
from taur_gym.utility import (
    AlphaFairUtility,
    ExponentialUtility,
    LinearUtility,
    LogUtility,
    Utility,
)

__version__ = "0.2.0"
__all__ = [
    "AlphaFairUtility",
    "ExponentialUtility",
    "Fading",
    "InputError",
    "LinearUtility",
    "LogUtility",
    "SingleCellTask",
    "SubbandTask",
    "Trace",
    "Utility",
    "doppler_correlation",
    "fill_in_order",
    "parallel_env",
    "read_trace",
    "rule",
    "sample_trace",
]
