"""Joining the users of one or several sources into a `Trace`."""

import dataclasses
from collections import Counter
from pathlib import PurePath
from typing import Any

import numpy as np

from taur_gym.support.errors import InputError
from taur_gym.support.text import printable
from taur_gym.traces import grid, limits
from taur_gym.traces.options import CAPACITIES, Options
from taur_gym.traces.selection import select
from taur_gym.traces.series import Series, Source
from taur_gym.traces.tables import names
from taur_gym.traces.trace import Trace


def assemble(sources: list[Source], options: Options) -> Trace:
    notes: list[str] = []
    sources = select(sources, options, notes)
    _check_alike(sources, options)
    rows = [(source, each) for source in sources for each in source.series]
    limits.check_grid(1, len(rows))
    timed = any(source.timed for source in sources)
    series = _on_one_clock(sources, options.frame_seconds if timed else None, notes)
    frame = options.frame_seconds
    if timed and not frame:
        frame = grid.frame_length([each for _, each in rows], notes)
    snr, fillings = grid.fill_grid(series, (timed and frame) or 1.0, timed)
    links = None
    if options.transmitter_axis:  # the transmitters have come this far as sub-bands
        links = snr.reshape(len(snr), snr.shape[2], -1, snr.shape[2])
        snr = np.einsum("fkuk->fku", links).reshape(len(snr), -1)
        rows = [_own_link(*row, *divmod(i, links.shape[2])) for i, row in enumerate(rows)]
    users = {
        user: _about_user(source, each, filling)
        for user, (source, each), filling in zip(_user_ids(rows), rows, fillings, strict=True)
    }
    about = [_about_source(source) for source in sources]
    shared = {
        key: value if all(each[key] == value for each in about) else None
        for key, value in about[0].items()
        if key in ("format", "column", "unit", "cqi_table", "direction", "cell")
    }
    notes = _notes_of(sources) + notes + _grid_notes(list(users.values()), len(snr) * len(users))
    return Trace(
        snr,
        tuple(users),
        includes_gap=sources[0].unit in CAPACITIES,
        frame_seconds=frame,
        name=names.listed((source.name for source in sources), 2),
        notes=tuple(map(printable, notes)),
        _details={**shared, "sources": about, "users": users},
        links=links,
    )


def _own_link(source: Source, series: Series, cell: int, user: int) -> tuple[Source, Series]:
    return source, dataclasses.replace(series, user=f"{cell}.{user}", snr=series.snr[:, cell])


def _check_alike(sources: list[Source], options: Options) -> None:
    if options.transmitter_axis and len(sources) > 1:
        raise InputError("Gains between all links must be one array. Join them along the frames.")
    cqi = [source.name for source in sources if source.unit in CAPACITIES]
    if 0 < len(cqi) < len(sources):
        raise InputError(
            f"CQI and bit/s/Hz ({names.listed(cqi, 3)}) include the SNR gap, unlike SINR, so they "
            "cannot share a trace. Choose one kind for all files with --column or --unit."
        )
    shapes = {source.series[0].snr.shape[1:]: source.name for source in sources}
    if len(shapes) > 1:
        counts = (f"{shape[0] if shape else 'none'} in {name}" for shape, name in shapes.items())
        raise InputError(
            f"The files have different numbers of sub-bands: {names.listed(counts, 3)}. "
            "Give files of one bandwidth."
        )
    untimed = [source.name for source in sources if not source.timed]
    if 0 < len(untimed) < len(sources) and not options.frame_seconds:
        raise InputError(
            f"Some files have times and others ({names.listed(untimed, 3)}) only count frames. "
            "Say how long a frame is with --frame-seconds."
        )


