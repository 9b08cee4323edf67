"""Recognising what a file, array or DataFrame is, and reading it accordingly."""

import csv
import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from taur_gym.support.errors import InputError
from taur_gym.support.text import printable
from taur_gym.traces.formats import interpret, interpret_text
from taur_gym.traces.options import NONE, Options
from taur_gym.traces.reports import read_reports
from taur_gym.traces.series import Source
from taur_gym.traces.tables import matrices, names
from taur_gym.traces.tables.arrays import Arrays, read_arrays
from taur_gym.traces.tables.compression import read_bytes
from taur_gym.traces.tables.encoding import as_utf8
from taur_gym.traces.tables.excel import read_sheets
from taur_gym.traces.tables.parquet import read_parquet
from taur_gym.traces.tables.table import RawTable


def read_file(path: Path, name: str, options: Options) -> list[Source]:
    """Read a file, which is called `name` in notes. Only a workbook can give several sources."""
    place, notes = str(path), list[str]()
    try:
        data = read_bytes(path, notes)
        sheets = read_sheets(data, options.sheet, notes)
        if sheets is None:
            if (frame := read_parquet(data)) is not None:
                return [_read_frame(name, frame, options, notes)]
            if arrays := read_arrays(data, notes):
                return [_read_arrays(name, *arrays, options, notes)]
            found = interpret_text(as_utf8(data, notes), options, notes)
            del data  # the table has its own copy, and parsing needs the room
            return [read_reports(name, *found, options)]
        sources = []
        for sheet, text in sheets.items():
            place = f"sheet {sheet} of {path}"
            found = interpret_text(text, options, [*notes], "\t" if b"\t" in text else None)
            sources.append(read_reports(name if len(sheets) == 1 else sheet, *found, options))
        return sources
    except (InputError, csv.Error) as error:
        cause = error if isinstance(error, InputError) else f"It is not a table: {error}."
        raise InputError(printable(f"Cannot read {place}. {cause}")) from error


def read_object(data: Any, options: Options) -> Source:
    """Read a DataFrame, a Series, or anything that numpy takes for an array."""
    if isinstance(data, pd.Series):
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        return _read_frame("DataFrame", data, options, [])
    try:
        array = np.asanyarray(data)
    except ValueError as error:
        raise InputError("The rows of a trace must be equally long.") from error
    if not array.ndim:
        raise InputError(
            "A trace is a path, several paths, an array, a DataFrame or a Trace, "
            f"not {type(data).__name__}."
        )
    table = matrices.table_of_matrix(array, options, [], usual="columns")
    if not array.dtype.names:
        options = dataclasses.replace(options, time_column=options.time_column or NONE)
    return read_reports("array", *interpret(table, options), options)


def _read_frame(name: str, frame: pd.DataFrame, options: Options, notes: list[str]) -> Source:
    if frame.empty:
        raise InputError("The table is empty.")
    frame = frame.T.rename_axis(None) if options.users_in == "rows" else frame
    return read_reports(name, *interpret(RawTable.of_frame(frame, notes), options), options)


def _read_arrays(
    name: str, kind: str, arrays: Arrays, options: Options, notes: list[str]
) -> Source:
    matrix = matrices.matrix_name(arrays, options)
    if matrix is None:
        table = matrices.table_of_vectors(arrays, notes)
    else:
        times = {n: a for n, a in arrays.items() if names.is_time(n) or n == options.time_column}
        table = matrices.table_of_matrix(arrays[matrix], options, notes, name=matrix, times=times)
        columns = tuple(c for c in options.columns if names.key(c) != names.key(matrix))
        options = dataclasses.replace(options, columns=columns)
    table, schema = interpret(table, options)
    return read_reports(name, table, dataclasses.replace(schema, format=kind), options)
