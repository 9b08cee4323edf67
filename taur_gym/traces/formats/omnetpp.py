"""The output vectors of OMNeT++, as a .vec file or as exported by scavetool or pandas."""

import array
import dataclasses
import functools
import io
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.traces.tables import sniffing
from taur_gym.traces.tables.delimited import TextTable
from taur_gym.traces.tables.table import RawTable

_VEC_START = re.compile(
    rb"(?>(?:\s|#.*|```.*)*)(?P<index>file \d+ \d+\s+)?"
    rb"(?:version \d\s+run |run \S+\s+attr |vector \d+ +\S+\.\S+ )"
)
_QUOTED = rb'("(?>(?:[^"\\\n]|\\.)*)"|\S+)'
_VEC_ENTRY = re.compile(
    rb"(?:\n|\A)[ \t]*(?:vector\s+(\d+)[ \t]+%s[ \t]+%s(.*)((?:\s*\n[ \t]*attr .*)*)"
    rb"|(\d+)[ \t].*(?:\n\6[ \t].*){0,4096}|run[ \t]+(\S+))" % (_QUOTED, _QUOTED)
)
_CSV_HEADER = re.compile(rb"(?im)^(?=.*vectime)(?=.*vecvalue)[^,;\t|\n]*([,;\t|])")
_ROWS_HEADER = re.compile(rb'(?i)rowtype[ "]*([,;\t|])[ "]*data\.\.\.')
_JSON_START = re.compile(
    rb'(?>(?:\s|(?:#|//|```).*)*)(\{)\s*"[^"]*"\s*:\s*\{\s*'
    rb'"(?:attributes|config|itervars|scalars|vectors)"'
)
_TITLE = re.compile(r"(?P<name>\w\S*) (?P<module>[^\s.]+\.[^\s(]+) ?\((?P<run>.*#\d.*)\)")


@dataclasses.dataclass(frozen=True)
class Vector:
    """One statistic of one module."""

    run: str
    module: str
    name: str
    unit: str
    samples: Callable[[], tuple[Floats, Floats]]
    """Parses the times and values. Most vectors of a file are never asked for theirs."""


def read_vectors(text: bytes, notes: list[str]) -> list[Vector] | None:
    """The vectors in `text`, or None if OMNeT++ did not write it."""
    if start := _VEC_START.match(text):
        if start["index"]:
            raise InputError("It is the index of an OMNeT++ result file. Give the .vec file.")
        return _of_vec(text, notes)
    if b"vec" in text[:4096].lower() and (header := _CSV_HEADER.search(text[:4096])):
        return vectors_of(_records(text[header.start() :], header[1].decode(), notes))
    if header := _ROWS_HEADER.search(text[:4096]):
        return _of_rows(text.decode(), header[1].decode())
    if start := _JSON_START.match(text):
        return _of_json(text[start.start(1) :].decode())
    return None


def vectors_of(table: RawTable) -> list[Vector] | None:
    """The vectors in a table with a row or a pair of columns for each, or None for any other."""
    if table.has("module", "name", "vectime", "vecvalue"):
        return _of_records(table)
    if table.has("run", "module") and table.find("repetition", "attrname"):
        return []  # an export of scalars or statistics
    titles = [title for column in table.columns if (title := _TITLE.fullmatch(column))]
    if not titles:
        return None
    headed = [title[0] for title in titles]
    if joined := table.find("t"):
        times, values = [joined] * len(headed), headed
    else:
        following = dict(itertools.pairwise(table.columns))
        times, values = headed, [following.get(column, "") for column in headed]
        if not all(column in table.unnamed or column.startswith("Unnamed") for column in values):
            raise InputError(
                "Each vector's name must head its times, with its values in a nameless column to "
                "the right. Export it again, or give the .vec file."
            )
    table.load([*times, *values])

    def samples(time: str, value: str) -> tuple[Floats, Floats]:
        filled = ~np.isnan(table.numbers(time) + table.numbers(value))
        return table.numbers(time)[filled], table.numbers(value)[filled]

    return [
        Vector(title["run"], title["module"], title["name"], "", functools.partial(samples, *pair))
        for title, *pair in zip(titles, times, values, strict=True)
    ]


def _of_vec(text: bytes, notes: list[str]) -> list[Vector]:
    """A vector is declared once, and its samples follow in blocks of lines that bear its number."""
    run, declared = "", []
    blocks: dict[bytes, array.array[int]] = {}
    for entry in _VEC_ENTRY.finditer(text):
        if number := entry[6]:
            if number in blocks:
                blocks[number].extend(entry.span())
        elif entry[7]:
            run = entry[7].decode()
        else:
            blocks[entry[1]] = array.array("q")  # a run that is appended reuses the numbers
            declared.append((run, entry, blocks[entry[1]]))

    def samples(columns: bytes, spans: Sequence[int]) -> tuple[Floats, Floats]:
        header = ("vector event time value" if b"E" in columns else "vector time value").split()
        dialect = sniffing.Dialect(sniffing.SPACES, header, b"", [], 0, len(header))
        ends = zip(spans[::2], spans[1::2], strict=True)
        table = TextTable(
            b"".join(text[start + 1 : end + 1] for start, end in ends), dialect, notes
        )
        table.load(["time", "value"])
        return table.numbers("time"), table.numbers("value")

    return [
        Vector(
            run,
            entry[2].decode().strip('"'),
            entry[3].decode().strip('"'),
            unit[1].decode() if (unit := re.search(rb'attr unit "?(\w+)', entry[5])) else "",
            functools.partial(samples, entry[4], spans),
        )
        for run, entry, spans in declared
        if spans
    ]


