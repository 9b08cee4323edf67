"""Keeping users' names as plain text in terminals, plots and spreadsheets."""

import csv
import io
from collections.abc import Iterable, Mapping


def printable(text: object) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def plot_label(text: object) -> str:
    """`text` as Matplotlib must be given it: not mathematics, and not hidden from a legend."""
    label = printable(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def csv_text(rows: Iterable[Mapping[str, object]]) -> str:
    """A CSV table of `rows` in which no text is taken for a formula. None is an empty cell."""
    table = list(rows)
    columns = list(dict.fromkeys(column for row in table for column in row))
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(map(csv_cell, columns))
    writer.writerows([csv_cell(row.get(column)) for column in columns] for row in table)
    return output.getvalue()


def csv_cell(value: object) -> object:
    """`value` as a spreadsheet must be given it, so that text is not taken for a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
