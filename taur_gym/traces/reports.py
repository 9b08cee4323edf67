"""From a table and its layout to the series of reports in it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from taur_gym.arrays import Floats, Ints
from taur_gym.errors import InputError
from taur_gym.traces import limits, names, units
from taur_gym.traces.layout import Channel, Layout, channel_named
from taur_gym.traces.options import UNITS, Options
from taur_gym.traces.series import Series, Source
from taur_gym.traces.table import Table

ONLY_USER = "0"
"""The id of the user of a one-user log."""


def read_reports(name: str, table: Table, layout: Layout, options: Options) -> Source:
    """All series in `table`, in every cell and direction."""
    values = _channel_values(table, layout, options)
    unit = _unit(table, values, options)
    time = _time(table, layout)
    snr = {c: units.linear_snr(table, c.column, column, unit) for c, column in values.items()}
    series: list[Series] = []
    unplaced = 0
    for (user, cell, carrier, link), rows in _groups(table, layout, len(time)):
        placed = np.isfinite(time[rows])
        if layout.user and user in ("", layout.nobody):
            placed[:] = False
        if not placed.all():
            unplaced += sum(np.count_nonzero(v[rows[~placed]] > 0) for v in snr.values())
            rows = rows[placed]
        if not len(rows):
            continue
        if layout.user and names.key(layout.user).endswith("rnti") and layout.cell:
            user = f"{cell}:{user}"  # an RNTI is unique only within its cell
        if link and not names.direction(link):
            raise InputError(f"Column {layout.link!r} holds {link!r}, which is neither DL nor UL.")
        rows = _in_time_order(rows, time, layout)
        times = time[rows]
        for channel, column in snr.items():
            direction = names.direction(link) or channel.direction
            own = channel.column if layout.wide else user or ONLY_USER
            series.append(Series(own, times, column[rows], cell, carrier, direction))
    if unplaced:
        table.notes.append(f"Reports without a time or a user were left out: {unplaced:,}.")
    if not any(each.reports for each in series):
        raise _no_reports(list(values))
    if not layout.wide:
        series.sort(key=lambda each: names.natural(each.user))
    columns = [channel.column for channel in values]
    timed = bool(layout.time and layout.seconds)
    return Source(
        name, layout.format, columns, unit, layout.time, layout.user, timed, layout.idle, series,
        table.notes,
    )  # fmt: skip


def _no_reports(channels: list[Channel]) -> InputError:
    return InputError(
        f"It has no SNR or CQI report: every value of {names.listed(c.column for c in channels)} "
        "is missing or out of coverage. Use another recording, or another --column."
    )


def _channel_values(table: Table, layout: Layout, options: Options) -> dict[Channel, Floats]:
    """The values of the best channel that has any, or of one channel per user in a wide table."""
    channels = list(layout.channels)
    if options.columns:
        known = {channel.column: channel for channel in channels}
        asked = dict.fromkeys(table.named(name, "--column") for name in options.columns)
        channels = [known.get(column) or channel_named(table, column) for column in asked]
        if len(channels) > 1 and not layout.wide:
            raise InputError("Only a wide table has a column per user. Give one --column.")

    def rank(channel: Channel) -> tuple[bool, ...]:
        return (
            bool(options.direction) and channel.direction not in (None, options.direction),
            (channel.unit == "cqi") != (options.unit == "cqi"),
            bool(options.unit) and channel.unit not in (None, options.unit),
            not options.direction and channel.direction == "ul",
        )

    ranks = {channel: () if options.columns else rank(channel) for channel in channels}
    wanted = sorted(set(ranks.values()))
    if options.unit or options.direction:  # never fall back on what the caller ruled out
        wanted = wanted[:1]
    labels = [c for c in (layout.user, layout.cell, layout.carrier, layout.link) if c]
    empty: list[Channel] = []
    for place in wanted:
        best = [channel for channel in channels if ranks[channel] == place]
        if len(best) > 1 and not layout.wide:
            raise InputError(
                f"Several columns could hold the channel: {names.listed(c.column for c in best)}. "
                "Choose with --column" + ("." if layout.user else ", once for each user.")
            )
        table.load([c.column for c in best] + [layout.time] * bool(layout.time), labels)
        values = {channel: table.numbers(channel.column) for channel in best}
        if layout.blank:
            values = {c: np.where(layout.blank(table, v), np.nan, v) for c, v in values.items()}
        if not all(np.isnan(column).all() for column in values.values()):
            if empty:
                table.notes.append(f"{empty[0].column} is empty, so {best[0].column} was read.")
            elif not options.direction:
                _note_other_direction(table, best[0], channels)
            return values
        empty += best
    raise _no_reports(empty)


def _note_other_direction(table: Table, taken: Channel, channels: list[Channel]) -> None:
    for other in channels:
        if {taken.direction, other.direction} == {"dl", "ul"}:
            table.notes.append(
                f"Column {taken.column} was taken; --direction {other.direction} "
                f"takes {other.column}."
            )
            return


def _unit(table: Table, values: dict[Channel, Floats], options: Options) -> str:
    stated = {names.unit(table.units.get(c.column, "")) or c.unit for c in values}
    known = sorted(unit for unit in stated if unit)
    if len(known) > 1:
        raise InputError(
            f"Its columns are in different units: {', '.join(UNITS[unit] for unit in known)}. "
            "Choose columns of one unit with --column."
        )
    if options.unit and known and known != [options.unit]:
        table.notes.append(
            f"The values were read as {UNITS[options.unit]}, as --unit says, "
            f"although the source says {UNITS[known[0]]}."
        )
    by_name = {channel.column: column for channel, column in values.items()}
    return options.unit or (known[0] if known else units.infer_unit(by_name, table.notes))


def _time(table: Table, layout: Layout) -> Floats:
    """The time of each row, in seconds or in frames."""
    if layout.time and layout.seconds:
        return layout.seconds(table, layout.time)
    if layout.time:
        counts = table.numbers(layout.time)
        known = np.unique(counts[np.isfinite(counts)])
        if (odd := np.isin(counts, known[(known % 1 != 0) | (np.abs(known) > 2**53)])).any():
            problem = "does not count frames. Name a column of time with --time-column"
            raise table.fault(layout.time, int(np.argmax(odd)), problem)
        return counts / max(np.gcd.reduce(np.diff(known).astype(np.int64)), 1)
    owners = [layout.user, layout.link, layout.carrier]
    if layout.user and names.key(layout.user).endswith("rnti"):
        owners.append(layout.cell)
    rows = pd.Series(np.zeros(table.length))
    keys = [table.labels(column)[0] for column in owners if column]
    return np.asarray(rows.groupby(keys).cumcount() if keys else rows.index, dtype=np.float64)


def _groups(table: Table, layout: Layout, length: int) -> Iterator[tuple[list[str], Ints]]:
    """The rows of each combination of user, cell, carrier and direction."""
    codes = np.zeros(length, dtype=np.int64)
    combinations: list[list[str]] = [[]]
    for column in (layout.user, layout.cell, layout.carrier, layout.link):
        if column is None:
            combinations = [[*labels, ""] for labels in combinations]
            continue
        places, labels = table.labels(column)
        codes *= len(labels)
        codes += places
        codes, found = pd.factorize(codes)
        if len(found) > limits.MAX_LABELS:
            raise InputError(
                f"Column {column!r} splits it into more than the limit of {limits.MAX_LABELS:,} "
                "series. Name the column of users with --user-column."
            )
        pairs = (divmod(code, len(labels)) for code in found)
        combinations = [[*combinations[old], labels[new]] for old, new in pairs]
    order = np.argsort(codes.astype(np.min_scalar_type(len(combinations))), kind="stable")
    return zip(combinations, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True)


def _in_time_order(rows: Ints, time: Floats, layout: Layout) -> Ints:
    """`rows` sorted by time, unless that would shuffle separate runs into one another."""
    times = time[rows]
    setbacks = np.flatnonzero(times[1:] < times[:-1])
    if not len(setbacks):
        return rows
    order = np.argsort(times, kind="stable")
    # Sorting rows that are merely out of order parts about as many neighbours as there are
    # setbacks. Sorting runs that cover the same time parts nearly all.
    if np.count_nonzero(np.diff(order) != 1) > 4 * len(setbacks):
        raise InputError(
            f"Column {layout.time!r} starts over in data row {rows[setbacks[0] + 1] + 1:,}, as if "
            "there were several runs or users. Split the file, name the users with --user-column, "
            "or say --time-column none to replay the rows as they stand."
        )
    return rows[order]
