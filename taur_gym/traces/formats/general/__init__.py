"""The schema of a table in no particular format: long, wide, or the log of one user.

Names suggest what the columns are, and their values must bear it out. Real doubt is an error that
names the option which settles it.
"""

import dataclasses

import numpy as np

from taur_gym.support.arrays import Bools, Floats
from taur_gym.support.errors import InputError
from taur_gym.traces.formats.general import clock, long, wide
from taur_gym.traces.formats.schema import Schema, channel_named, link_column
from taur_gym.traces.options import Options
from taur_gym.traces.tables import names
from taur_gym.traces.tables.table import RawTable

_RSRP_DBM = (-156, -30)


def infer_schema(table: RawTable, options: Options) -> Schema:
    _allow_surplus_fields(table)
    time = table.chosen(options.time_column, "--time-column", clock.time_column(table, options))
    user = table.chosen(options.user_column, "--user-column", long.user_column(table))
    cell = table.chosen(options.cell_column, "--cell-column", table.find(*names.CELLS))
    carrier, link = table.find(*names.CARRIERS), link_column(table)
    cell, carrier = (None if c == user else c for c in (cell, carrier))
    taken = (time, user, cell or table.find(*names.CELLS), carrier, link)
    rest = [c for c in table.columns if c not in taken and not clock.is_clock(table, c)]
    measured = [table.named(name, "--column") for name in options.columns]
    if not measured and options.unit == "efficiency":
        measured = [column for column in rest if "efficiency" in names.key(column)]
    measured = measured or _named_channels(rest)
    if measured and all(map(names.direction, measured)):  # the links lie side by side
        link = None
    bands = wide.subband_columns(table, measured, rest, options, time)
    is_wide = False
    if bands:
        measured = bands
    elif user:
        measured = measured or [c for c in rest if names.key(c) in names.PLAIN_VALUES]
    elif measured:
        is_wide = len(measured) > 1 and (bool(options.columns) or wide.one_per_user(measured, rest))
        is_wide = is_wide or not all(map(names.quantity, measured))
    else:
        measured, is_wide = wide.user_columns(table, rest, time), True
    if not measured:
        raise InputError(
            "No column is named as a SINR, SNR or CQI. Name the one that holds the channel with "
            f"--column. The columns are: {names.listed(table.columns, 60)}."
        )
    others = [column for column in rest if column not in measured]
    if is_wide and not (options.users_in or options.columns):
        wide.refuse_ids(table, measured)
    if not (time or options.time_column):
        if (is_wide or bands) and not options.columns:
            clock.refuse_among_channels(table, measured)
        clock.note_unused(
            table, [c for c in table.columns if c in others or names.mentions_time(c)]
        )
    schema = Schema(
        "",
        [channel_named(table, column) for column in measured],
        time=time,
        seconds=clock.reader(table, time),
        user=user,
        cell=cell,
        carrier=carrier,
        link=link,
        wide=is_wide,
        subbands=bool(bands),
        blank=None if is_wide or bands else _unmeasured,
    )
    if is_wide and not (options.users_in or options.columns):
        wide.doubt_subbands(table, measured, options)
        wide.note_unproven_users(table, measured)
    schema = long.with_hidden_series(table, schema, others, options)
    kind = "long table" if schema.user else "wide table" if is_wide else "one-user log"
    return dataclasses.replace(schema, format=kind)


def _named_channels(columns: list[str]) -> list[str]:
    """The columns named for a measure of the channel, but not a neighbour cell's if others are."""
    measured = [column for column in columns if names.quantity(column)]
    return [column for column in measured if "neigh" not in names.key(column)] or measured


def _unmeasured(table: RawTable, values: Floats) -> Bools:
    """The zeros of rows whose RSRP is 0 dBm too, as loggers write while the modem is silent."""
    zeros = values == 0
    powers = (column for column in table.columns if "rsrp" in names.key(column))
    for column in powers if zeros.any() else ():
        if table.cells(column).dtype.kind in "iuf":
            rsrp = table.numbers(column)
            if np.any(rsrp < _RSRP_DBM[1]) and np.any(rsrp == 0) and zeros[rsrp == 0].all():
                return rsrp == 0
    return np.zeros_like(zeros)


def _allow_surplus_fields(table: RawTable) -> None:
    """Accept rows longer than the header if an RSRP in its last column shows that none moved."""
    last = table.columns[-1]
    if table.surplus > 0 and "rsrp" in names.words(last):
        values = table.head_numbers(last)
        if values.size and _RSRP_DBM[0] <= values.min() <= values.max() <= _RSRP_DBM[1]:
            table.ragged = True
            table.notes.append(
                f"The rows have {table.surplus} more fields than the header names. They were left "
                f"out, as column {last} shows that the others are in place."
            )
