"""The rows of the contest: all decide each millisecond, and are judged by the same average."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import accumulate
from typing import Any

import numpy as np

from benchmarks.pages.ns3_rows import (
    AGENT,
    CHANNELS,
    PF_WINDOWS_MS,
    UTILITY,
    Job,
    Maker,
    Rows,
    per_episode,
    played,
    policy_for,
)
from taur_gym.core.rate_window import averaged
from taur_gym.support.arrays import Floats
from taur_gym.tasks import Task, make_task
from taur_gym.tasks.ns3_cell import Ns3Task

EPISODES, TUNING_EPISODES, FRAMES = 8, 2, 2000
SPANS_MS = (10, 100)
WINDOWS_MS = (*PF_WINDOWS_MS, 300, 500, 1000)
HELD_MS = 10
RULES = ("damped", "gs")
TUNED, HELD, FOR_LOGARITHM = "PF, window tuned", "pretrained, held", "pretrained, small A"
TUNED_FOR_LOGARITHM = "PF, window tuned for the logarithm"
LOGARITHM, SMALL_CONCAVITY = "logarithm", 0.005


class Held:
    """The agent for frames of `HELD_MS`, whose action stands for so many milliseconds."""

    plays_batches = True

    def __init__(self, task: Task) -> None:
        slow = task.changed(frame_ms=HELD_MS, rate_window=task.rate_window // HELD_MS)
        self._agent, self._layout = policy_for(AGENT, slow), task.layout
        self._seen = len(slow.layout.features)  # at a window of 1, all but R

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        actions, ms = state or (None, 0)
        if ms % HELD_MS == 0:
            seen = self._layout.batch(observation)[..., : self._seen]
            actions, _ = self._agent.predict(seen.reshape(len(seen), -1))
        return actions, (actions, ms + 1)


def cell(channel: str, span_ms: int = 1) -> Ns3Task:
    task = make_task(CHANNELS[channel], {"frame_ms": 1, "rate_window": span_ms, "frames": FRAMES})
    assert isinstance(task, Ns3Task)
    return task


def judged(task: Ns3Task, rates: Floats) -> dict[str, list[float]]:
    """The task's objective for each episode's rates, and proportional fair's own, `Σ ln R`."""
    step = partial(averaged, window=task.rate_window)
    _, *averages = accumulate(rates.swapaxes(0, 1), step, initial=task.equal_rates)
    average = np.stack(averages, axis=1)
    return {UTILITY: per_episode(task.utility(average)), LOGARITHM: per_episode(np.log(average))}


@cache
def fixed_rates(channel: str, pf_window_ms: int | None, episodes: int, seed: int) -> Floats:
    """Of ns-3's PF, or without a window of equal shares. Neither depends on what is judged."""
    task = cell(channel).changed(pf_window_ms=pf_window_ms)
    return played(task, partial(policy_for, "ns3-pf" if pf_window_ms else "equal"), episodes, seed)


def best_window(rows: Rows, channel: str, span_ms: int, measure: str = UTILITY) -> int:
    """Of PF, on the tuning episodes."""
    case = f"{channel} {span_ms} ms windows"
    return max(WINDOWS_MS, key=lambda ms: sum(rows[f"{case}/{ms}"][measure]))


def contest(rows: Rows, channel: str, span_ms: int) -> Iterator[tuple[str, Job]]:
    """One cell's jobs. `rows` has those that were measured before a job is run."""
    task, case = cell(channel, span_ms), f"{channel} {span_ms} ms"

    def fixed(ms: int | None, episodes: int = EPISODES, seed: int = 0) -> dict[str, list[float]]:
        return judged(task, fixed_rates(channel, ms, episodes, seed))

    def tuned(measure: str) -> dict[str, list[float]]:
        return fixed(best_window(rows, channel, span_ms, measure))

    def steered(make: Maker, **told: float) -> dict[str, list[float]]:
        return judged(task, played(task.changed(**told), make, EPISODES))

    for ms in WINDOWS_MS:
        yield f"{case} windows/{ms}", partial(fixed, ms, TUNING_EPISODES, seed=1)
    for name, window in (("equal", None), ("ns3-pf", 99), ("ns3-pf-matched", span_ms)):
        yield f"{case}/{name}", partial(fixed, window)
    yield f"{case}/{TUNED}", partial(tuned, UTILITY)
    for name in (*RULES, AGENT):
        yield f"{case}/{name}", partial(steered, partial(policy_for, name))
    yield f"{case}/{HELD}", partial(steered, Held)
    if span_ms == SPANS_MS[-1]:
        told = partial(steered, partial(policy_for, AGENT), concavity=SMALL_CONCAVITY)
        yield f"{case}/{FOR_LOGARITHM}", told
        yield f"{case}/{TUNED_FOR_LOGARITHM}", partial(tuned, LOGARITHM)
