"""Steps per second of each task beside Gymnasium's CartPole, and the memory that they take."""

import tracemalloc
from collections.abc import Callable

import gymnasium as gym

from benchmarks.pages import markdown_table
from benchmarks.speed.environments import single, vector_stepping
from benchmarks.speed.measure import FLAT_TASKS, best_seconds
from benchmarks.speed.own_task import example_id
from benchmarks.speed.tables import figure
from taur_gym.tasks import NAMESPACE

TASKS = (*FLAT_TASKS, "Deadline-v0", "Ofdma-v0", "MultiCell-v0")
PEER, ENVS = "CartPole-v1", 256
STEPS, VECTOR_STEPS = 2000, 1005  # whole episodes of every task, and the resets between them


def table() -> str:
    ids = [PEER, *(f"{NAMESPACE}/{task}" for task in TASKS), example_id()]
    singles = best_seconds(*(single(env_id, STEPS) for env_id in ids))
    vectors = best_seconds(*map(_vector, ids), repeats=3)
    rows = [
        [
            f"`{env_id.removeprefix(f'{NAMESPACE}/')}`",
            figure(STEPS / one),
            figure(ENVS * VECTOR_STEPS / many),
            figure(_peak_megabytes(env_id)),
        ]
        for env_id, one, many in zip(ids, singles, vectors, strict=True)
    ]
    rows[0][0] += ", the peer"
    return markdown_table(["environment", "single", f"vector of {ENVS}", "its memory, MB"], rows)


def _vector(env_id: str, steps: int = VECTOR_STEPS) -> Callable[[], None]:
    """The vector form is the environment's own, in numpy, for CartPole too."""
    return vector_stepping(gym.make_vec(env_id, ENVS, "vector_entry_point"), steps)


def _peak_megabytes(env_id: str) -> float:
    """Of making the vector form and playing the longest episode."""
    tracemalloc.start()
    try:
        _vector(env_id, 501)()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
