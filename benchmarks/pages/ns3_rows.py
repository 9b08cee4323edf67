"""What the parts of the ns-3 study share: the form of its rows, and playing a policy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from taur_agents import load_pretrained
from taur_baselines import make_policy
from taur_baselines.episodes import Episodes
from taur_baselines.policies.base import Predictor
from taur_baselines.rollout import play
from taur_gym.support.arrays import Floats
from taur_gym.tasks import Task

AGENT, UTILITY = "pretrained", "utility"
CHANNELS = {"flat": "Ns3TimeSharing-v0", "eva": "Ns3Ofdma-v0"}
PF_WINDOWS_MS = (3, 5, 7, 10, 15, 30, 60, 99, 150, 200)
"""Tried on episodes that are not the study's."""

Rows = dict[str, dict[str, Any]]
"""What was measured, by names such as "flat ns-3/ts": a case, and then a policy."""
Job = Callable[[], dict[str, Any]]
Maker = Callable[[Task], Predictor]


def policy_for(name: str, task: Task) -> Predictor:
    return load_pretrained(task.name, **task.keywords) if name == AGENT else make_policy(name, task)


def played(task: Task, make: Maker, episodes: int, seed: int = 0, entry: str = "rates") -> Floats:
    """An entry of the info, as `[episodes, frames, users]`."""
    return np.array([one[entry] for one in play(make(task), Episodes.plan(task, episodes, seed))])


def per_episode(values: Floats) -> list[float]:
    """`[episodes, frames, users]` values, summed over users and averaged over frames."""
    return [round(float(value), 4) for value in values.sum(axis=2).mean(axis=1)]
