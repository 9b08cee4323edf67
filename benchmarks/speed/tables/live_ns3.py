"""Steps per second of the tasks in ns-3, beside the same scenario without Python."""

from contextlib import closing
from functools import partial

import gymnasium as gym

from benchmarks.pages import markdown_table
from benchmarks.speed.environments import vector_stepping
from benchmarks.speed.measure import best_seconds, family_time
from benchmarks.speed.ns3 import CELLS, FRAMES, alone, steered
from benchmarks.speed.tables import figure

ENVS = 2


def table() -> str:
    rows = []
    for task, profile in CELLS:
        with alone(profile) as peer:
            jobs = steered(task), partial(_vector_episode, task), peer
            one, many, theirs = best_seconds(*jobs, repeats=3, clock=family_time)
        speeds = FRAMES / one, ENVS * FRAMES / many, FRAMES / theirs
        rows.append([f"`{task}`", *map(figure, speeds)])
    return markdown_table(["task", "single", f"vector of {ENVS}", "ns-3 alone, the peer"], rows)


def _vector_episode(task: str) -> None:
    """A simulator's time counts only once its process has ended."""
    with closing(gym.make_vec(f"taur_gym/{task}", ENVS)) as env:
        vector_stepping(env, FRAMES)()
