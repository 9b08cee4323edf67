"""What a user's task costs: the example beside `Queued-v0`, and its oracle."""

import time
from collections.abc import Iterator

from benchmarks.pages import ROOT
from benchmarks.speed.environments import ENVS, STEPS, USERS, single, vector
from benchmarks.speed.measure import Row, best_seconds
from taur_baselines import evaluate
from taur_gym.support.threads import cores
from taur_gym.tasks import task_type

QUEUED = "taur_gym/Queued-v0"


def example_id() -> str:
    """Register the example."""
    return task_type(f"{ROOT / 'examples/own_task.py'}:example/Streaming-v0").name


def rows() -> Iterator[Row]:
    example = example_id()
    beside = "Queued-v0, times the steps per second"
    ours, peer = best_seconds(single(example), single(QUEUED), repeats=9)
    yield Row(f"single {example}", beside, peer / ours, 0.5, detail=f"{10_000 / ours:,.0f} steps/s")
    ours, peer = best_seconds(vector(example), vector(QUEUED), repeats=9)
    what = f"vector {example}, {ENVS:,} envs × {USERS} users"
    yield Row(what, beside, peer / ours, 0.5, detail=f"{ENVS * STEPS / ours:,.0f} steps/s")

    started, used = time.perf_counter(), time.process_time()
    evaluate("equal", example)
    seconds, used = time.perf_counter() - started, time.process_time() - used
    detail = f"{used:.1f} s of processor time on {cores()} cores, with the import of cvxpy"
    yield Row("certifying 32 episodes", "seconds by the clock", seconds, at_most=20, detail=detail)
