"""Matrices and vectors as tables."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from taur_gym.support.errors import InputError
from taur_gym.traces import limits
from taur_gym.traces.options import NONE, Options
from taur_gym.traces.tables import names
from taur_gym.traces.tables.arrays import Arrays
from taur_gym.traces.tables.table import RawTable


def matrix_name(arrays: Arrays, options: Options) -> str | None:
    """Which of `arrays` holds the channel, or None if they are the columns of one table."""
    series = [name for name, array in arrays.items() if array.size > 1 or len(arrays) == 1]
    if not series:
        raise InputError(
            "It holds no matrix of numbers. Save one outside any struct, cell or table."
        )
    vectors = all(arrays[name].size == max(arrays[name].shape, default=0) for name in series)
    if len(series) > 1 and vectors and len({arrays[name].size for name in series}) == 1:
        return None
    asked = [name for name in series if names.key(name) in map(names.key, options.columns)]
    numeric = [name for name in series if arrays[name].dtype.kind not in "USM"]
    rest = [name for name in numeric if not names.is_time(name)] or series
    measured = [name for name in series if names.quantity(name)]
    found = asked or measured or [name for name in rest if not names.is_other_measurement(name)]
    if len(found) != 1:
        raise InputError(
            f"Say with --column which of its arrays holds the channel: {names.listed(series)}."
        )
    return found[0]


def table_of_vectors(arrays: Arrays, notes: list[str]) -> RawTable:
    frame = pd.DataFrame({n: _native(a).ravel() for n, a in arrays.items() if a.size > 1})
    return RawTable.of_frame(frame, notes)


def table_of_matrix(
    matrix: NDArray[Any],
    options: Options,
    notes: list[str],
    *,
    name: str = "",
    times: Arrays | None = None,
    usual: str | None = None,
) -> RawTable:
    """A table with a column per user. `usual` is where users lie if the shape leaves doubt."""
    if matrix.dtype.names:
        return table_of_vectors({field: matrix[field] for field in matrix.dtype.names}, notes)
    if options.transmitter_axis:
        matrix, usual = _by_transmitter(matrix, options), "columns"
    elif matrix.ndim == 4 and matrix.shape[1] == matrix.shape[3] > 1 and not options.subbands_in:
        raise _unasked_links(matrix.shape)
    elif matrix.ndim > 2 and 1 in matrix.shape and not (matrix.ndim == 3 and options.subbands_in):
        if matrix.ndim == 3 and matrix.shape[2] > 1:
            notes.append(
                f"The array is shaped {list(matrix.shape)} and was read as flat; --subbands-in "
                "columns takes its last axis for sub-bands."
            )
        matrix = matrix.squeeze()
    if matrix.ndim not in (1, 2, 3) or not matrix.size or matrix.dtype.kind not in "iufcO":
        raise InputError(
            f"It is an array of {matrix.dtype} shaped {list(matrix.shape)}. "
            "Give numbers shaped [frames, users] or [frames, users, subbands]."
        )
    matrix = _native(matrix if matrix.ndim > 1 else matrix[:, None])
    clocks = {
        n: a.ravel() for n, a in (times or {}).items() if a.size in matrix.shape[:2] and a.size > 1
    }
    clock = None if options.time_column == NONE else next(iter(clocks), None)
    side = options.users_in or options.subbands_in
    if clock and not side:
        side = "columns" if len(clocks[clock]) == len(matrix) else "rows"
    if len(shape := matrix.shape) == 3:
        square = shape[2] == shape[0 if side == "rows" else 1] or shape[0] == shape[1] < shape[2]
        if square and not (options.subbands_in or options.transmitter_axis):
            raise _unasked_links(shape)
        if not (side or usual) and (len(matrix) < shape[1] or 10 * len(matrix) <= shape[2]):
            raise InputError(
                f"The array is shaped {list(shape)}, so its first axis may not be the frames. Say "
                "--users-in columns for [frames, users, subbands], or --users-in rows for "
                "[users, frames, subbands]. Save any other order as one of these."
            )
        side = side or "columns"
    by_rows = (side or users_side(len(matrix), matrix.shape[1], notes, usual)) == "rows"
    matrix = matrix.swapaxes(0, 1) if by_rows else matrix
    frames, users = matrix.shape[:2]
    limits.check_grid(
        *(matrix.shape if matrix.ndim == 3 or not options.subbands_in else (frames, 1, users))
    )
    frame = pd.DataFrame(matrix.reshape(-1, matrix.shape[-1]), copy=False)
    stem = "sb" if matrix.ndim == 3 else "row" if by_rows else "col"
    header = [f"{stem}{index}" for index in range(matrix.shape[-1])]
    if matrix.ndim == 3:  # a long table, with a row per frame and user
        frame[len(header)] = np.tile(np.arange(users), frames)
        header.append("user")
    if clock and len(clocks[clock]) == frames:
        frame[len(header)] = _native(clocks[clock]).repeat(len(frame) // frames)
        header.append(clock)
    table = RawTable(header, frame, notes)
    table.title, table.links = name, bool(options.transmitter_axis)
    if not usual and not by_rows and users > 1:
        table.unnamed = {column for column in table.columns if column.startswith("col")}
    if names.unit(name):
        table.units = {column: name for column in table.columns if column != clock}
    return table


def _unasked_links(shape: tuple[int, ...]) -> InputError:
    bands = " If it is [frames, users, subbands], say --subbands-in columns."
    return InputError(
        f"The array is shaped {list(shape)}, like gains between all links. If it is, keep the "
        f"frames on axis 0 and say which axis transmits: --transmitter-axis {len(shape) - 1} or 1. "
        f"Gains also need --power-over-noise-db.{bands if len(shape) == 3 else ''}"
    )


def _by_transmitter(matrix: NDArray[Any], options: Options) -> NDArray[Any]:
    """Gains between all links as `[frames, all users, transmitters]`."""
    shape, axis = matrix.shape, int(options.transmitter_axis or 0) % matrix.ndim
    if len(shape) not in (3, 4) or not 1 < shape[1] == shape[-1] or axis not in (1, len(shape) - 1):
        raise InputError(
            f"The array is shaped {list(shape)}, but --transmitter-axis names the second or last "
            "axis of [frames, links, links] or [frames, cells, users, cells], for several cells."
        )
    if matrix.dtype.kind not in "iufc" or not np.all(_native(matrix).real < np.inf):
        raise InputError("Some gains are missing. Write 0, or -inf dB, for a link without a path.")
    return matrix.swapaxes(axis, -1).reshape(len(matrix), math.prod(shape[1:-1]), shape[-1])


def users_side(rows: int, columns: int, notes: list[str], usual: str | None = None) -> str:
    """Whether the users of a matrix are its "columns" or its "rows"."""
    if rows >= columns:
        return "columns"
    if columns >= 10 * rows:
        notes.append(
            f"The matrix is {rows:,} by {columns:,}, so its rows were taken for users; "
            "--users-in columns takes its columns, and --subbands-in columns makes them sub-bands."
        )
        return "rows"
    if usual:
        return usual
    raise InputError(
        f"The matrix is {rows:,} by {columns:,}, so either side could be the users. "
        "Say --users-in columns or --users-in rows, or --subbands-in columns if it is one user "
        "with a column per resource block."
    )


def _native(array: NDArray[Any]) -> NDArray[Any]:
    """`array` in a type that pandas takes, with masked values missing."""
    if array.dtype.kind in "iuf" and (np.ma.isMaskedArray(array) or array.dtype.kind == "f"):
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    if array.dtype.kind == "S":
        return np.char.decode(array, errors="backslashreplace")
    return np.asarray(array, dtype=array.dtype.newbyteorder("="))
