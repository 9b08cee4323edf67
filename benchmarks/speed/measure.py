"""What a benchmark reports, and how it is timed."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

FLAT_TASKS = tuple(
    f"{name}-v0"
    for name in ("TimeSharing", "PowerControl", "Quantized", "MaxMin", "DelayedFeedback", "Queued")
)


@dataclass(frozen=True)
class Row:
    """One measured figure beside its target."""

    what: str
    beside: str
    """The peer, and what the figure is of it: "cvxpy/Clarabel, times as fast"."""
    figure: float
    at_least: float = -math.inf
    at_most: float = math.inf
    detail: str = ""
    """The raw measurements behind the figure."""

    @property
    def met(self) -> bool:
        return self.at_least <= self.figure <= self.at_most


def family_time() -> float:
    """Processor time of this process, and of its children that have ended."""
    import resource  # which Windows lacks

    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def best_seconds(
    *jobs: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """The least CPU time of each job. The jobs take turns, so that all meet the same machine."""
    best = [math.inf] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = clock()
            job()
            best[index] = min(best[index], clock() - start)
    return best
