"""The entry points for reading traces."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from taur_gym.arrays import from_db
from taur_gym.traces.trace import Trace

SAMPLE = Path(__file__).with_name("sample.txt.gz")


def read_trace(
    source: Any,
    *,
    column: str | None = None,
    unit: str | None = None,
    cell: str | int | None = None,
    direction: str | None = None,
) -> Trace:
    """Read an ns-3 LTE downlink trace, or an array shaped `[frames, users]`."""
    if isinstance(source, Trace):
        return source
    if isinstance(source, np.ndarray):
        snr = from_db(source) if unit == "db" else source
        return Trace(snr, tuple(f"col{i}" for i in range(snr.shape[1])), name="array")
    import pandas as pd

    path = source[0] if isinstance(source, list | tuple) else source
    table = pd.read_csv(SAMPLE if path == "sample" else path, sep="\t")
    table["frame"] = (table["% time"] * 1000).astype(int)
    grid = table.pivot_table("sinr", "frame", "IMSI").fillna(0)
    return Trace(grid.to_numpy(), tuple(grid.columns), False, 0.001, Path(path).name)


@functools.cache
def sample_trace() -> Trace:
    """The trace that ships with the package: one simulated LTE cell."""
    return read_trace("sample")
