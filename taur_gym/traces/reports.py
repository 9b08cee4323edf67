"""From a table and its schema to the series of reports in it."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from taur_gym.support.arrays import Floats, Ints
from taur_gym.support.errors import InputError
from taur_gym.traces import limits
from taur_gym.traces.checks import check
from taur_gym.traces.formats.schema import Measure, Schema
from taur_gym.traces.handovers import follow_phones
from taur_gym.traces.measure import no_reports, read_measure
from taur_gym.traces.options import Options
from taur_gym.traces.series import Series, Source
from taur_gym.traces.tables import literals, names
from taur_gym.traces.tables.table import RawTable

_LONGEST = 1e30
"""Stray times are cut to this, so that their differences stay finite."""


def read_reports(name: str, table: RawTable, schema: Schema, options: Options) -> Source:
    """All series in `table`, in every cell and direction."""
    if options.transmitter_axis and (options.columns or not table.links):
        raise InputError("Only a whole array has axes. Leave out --transmitter-axis.")
    snr, unit, cqi_table = read_measure(table, schema, options)
    channels = list(snr)
    if schema.subbands:
        snr = {channels[0]: np.column_stack(list(snr.values()))}
    series = _series(table, schema, snr)
    if not any(each.reports for each in series):
        if any(np.any(column > 0) for column in snr.values()):
            raise InputError(
                f"None of its reports has both a time and a user: see the columns "
                f"{names.listed(filter(None, [schema.time, schema.user]))}. Name others, or none, "
                "with --time-column and --user-column."
            )
        raise no_reports(channels)
    if schema.user:
        series = _spelt_alike(series, table.notes)
        series.sort(key=lambda each: names.natural(each.user))
    columns = [channel.column for channel in channels]
    source = Source(name, schema, columns, unit, series, table.notes, cqi_table, table.title)
    if options.follow:
        follow_phones(source)
    check(source, options)
    return source


def _series(table: RawTable, schema: Schema, snr: dict[Measure, Floats]) -> list[Series]:
    time = _time(table, schema)
    series = []
    unplaced = 0
    bands = _subband_places(table, schema.subband) if schema.subband else None
    for (user, cell, carrier, link, _), rows in _groups(table, schema):
        times = time[rows]
        placed = np.isfinite(times) & (not schema.user or user not in ("", schema.nobody))
        if not placed.all():
            unplaced += sum(int(np.sum(column[rows[~placed]] > 0)) for column in snr.values())
            rows, times = rows[placed], times[placed]
        if not len(rows):
            continue
        if link and not names.direction(link):
            raise InputError(f"Column {schema.link!r} holds {link!r}, which is neither DL nor UL.")
        rows, times = _in_time_order(rows, times, schema)
        times = times.clip(-_LONGEST, _LONGEST, out=times)
        if schema.refine:
            times = schema.refine(times, table.notes)
        user = f"{cell}:{user}" if schema.users_within_cells else user or "0"
        for channel, column in snr.items():
            direction = names.direction(link) or channel.direction
            own = channel.column if schema.wide else user
            one = Series(own, times, column[rows], cell, carrier, direction)
            series.append(one if bands is None else _by_subband(one, bands[rows], bands.max() + 1))
    if unplaced:
        table.notes.append(f"Reports without a time or a user were left out: {unplaced:,}.")
    return series


def _subband_places(table: RawTable, column: str) -> Ints:
    places, labels = table.labels(column)
    ranks = {label: rank for rank, label in enumerate(sorted(labels, key=names.natural))}
    return np.array([ranks[label] for label in labels])[places]


def _by_subband(series: Series, bands: Ints, count: int) -> Series:
    """`series`, which has a row per time and sub-band, with a row per time."""
    times, places = np.unique(series.time, return_inverse=True)
    snr = np.full((len(times), count), np.nan)
    snr[places, bands] = series.snr
    return dataclasses.replace(series, time=times, snr=snr)


def _spelt_alike(series: list[Series], notes: list[str]) -> list[Series]:
    """`series` with ids like ALICE and alice made one, unless they report at the same time."""
    commonest: dict[str, Series] = {}
    respelt = {}
    for each in sorted(series, key=lambda each: -len(each.time)):
        first = commonest.setdefault(literals.plain(each.user).rstrip("."), each)
        if first.user != each.user and not np.isin(each.time, first.time).any():
            respelt[each.user] = first.user
    notes += [f"User {old!r} was taken for {new!r}." for old, new in respelt.items()]
    return [dataclasses.replace(e, user=respelt.get(e.user, e.user)) for e in series]


def _time(table: RawTable, schema: Schema) -> Floats:
    """The time of each row, in seconds or in frames."""
    if schema.time and schema.seconds:
        return schema.seconds(table, schema.time)
    if schema.time:
        counts = table.numbers(schema.time)
        known = np.unique(counts[np.isfinite(counts)])
        if (odd := np.isin(counts, known[(known % 1 != 0) | (np.abs(known) > 2**53)])).any():
            problem = "does not count frames. Name a column of time with --time-column"
            raise table.fault(schema.time, int(np.argmax(odd)), problem)
        return counts / max(np.gcd.reduce(np.diff(known).astype(np.int64)), 1)
    owners = [schema.user, schema.link, schema.carrier]
    if schema.users_within_cells:
        owners.append(schema.cell)
    rows = pd.Series(np.zeros(table.length))
    keys = [table.labels(column)[0] for column in owners if column]
    return np.asarray(rows.groupby(keys).cumcount() if keys else rows.index, dtype=np.float64)


def _groups(table: RawTable, schema: Schema) -> Iterator[tuple[list[str], Ints]]:
    """The rows of each combination of user, cell, carrier, direction and stream."""
    codes: Any = np.zeros(table.length, dtype=np.uint8)
    combinations: list[list[str]] = [[]]
    for column in schema.labels:
        places, labels = table.labels(column) if column else (codes, [""])
        found: Any = range(len(combinations) * len(labels))
        if len(labels) > 1 and len(combinations) > 1:
            places, found = pd.factorize(codes.astype(np.int64) * len(labels) + places)
        if len(found) > limits.MAX_LABELS:
            raise InputError(
                f"Column {column!r} splits it into more than the limit of {limits.MAX_LABELS:,} "
                "series. Name the column of users with --user-column."
            )
        codes = places if len(labels) > 1 else codes
        combinations = [[*combinations[c // len(labels)], labels[c % len(labels)]] for c in found]
    # Narrow codes get numpy's radix sort, whose time is linear.
    codes = codes.astype(np.min_scalar_type(len(combinations)))
    order = np.argsort(codes, kind="stable")
    ends = np.cumsum(np.bincount(codes, minlength=len(combinations)))
    return zip(combinations, np.split(order, ends[:-1]), strict=True)


def _in_time_order(rows: Ints, times: Floats, schema: Schema) -> tuple[Ints, Floats]:
    """`rows` and their `times` sorted, unless that would shuffle separate runs into each other."""
    setbacks = np.flatnonzero(times[1:] < times[:-1])
    if not len(setbacks):
        return rows, times
    order = np.argsort(times, kind="stable")
    # Sorting rows that are merely out of order parts about as many neighbours as there are
    # setbacks. Sorting runs that cover the same time parts nearly all.
    if np.count_nonzero(np.diff(order) != 1) > 4 * len(setbacks):
        raise InputError(
            f"Column {schema.time!r} starts over in data row {rows[setbacks[0] + 1] + 1:,}, as if "
            "there were several runs or users. Split the file, name the users with --user-column, "
            "or say --time-column none to replay the rows as they stand."
        )
    return rows[order], times[order]
