"""A short run that shows whether ns-3 works here."""

import time
from contextlib import closing
from typing import NamedTuple

import numpy as np

from taur_gym.envs.single import CellEnv
from taur_gym.ns3.process import SimulatorError

ASKED = (0.5, 0.3, 0.2)
_FRAMES, _TOLERANCE = 100, 0.02


class Check(NamedTuple):
    granted: list[float]
    """Each user's part of the resource blocks, where `ASKED` were asked for."""
    throughput_mbps: float
    frames_per_second: float


def check() -> Check:
    """Play fixed shares. An error unless ns-3 grants them, and every user gets data."""
    env = CellEnv("Ns3TimeSharing-v0", n_users=len(ASKED), mean_snr_db=25, frames=_FRAMES)
    with closing(env):
        env.reset(seed=0)
        action, began = env.action_for(ASKED), time.perf_counter()
        infos = [env.step(action)[-1] for _ in range(_FRAMES)]
        seconds = time.perf_counter() - began
    granted, throughput = (
        np.mean([info[key] for info in infos], axis=0) for key in ("granted", "throughput_mbps")
    )
    if np.abs(granted - ASKED).max() > _TOLERANCE or not throughput.all():
        raise SimulatorError(
            f"This ns-3 does not behave as expected. Asked for the shares {list(ASKED)}, it "
            f"granted {granted.round(2).tolist()} and delivered {throughput.round(2).tolist()} "
            "Mbit/s. Releases 3.37 and 3.44 are known to work."
        )
    return Check(granted.tolist(), float(throughput.sum()), _FRAMES / seconds)