def _on_one_clock(
    sources: list[Source], frame_seconds: float | None, notes: list[str]
) -> list[Series]:
    """Every user's rows that count, with each group of overlapping sources starting at time 0."""
    kept = [[_rows_that_count(s, each, frame_seconds) for each in s.series] for s in sources]
    spans = [(min(e.time[0] for e in own), max(e.time[-1] for e in own)) for own in kept]
    origins = {}
    origin = end = -np.inf
    for start, stop in sorted(spans):
        origin = start if start > end else origin
        origins[start, stop], end = origin, max(end, stop)
    if len(set(origins.values())) > 1:
        notes.append("Files that do not overlap in time were shifted to start together.")
    return [
        dataclasses.replace(each, time=each.time - origins[span])
        for own, span in zip(kept, spans, strict=True)
        for each in own
    ]


def _rows_that_count(source: Source, series: Series, frame_seconds: float | None) -> Series:
    known = ~np.isnan(series.peak)
    if not known.all():
        series = series.only(slice(int(np.argmax(known)), None) if source.schema.idle else known)
    if frame_seconds and not source.timed:
        return dataclasses.replace(series, time=series.time * frame_seconds)
    return series


def _user_ids(rows: list[tuple[Source, Series]]) -> list[str]:
    """The sources' own ids, with a file's name before those that clash or in place of none."""
    ids = [each.user for _, each in rows]
    if len(ids) == 1:
        return ids
    named = [each.user for source, each in rows if not _is_one_file(source)]
    clash = len(set(named)) < len(named)
    for index, (source, each) in enumerate(rows):
        stem = PurePath(source.name.removesuffix(".gz")).stem
        if _is_one_file(source):
            ids[index] = stem
        elif clash:
            ids[index] = f"{stem}:{each.user}"
    return names.distinct(ids)


def _is_one_file(source: Source) -> bool:
    """Whether the source's only user has no id of its own."""
    return len(source.series) == 1 and not source.schema.user


def _about_user(source: Source, series: Series, filling: grid.Filling) -> dict[str, Any]:
    valid = series.snr[series.snr > 0]
    return {
        "source": source.name,
        "reports": series.reports,
        "mean_snr_db": float(10 * np.log10(valid).mean()) if len(valid) else None,
        "missing": int(np.count_nonzero(np.isnan(series.peak))),
        **dict(zip(("merged", "held_frames", "absent_frames"), filling, strict=True)),
    }


def _about_source(source: Source) -> dict[str, Any]:
    directions = {each.direction for each in source.series}
    return {
        "name": source.name,
        "format": source.schema.format,
        "column": names.listed(source.columns, 3 if source.schema.subbands else 12),
        "unit": source.unit,
        "cqi_table": source.cqi_table,
        "time_column": source.schema.time,
        "user_column": source.schema.user,
        "direction": directions.pop() if len(directions) == 1 else None,
        "cell": source.cell,
        "cells": source.cells,
    }


def _notes_of(sources: list[Source]) -> list[str]:
    """The sources' notes, each once, and with the source's name unless it holds for all."""
    counts = Counter(note for source in sources for note in dict.fromkeys(source.notes))
    return [
        note
        if count == len(sources)
        else f"{names.listed((s.name for s in sources if note in s.notes), 3)}: {note}"
        for note, count in counts.items()
    ]


def _grid_notes(users: list[dict[str, Any]], values: int) -> list[str]:
    sentences = {
        "missing": "Entries without a report were skipped: {count:,}.",
        "merged": "Reports averaged with another in the same frame: {count:,}.",
        "held_frames": "An earlier report is held in {count:,} of {values:,} values ({share}).",
        "absent_frames": (
            "A user is absent or out of coverage, at SNR 0, in {count:,} of {values:,} values "
            "({share})."
        ),
    }
    counts = {key: sum(user[key] for user in users) for key in sentences}
    return [
        sentences[key].format(count=count, values=values, share=_share(count / values))
        for key, count in counts.items()
        if count
    ]


def _share(fraction: float) -> str:
    return f"{fraction:.1%}" if fraction >= 0.001 else "under 0.1%"
