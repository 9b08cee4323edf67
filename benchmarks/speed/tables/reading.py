"""The time and memory to read a trace, beside pandas reading the same file as a bare table."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.pages import markdown_table
from benchmarks.speed.measure import best_seconds
from benchmarks.speed.tables import figure
from benchmarks.speed.traces import peak_gigabytes, report_table, write_lte
from taur_gym.traces import read_trace

ROWS = 1_000_000


def table() -> str:
    with tempfile.TemporaryDirectory() as folder:
        lte, csv, parquet = (Path(folder, name) for name in ("a.txt", "a.csv", "a.parquet"))
        write_lte(lte, ROWS)
        report_table(ROWS).to_csv(csv, index=False)
        report_table(ROWS).to_parquet(parquet)
        rows = [
            _row("ns-3 LTE", lte, pd.read_csv, sep="\t"),
            _row("CSV", csv, pd.read_csv),
            _row("Parquet", parquet, pd.read_parquet),
        ]
    return markdown_table(["file", "`read_trace`", "pandas, the peer"], rows)


def _row(kind: str, path: Path, peer: Callable[..., object], **options: str) -> list[str]:
    times = best_seconds(partial(read_trace, path), partial(peer, path, **options), repeats=3)
    peaks = peak_gigabytes(path), peak_gigabytes(path, peer, **options)
    costs = (f"{figure(s)} s, {figure(1e3 * gb)} MB" for s, gb in zip(times, peaks, strict=True))
    return [f"{kind}, {figure(path.stat().st_size / 1e6)} MB", *costs]