def _of_rows(text: str, separator: str) -> list[Vector]:
    """The horizontal layout of scavetool's CSV-S: a row of times and a row of values in turn."""
    rows: defaultdict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    mark = re.escape(separator)
    for row in re.finditer(rf'(?i)\n(.*?){mark}[ "]*(time|value)[ "]*{mark}(.*)', text):
        owner = tuple(label.strip() for label in sniffing.split(row[1], separator))
        rows[owner][row[2].lower()] = row[3].replace(separator, " ").replace('"', " ")
    if any(len(fields) < 2 or len(owner) < 3 for owner, fields in rows.items()):
        raise InputError("A vector lacks its row of times or of values. Export it again.")
    return [
        Vector(run, module, name, "", functools.partial(_parsed, module, name, *pair))
        for (run, *_, module, name), fields in rows.items()
        if (pair := [fields[kind].replace(",", ".") for kind in ("time", "value")])
    ]


def _records(text: bytes, separator: str, notes: list[str]) -> RawTable:
    """scavetool's CSV. One field holds a whole vector, which is too long for the usual reader."""
    try:
        frame = pd.read_csv(
            io.BytesIO(text), sep=separator, dtype=object, index_col=False, skipinitialspace=True
        )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        raise InputError(
            f"The export is cut short or damaged ({error}). Export it again."
        ) from error
    table = RawTable.of_frame(frame, notes)
    if not table.has("module", "name"):
        raise InputError("Its vectors lack the columns module and name. Export it with them.")
    return table


def _of_records(table: RawTable) -> list[Vector]:
    def cells(*keys: str) -> list[Any]:
        column = table.find(*keys)
        if not column:
            return [""] * len(table.cells(table.columns[0]))
        values = table.cells(column).astype(object).fillna("")
        return [cell.strip() if isinstance(cell, str) else cell for cell in values]

    owners = list(
        zip(*(map(str, cells(*k)) for k in (["run", "runid"], ["module"], ["name"])), strict=True)
    )
    attributes = zip(owners, cells("attrname"), cells("attrvalue"), strict=True)
    units = {owner: value for owner, name, value in attributes if name == "unit"}
    units |= {owner: unit for owner, unit in zip(owners, cells("unit"), strict=True) if unit}
    rows = defaultdict(list)  # a vector has one, unless someone gave each sample its own
    for owner, time, value in zip(owners, cells("vectime"), cells("vecvalue"), strict=True):
        if not isinstance(time, str) or re.search(r"\d", time):
            rows[owner].append((time, value))

    def samples(owner: tuple[str, ...]) -> tuple[Floats, Floats]:
        fields = [
            parts[0] if len(parts) == 1 else " ".join(str(part) or "nan" for part in parts)
            for parts in zip(*rows[owner], strict=True)
        ]
        return _parsed(owner[1], owner[2], *fields)

    return [
        Vector(o[0], o[1], o[2], str(units.get(o, "")), functools.partial(samples, o)) for o in rows
    ]


def _of_json(text: str) -> list[Vector]:
    try:
        return [
            Vector(
                run,
                str(each["module"]),
                str(each["name"]),
                str(each.get("attributes", {}).get("unit", "")),
                functools.partial(
                    _parsed, each["module"], each["name"], each["time"], each["value"]
                ),
            )
            for run, results in json.JSONDecoder().raw_decode(text)[0].items()
            for each in results.get("vectors", [])
        ]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"The JSON export is damaged ({error}). Export it again.") from error


def _parsed(module: str, name: str, *fields: Any) -> tuple[Floats, Floats]:
    """Times and values out of two arrays, or two texts like "1 2 3" or "[1, 2, 3]"."""
    vector = f"Vector {name} of {module}"
    arrays = []
    for field in fields:
        if isinstance(field, str):
            if "..." in field:
                raise InputError(
                    f"{vector} was shortened with '...' when pandas saved it, so its samples are "
                    "lost. Give the .vec file, or the CSV of opp_scavetool."
                )
            if any(mark in field for mark in "[(,"):
                field = re.sub(r"[\[\](),]|array|np\.float64", " ", field)
            field = field.split()
        try:
            arrays.append(np.array(field, dtype=np.float64).ravel())
        except (ValueError, TypeError) as error:
            raise InputError(f"{vector} is not all numbers ({str(error)[:80]}).") from None
    time, value = arrays
    if len(time) != len(value):
        raise InputError(
            f"{vector} has {len(time):,} times but {len(value):,} values, as when a spreadsheet "
            "cuts a long cell. Give the .vec file, or the CSV of opp_scavetool."
        )
    return time, value
