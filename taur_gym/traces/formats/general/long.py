"""Telling which column of a general table deals its rows out among several series."""

import dataclasses
import re

import numpy as np

from taur_gym.support.errors import InputError
from taur_gym.support.shell import quoted
from taur_gym.traces.formats.general.rows import Rows
from taur_gym.traces.formats.schema import Schema
from taur_gym.traces.options import Options
from taur_gym.traces.tables import literals, names
from taur_gym.traces.tables.table import JUDGED_COLUMNS, RawTable


def user_column(table: RawTable) -> str | None:
    """The column that has a usual name for users."""
    if user := table.find(*names.USERS):
        labels = [literals.label(cell) for cell in table.head(user)]
        measured = sum(bool(re.fullmatch(r"-?\d+[.,]\d+|-\d+", label)) for label in labels)
        if labels and (not measured or any(map(names.quantity, table.columns))):
            return user  # and not one user of a wide table, called "phone"
    if not any(map(names.quantity, table.columns)) and not table.find(*names.PLAIN_VALUES):
        return None
    user = table.find(*names.PERHAPS_USERS)  # unless it names each row
    return user if user and len(set(table.labels(user)[0])) < len(table.cells(user)) else None


def with_hidden_series(
    table: RawTable, schema: Schema, others: list[str], options: Options
) -> Schema:
    """`schema` with the column of users or sub-bands that only the values reveal, if any.

    Where the values suggest such a column and its name does not, the table is refused.
    """
    several = schema.wide and len(schema.channels) > 1
    if several and not schema.time:
        return schema
    hinted = [column for column in others if names.mentions_user_id(column)]
    plain = [c for c in others if not names.is_other_measurement(c) and not names.quantity(c)]
    plain = list(dict.fromkeys([*hinted, *plain]))[:JUDGED_COLUMNS]
    rows = Rows(table, schema, hinted)
    if rows.share_times and len(schema.channels) == 1:
        bands = (c for c in plain if names.is_subband_index(c) and rows.fills_grid(rows.codes(c)))
        if band := next(bands, None):
            schema = dataclasses.replace(schema, subband=band)
            rows = Rows(table, schema, hinted)
    plain = [c for c in plain if c in hinted or not names.is_link_state(c)]
    if rows.users > 1:
        if rows.share_times and not options.cell_column:
            _refuse_hidden_cells(rows, [column for column in plain if column not in hinted])
        return schema
    if options.user_column:
        return schema
    if several and not options.columns:
        plain += [channel.column for channel in schema.channels[:JUDGED_COLUMNS]]
    if not rows.share_times:
        plain = [] if several else [c for c in plain if not np.any(table.head_numbers(c) % 1)]
    unlikely = [] if several else [c for c in others[:JUDGED_COLUMNS] if c not in plain]
    unlikely = [c for c in unlikely if not names.quantity(c) and _has_few_labels(table, c)]
    table.load([*plain, *unlikely])
    for column in [*plain, *unlikely]:
        codes = rows.codes(column)
        if not codes.any():
            continue
        if column in hinted and not several and rows.meet(codes):
            return dataclasses.replace(schema, user=column, wide=False)
        named = "id" in names.words(column)
        labelling = named or table.is_text(column)
        advice = f"--user-column {quoted(column)}"
        if (
            rows.clearly_dealt_by(codes, named)
            if column in unlikely
            else rows.dealt_by(codes, column in hinted, labelling)
        ):
            raise InputError(
                f"Column {column!r} may tell users apart. If it does, say {advice}"
                f"{' and name the channel with --column' if several else ''}; "
                "if not, say --user-column none."
            )
        if column in hinted:
            table.notes.append(
                f"Column {column} changes, but its ids never report together, so they were taken "
                f"for one user; {advice} parts them."
            )
        elif column in plain and not several and rows.suggest_users(codes, labelling):
            table.notes.append(
                f"All rows were taken for one user. If column {column} names users, say {advice}."
            )
    return schema


def _has_few_labels(table: RawTable, column: str) -> bool:
    cells = table.head(column)
    return 1 < len(set(cells)) <= len(cells) / 4 and not np.any(table.head_numbers(column) % 1)


def _refuse_hidden_cells(rows: Rows, columns: list[str]) -> None:
    """Refuse to merge users who have the same id in different cells or runs."""
    for column in columns:
        codes = rows.codes(column)
        if rows.parts_ties(codes) and (names.mentions_cell(column) or rows.are_smoother_by(codes)):
            raise InputError(
                f"Its users report several times at once, and column {column!r} tells these "
                f"reports apart. If it names cells or runs, say --cell-column "
                f"{quoted(column)}; to average them, say --cell-column none."
            )
