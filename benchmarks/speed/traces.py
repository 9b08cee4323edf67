"""Reading large traces: ns-3's beside a bare `pandas.read_csv`, and how other formats scale."""

import gzip
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.measure import Row, best_seconds
from taur_gym.traces import read_trace
from taur_gym.traces.read import SAMPLE

_USERS = 8
# Linux keeps a parent's peak in the child's ru_maxrss, but starts VmHWM afresh.
_PEAK_KIB = """
import pathlib, re, resource, sys
from {module} import {function}
{function}(sys.argv[1], **{options!r})
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1])
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
"""


def rows() -> Iterator[Row]:
    yield from _ns3_rows()
    yield _scaling("OMNeT++ `.vec` file", _write_vec, 1_000_000)
    yield _scaling("scavetool CSV", _write_scavetool, 1_000_000)
    yield _scaling("srsRAN gNB JSON", _write_gnb_json, 400_000)
    yield _scaling("srsRAN gNB console", _write_gnb_console, 400_000)
    yield _scaling("Parquet file", lambda path, table: table.to_parquet(path), 4_000_000)
    yield _scaling("Excel workbook", lambda path, table: table.to_excel(path), 80_000, ".xlsx")


def _ns3_rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.txt"), Path(folder, "large.txt")
        write_lte(small, 1_000_000)
        write_lte(large, 10_000_000)
        short, long, bare = best_seconds(
            lambda: read_trace(small),
            lambda: read_trace(large),
            lambda: pd.read_csv(large, sep="\t"),
            repeats=2,
        )
        gigabytes = peak_gigabytes(large)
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


def _scaling(
    kind: str, write: Callable[[Path, pd.DataFrame], object], count: int, suffix: str = ""
) -> Row:
    """The time for `count` reports beside that for a tenth of them."""
    table = report_table(count)
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, f"small{suffix}"), Path(folder, f"large{suffix}")
        write(small, table[: count // 10])
        write(large, table)
        short, long = best_seconds(lambda: read_trace(small), lambda: read_trace(large), repeats=2)
        memory = f"{peak_gigabytes(large):.2f} GB for a file of {large.stat().st_size / 1e6:.0f} MB"
    return Row(
        f"`read_trace`, {kind} of {count:,} reports",
        "a tenth of them, times as long",
        long / short,
        at_most=13,
        detail=f"{long:.1f} s and {short:.2f} s; {memory}",
    )


def report_table(count: int) -> pd.DataFrame:
    """`count` reports of the users' SINR, one in each row."""
    rows = np.arange(count)
    sinr = np.random.default_rng(0).normal(10, 5, count).round(4)
    return pd.DataFrame({"time": rows // _USERS, "user": rows % _USERS + 1, "sinr_db": sinr})


def peak_gigabytes(path: Path, read: Callable[..., object] = read_trace, **options: str) -> float:
    """The peak memory of a new process that imports `read`, and calls it on `path`."""
    code = _PEAK_KIB.format(module=read.__module__, function=read.__name__, options=options)
    return int(subprocess.check_output([sys.executable, "-c", code, path])) * 1024 / 1e9


def _write_vec(path: Path, table: pd.DataFrame) -> None:
    with path.open("w") as file:
        file.write("version 3\nrun A\n")
        for user, own in table.groupby("user"):
            file.write(f"vector {user} Net.ue[{user}].nic measuredSinrDl:vector TV\n")
            own[["user", "time", "sinr_db"]].to_csv(file, sep="\t", header=False, index=False)


def _write_scavetool(path: Path, table: pd.DataFrame) -> None:
    with path.open("w") as file:
        file.write("run,type,module,name,vectime,vecvalue\n")
        for user, own in table.groupby("user"):
            times, values = (" ".join(map(str, own[column])) for column in ("time", "sinr_db"))
            file.write(f"A,vector,Net.ue[{user}].nic,measuredSinrDl:vector,{times},{values}\n")


def _write_gnb_json(path: Path, table: pd.DataFrame) -> None:
    with path.open("w") as file:
        for second, values in enumerate(table["sinr_db"].to_numpy().reshape(-1, _USERS).tolist()):
            users = [{"pci": 1, "rnti": n, "pusch_snr_db": snr} for n, snr in enumerate(values, 1)]
            print(json.dumps({"timestamp": 1.7e9 + second, "ue_list": users}), file=file)


def _write_gnb_console(path: Path, table: pd.DataFrame) -> None:
    with path.open("w") as file:
        file.write(" pci rnti  cqi  mcs  brate  (%) | pusch  mcs  brate\n")
        file.writelines(
            f"   1 460{user}   12   20    31k   0% | {sinr:5.1f}   18    90k\n"
            for _, user, sinr in table.itertuples(index=False)
        )


def write_lte(path: Path, count: int) -> None:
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
