"""How long the package takes to start, and to score an oracle, by the clock."""

import subprocess
import sys
import time
from collections.abc import Iterator

from benchmarks.speed.measure import Row

ORACLES = {
    "TimeSharing-v0": "ts",
    "PowerControl-v0": "jtpc",
    "Quantized-v0": "qtsl",
    "MaxMin-v0": "tumm",
    "DelayedFeedback-v0": "bayes",
    "Queued-v0": "paced",
}


def wall_seconds(*arguments: str) -> float:
    """The time of one new Python process."""
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def rows() -> Iterator[Row]:
    commands = [("-c", "import gymnasium"), ("-c", "import taur_gym"), ("-m", "taur_gym", "--help")]
    rounds = [[wall_seconds(*command) for command in commands] for _ in range(9)]
    peer, ours, help_ = map(min, zip(*rounds, strict=True))
    beside = "`import gymnasium`, times as long"
    yield Row("`import taur_gym`", beside, ours / peer, at_most=2, detail=f"{ours:.2f} s")
    yield Row("`taur --help`", beside, help_ / peer, at_most=3, detail=f"{help_:.2f} s")
    for task, policy in ORACLES.items():
        seconds = wall_seconds("-m", "taur_gym", "eval", "--env", task, "--policy", policy)
        yield Row(
            f"`taur eval` of `{policy}` on {task}",
            beside,
            seconds / peer,
            detail=f"{seconds:.1f} s",
        )
