"""A keyword that is a table of numbers."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from taur_gym.support import limits
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError


def read_table(name: str, value: Any, low: float, high: float) -> Floats:
    """A read-only `[rows, columns]` copy of an array or a file. A flat list is one column."""
    try:
        if isinstance(value, str | os.PathLike):
            value = _file(Path(value))
        given = np.asarray(value)
        if given.dtype.kind not in "biuf":
            raise ValueError(f"it holds values of the type {given.dtype}")
    except (EOFError, OSError, ValueError) as error:
        raise InputError(
            f"{name} must be a table of numbers: an array, a .npy file, or a CSV file with no "
            f"heading. Reading it failed: {error}"
        ) from error
    if given.ndim not in (1, 2) or not 0 < given.size <= limits.MAX_DRAWN_VALUES:
        raise InputError(
            f"{name} must have rows and columns, and from 1 to {limits.MAX_DRAWN_VALUES:,} values, "
            f"but its shape is {given.shape}."
        )
    table = np.array(given, np.float64, order="C").reshape(len(given), -1)
    if len(outside := np.argwhere(~((low <= table) & (table <= high)))):
        row, column = outside[0]
        raise InputError(
            f"Each value of {name} must be from {low:g} to {high:g}, but row {row}, column "
            f"{column} is {table[row, column]:g}."
        )
    table.flags.writeable = False
    return table


def _file(path: Path) -> Any:
    if path.suffix.lower() == ".npy":
        return np.load(path, mmap_mode="r", allow_pickle=False)
    with path.open(encoding="utf-8-sig") as lines, warnings.catch_warnings(action="ignore"):
        return np.loadtxt(lines, delimiter=",", ndmin=2)  # an empty file only warns
