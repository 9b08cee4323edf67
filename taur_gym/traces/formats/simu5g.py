"""Which of the vectors of an OMNeT++ run are channels, and whose, as Simu5G records them."""

import re

import numpy as np
import pandas as pd

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.traces import limits
from taur_gym.traces.formats.omnetpp import Vector
from taur_gym.traces.formats.schema import Measure, Schema
from taur_gym.traces.options import Options
from taur_gym.traces.tables import names
from taur_gym.traces.tables.table import RawTable

_CHANNELS = (
    *("measuredSinrDl", "rcvdSinrDl", "measuredSinr", "rcvdSinr", "measuredSinrUl", "rcvdSinrUl"),
    *("averageCqiDl", "averageCqiUl"),
)
"""Best first. SINR is measured for every feedback, but received only with data."""
_NIC = re.compile(r"\.(?:\w*[Nn]ic|wlan)(?:\[\d+\])?(?:\.|$)")
_BASE_STATION = re.compile(r"(?i)(?:^|\.)[a-z]*[eg]n(?:ode)?b[\d\[\]]*(?:\.|$)")


def tabulate(vectors: list[Vector], options: Options, notes: list[str]) -> tuple[RawTable, Schema]:
    """The samples of the chosen statistic, with a row for each."""
    name = _choose(vectors, options, notes)
    taken = [vector for vector in vectors if _statistic(vector.name) == name]
    own = [vector for vector in taken if not _BASE_STATION.search(_place(vector)[0])]
    if not own:
        raise InputError(
            f"Only base stations recorded {name}, which mixes the reports of all their users. "
            "Choose a vector of the phones with --column."
        )
    if len(own) < len(taken):
        notes.append(f"The {name} of base stations mixes their users, and was left out.")
    runs = len({vector.run for vector in own})
    if runs > 1:
        notes.append(f"Each of its {runs:,} runs counts as a cell.")
    serving = {_radio(v): v for v in vectors if _statistic(v.name) == "servingCell"}
    column = options.columns[0] if options.columns else name
    times, values, users, carriers, cells, rows = [], [], [], [], [], 0
    for vector in own:
        time, value = vector.samples()
        limits.check_samples(rows := rows + len(time))
        node, carrier = _place(vector)
        times.append(time)
        values.append(value)
        users.append(f"{vector.run}:{node}" if runs > 1 else node)
        carriers.append(carrier)
        cells.append(_serving_cells(serving.get(_radio(vector)), time))

    def repeated(labels: list[str]) -> pd.Categorical:
        return pd.Categorical(labels).repeat(list(map(len, times)))

    columns = {
        "time": np.concatenate(times),
        "node": repeated(users),
        "module": repeated(carriers),
        "cell": repeated([vector.run for vector in own]) if runs > 1 else np.concatenate(cells),
        column: np.concatenate(values),
    }
    del times[:], values[:], cells[:]
    table = RawTable.of_frame(pd.DataFrame(columns, copy=False), notes)
    unit = names.unit(own[0].unit) or names.unit(name) or ("db" if name in _CHANNELS else None)
    return table, Schema(
        "Simu5G" if name in _CHANNELS else "OMNeT++",
        [Measure(table.columns[-1], unit, _direction(name))],
        time="time",
        user="node",
        cell="cell",
        carrier="module",
        pooled=runs == 1,  # as in an export without servingCell
        cqi_table="256qam" if all(_radio(vector)[2] for vector in own) else "64qam",
    )


def _serving_cells(serving: Vector | None, time: Floats) -> Floats:
    """The cell that serves a node at each time, or NaN where none is recorded."""
    since, cells = serving.samples() if serving else (time[:0], time[:0])
    return np.append(np.nan, cells)[np.searchsorted(since, time, side="right")]


def _choose(vectors: list[Vector], options: Options, notes: list[str]) -> str:
    found = sorted({_statistic(vector.name) for vector in vectors}, key=names.natural)
    if not found:
        raise InputError(
            "It holds no vectors, at most totals and means. Give the .vec file of a run that has "
            "vector-recording on."
        )
    likely = [name for name in found if names.quantity(name)]
    if len(options.columns) > 1:
        raise InputError("One vector's name stands for all users. Give one --column.")
    if options.columns:
        asked = names.key(_statistic(options.columns[0]))
        if name := next((name for name in found if names.key(name) == asked), None):
            return name
        raise InputError(
            f"It has no vector {options.columns[0]!r}. Give --column one of: "
            f"{names.listed(likely or found, 60)}."
        )
    usual = [name for name in _CHANNELS if name in found]
    fitting = [name for name in usual if options.direction in (None, _direction(name))] or usual
    fitting.sort(key=lambda name: (names.unit(name) == "cqi") != options.wants_cqi)
    if not fitting and len(likely) != 1:
        raise InputError(
            "It has no vector measuredSinrDl. Record that, or name the one that holds the channel "
            f"with --column: {names.listed(likely or found, 60)}."
        )
    name = (fitting or likely)[0]
    if others := [other for other in likely if other != name]:
        notes.append(f"Vector {name} was taken; --column takes {names.listed(others)}.")
    return name


def _statistic(name: str) -> str:
    """The name of a vector without the suffix of its recorder, in Simu5G's spelling."""
    name = re.sub("(?i):vector$", "", name)
    return next((known for known in _CHANNELS if known.lower() == name.lower()), name)


def _direction(name: str) -> str | None:
    return names.direction(name) or ("dl" if name in _CHANNELS else None)


def _place(vector: Vector) -> tuple[str, str]:
    """The node, and the module within its network card, which stands for the carrier."""
    path = vector.module.partition(".")[2] or vector.module
    node, *inside = _NIC.split(path, maxsplit=1)
    return node, "".join(inside)


def _radio(vector: Vector) -> tuple[str, str, bool]:
    """The run, the node, and whether the vector belongs to its NR stack and not its LTE stack."""
    node, module = _place(vector)
    return vector.run, node, any(part.startswith("nr") for part in module.split("."))
