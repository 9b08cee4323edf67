"""Reading a large ns-3 trace, beside a bare `pandas.read_csv` of the same file."""

import gzip
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.measure import Row, best_seconds
from taur_gym.traces import read_trace
from taur_gym.traces.read import SAMPLE

_USERS = 8
# Linux keeps a parent's peak in the child's ru_maxrss, but starts VmHWM afresh.
_PEAK_KIB = """
import pathlib, re, resource, sys
from taur_gym.traces import read_trace
read_trace(sys.argv[1])
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1])
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
"""


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.txt"), Path(folder, "large.txt")
        _write(small, 1_000_000)
        _write(large, 10_000_000)
        short, long, bare = best_seconds(
            lambda: read_trace(small),
            lambda: read_trace(large),
            lambda: pd.read_csv(large, sep="\t"),
            repeats=2,
        )
        command = [sys.executable, "-c", _PEAK_KIB, str(large)]
        gigabytes = int(subprocess.check_output(command)) * 1024 / 1e9
        size = large.stat().st_size
    what = "`read_trace`, ns-3 LTE file of 10 million rows"
    yield Row(
        what,
        "`pandas.read_csv`, times as long",
        long / bare,
        at_most=2,
        detail=f"{long:.1f} s and {bare:.1f} s",
    )
    yield Row(
        what,
        "1 million rows, times as long",
        long / short,
        at_most=13,
        detail=f"{long:.1f} s and {short:.2f} s",
    )
    yield Row(
        what,
        "peak memory of the process, GB",
        gigabytes,
        at_most=2,
        detail=f"a file of {size / 1e6:.0f} MB",
    )


def _write(path: Path, count: int) -> None:
    """A file of `count` rows with the sample's header and measurements, for `_USERS` users."""
    header, *lines = gzip.decompress(SAMPLE.read_bytes()).decode().splitlines()
    measurements = [line.split("\t", 4)[4] for line in lines]
    with path.open("w") as file:
        print(header, file=file)
        for first in range(0, count, _USERS):
            time = f"{first // _USERS * 1e-3 + 0.000214285:g}"
            file.writelines(
                f"{time}\t1\t{user}\t{user}\t{measurements[row % len(measurements)]}\n"
                for user, row in enumerate(range(first, min(first + _USERS, count)), 1)
            )
