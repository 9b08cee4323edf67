"""Finding the clock of a general table."""

import functools
from collections.abc import Callable

import numpy as np

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.support.shell import quoted
from taur_gym.traces.options import Options
from taur_gym.traces.tables import names
from taur_gym.traces.tables.table import JUDGED_COLUMNS, RawTable
from taur_gym.traces.tables.timestamps import read_seconds, unix_unit


def time_column(table: RawTable, options: Options) -> str | None:
    """The finest time, or else a column that runs like one, or else a counter of frames."""
    free = [c for c in table.columns if c not in options.columns]
    link = options.direction or next(filter(None, map(names.direction, options.columns)), "dl")
    free.sort(key=lambda column: names.direction(column) not in (None, link))
    if times := [c for c in free if (names.is_time(c) or table.holds_dates(c)) and table.head(c)]:
        times = [c for c in times if not any(_is_fraction(table, c, of=other) for other in times)]
        running = [c for c in times if table.holds_dates(c) or _runs(table.head_numbers(c))]
        if running or not any(_is_unnamed_time(table, c) for c in free[:JUDGED_COLUMNS]):
            return max(
                running or times, key=lambda c: (len({*table.head(c)}), names.key(c) != "date")
            )
    if time := next((c for c in free[:JUDGED_COLUMNS] if _is_unnamed_time(table, c)), None):
        return time
    counter = table.find(*names.COUNTERS[: names.COUNTERS.index("index")])
    return counter if counter and counter in free and table.head(counter) else None


def reader(table: RawTable, time: str | None) -> Callable[[RawTable, str], Floats] | None:
    """What reads the column `time` as seconds, or None if it counts frames."""
    if not time:
        return read_seconds
    if counts_frames(table, time):
        return None
    fractions = (c for c in table.columns[:JUDGED_COLUMNS] if _is_fraction(table, c, of=time))
    fraction = next(fractions, None)
    return functools.partial(_with_fraction, fraction=fraction) if fraction else read_seconds


def is_clock(table: RawTable, column: str) -> bool:
    """Whether `column` tells the time or counts, and so is no user's channel."""
    return (
        names.is_time(column)
        or counts_frames(table, column)
        or table.holds_dates(column)
        or (names.mentions_time(column) and _runs(table.head_numbers(column)))
    )


def counts_frames(table: RawTable, column: str) -> bool:
    return names.key(column) in names.COUNTERS or _is_row_number(table, column)


def refuse_among_channels(table: RawTable, columns: list[str]) -> None:
    """Refuse to replay as a user a column at either end that runs like a clock or a counter."""
    ends = dict.fromkeys([*columns[:2], columns[-1]])
    suspects = [column for column in ends if _ticks(table.numbers(column))]
    if len(suspects) == len(ends):
        return
    for column in suspects:
        if not names.is_one_user(column) and not names.quantity(column):
            raise InputError(
                f"Column {column!r} rises like a clock. If it is one, say --time-column "
                f"{quoted(column)}; if it is a user, say --time-column none."
            )


def note_unused(table: RawTable, others: list[str]) -> None:
    """Point out a column that may be the clock of a table which is read without one."""
    for column in others[:JUDGED_COLUMNS]:
        if names.is_other_measurement(column) or names.mentions_user_id(column):
            continue
        values = table.head_numbers(column)
        ticking = _ticks(values) and np.any(np.diff(values) != 1)
        if names.mentions_time(column) or (ticking and 4 * len(set(values)) > len(values)):
            table.notes.append(
                f"Each row was taken for a frame. If column {column} is the clock, say "
                f"--time-column {quoted(column)}."
            )
            return


def _is_fraction(table: RawTable, column: str, of: str) -> bool:
    """Whether `column`, like nanosec, starts over just where the seconds in `of` go on."""
    unit = names.time_unit(column)
    if not unit or unit >= 1 or column == of or not names.is_time(column):
        return False
    parts, seconds = table.head_numbers(column) * unit, np.array(table.head(of))
    if not 1 < len(parts) == len(seconds) or not 0 <= parts.min() <= parts.max() < 1:
        return False
    setbacks, turns = np.diff(parts) < 0, seconds[1:] != seconds[:-1]
    return bool(setbacks.any() and turns[setbacks].all() and not turns.all())


def _with_fraction(table: RawTable, time: str, fraction: str) -> Floats:
    table.notes.append(f"Column {fraction} was added to the seconds of column {time}.")
    return read_seconds(table, time) + read_seconds(table, fraction)


def _is_unnamed_time(table: RawTable, column: str) -> bool:
    """Whether `column` runs like a clock, and its name or the size of Unix times agrees."""
    if (
        names.quantity(column)
        or names.is_other_measurement(column)
        or names.mentions_user_id(column)
    ):
        return False
    mentioned = names.mentions_time(column)
    if not mentioned and not any(len(cell) > 9 for cell in table.head(column, 3)):
        return False
    values = table.head_numbers(column)
    return _runs(values) and (mentioned or (len(set(values)) > 2 and bool(unix_unit(values))))


def _runs(values: Floats) -> bool:
    """Whether `values` rise, apart from rows out of order and the start of another user's."""
    steps = np.diff(values)
    return int(np.sum(steps > 0)) >= max(1, 4 * int(np.sum(steps < 0)))


def _ticks(values: Floats) -> bool:
    steps = np.diff(np.nan_to_num(values, posinf=0, neginf=0).clip(-1e30, 1e30))
    if len(steps) < 5:
        return False
    rising = steps.min() >= 0 and np.count_nonzero(steps) > 1
    usual = np.median(steps)
    return bool(rising or (usual > 0 and np.isclose(steps, usual, atol=0).mean() > 0.75))


def _is_row_number(table: RawTable, column: str) -> bool:
    """Whether `column` is the index that pandas and R write first, under a blank name."""
    if column != table.columns[0] or table.unnamed & set(table.columns[:2]) != {column}:
        return False
    return len(table.columns) > 1 and all(map(str.isdecimal, table.head(column)))
