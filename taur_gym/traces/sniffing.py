"""Finding the separator, the header and the first data row from the first lines of a text."""

import csv
import dataclasses
import re
from collections import Counter

from taur_gym.errors import InputError
from taur_gym.traces import limits, names, spelling

SPACES = " "
"""As a separator: any run of spaces and tabs."""

_COMMENT = re.compile(r"\s*(?:[#%]+|//)(?![A-Z/0]+[!?]|N/A) *")
_UNIT = re.compile(
    rf"[\[(].*[\])]|db\w?|lin(ear)?|cqi|%|\w+/\w+|[kmg]?bps|{'|'.join(names.SECONDS)}"
)
_JUDGED_COLUMNS = 64


@dataclasses.dataclass(frozen=True)
class Shape:
    """How a text is laid out."""

    separator: str
    header: list[str]
    """The name of each column, "" where it has none."""
    header_line: int | None
    units: list[str]
    start: int
    """The first line of data."""


def split(line: str, separator: str) -> list[str]:
    """The fields of one line."""
    if separator == SPACES:
        line = line.replace("\t", " ").strip()
    if line.count(separator) > limits.MAX_COLUMNS * (20 if separator == SPACES else 1):
        raise InputError(
            f"It has a line of more than the limit of {limits.MAX_COLUMNS:,} fields. "
            "Save it with a row per frame, or as .npy."
        )
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def sniff(lines: list[str]) -> Shape:
    """The shape of the table that begins with `lines`."""
    separator = _separator(lines)
    rows = [split(line, separator) for line in lines]
    kinds = [[spelling.kind(cell) for cell in row[:_JUDGED_COLUMNS]] for row in rows]
    commented = [bool(_COMMENT.match(line)) for line in lines]
    valued = [i for i, row in enumerate(kinds) if "number" in row or "date" in row]
    valued = [i for i in valued if not commented[i]] or valued
    if not valued:
        raise InputError("It has no rows of numbers.")
    width = Counter(len(rows[i]) for i in reversed(valued)).most_common(1)[0][0]
    valued = [i for i in valued if len(rows[i]) == width]
    tally = Counter((column, kind) for i in valued for column, kind in enumerate(kinds[i]))
    numeric = [
        column
        for column in range(min(width, _JUDGED_COLUMNS))
        if tally[column, "number"] + tally[column, "date"] >= max(tally[column, "text"], 1)
    ]

    def count(row: list[str], *wanted: str) -> int:
        """How many cells of these kinds `row` has where the data has numbers."""
        return sum(spelling.kind(row[c]) in wanted for c in numeric if c < len(row) and row[c])

    # A header is the row of names that fits the numeric columns best. Rows of data end the search
    # once there are more of them than export details could account for.
    best: tuple[tuple[int, ...], int, list[str]] | None = None
    data: list[int] = []
    for index, line in enumerate(lines):
        row = _names(line, separator)
        words, values = count(row, "text"), count(row, "number", "date", "missing")
        known = sum(names.is_known(cell) for cell in row[:_JUDGED_COLUMNS])
        numbered = not data and _is_numbering(row, rows[index + 1 :])
        if numbered or (words and (words >= values or (known and not data))):
            filled = sum(bool(row[c].strip()) for c in numeric if c < len(row))
            fits = len(row) == width or (known > 1 and not commented[index]) or known > 2
            fits = fits or (not commented[index] and 1 < len(row) and separator != SPACES)
            rank = (filled, not _is_units(row), known, not data)
            if fits and 2 * filled >= len(numeric) and (known or not data):
                if best is None or rank > best[0] or (rank == best[0] and not _has_values(line)):
                    best, data = (rank, index, row), []
                    continue
        if index in valued or (values > words and not commented[index]):
            data += [index] * (values > words or best is not None)
        if len(data) > (0 if best and best[0][2] > 1 else 10):
            break
    if best is None:
        return Shape(separator, [""] * width, None, [], data[0] if data else valued[0])
    _, header_line, header = best
    below = rows[header_line + 1] if header_line + 1 < len(rows) else []
    units = below if count(below, "text") and _is_units(below) else []
    return Shape(separator, header, header_line, units, header_line + 1 + bool(units))


def _separator(lines: list[str]) -> str:
    """The separator that lays the most values bare. A lone column gets one that it lacks."""
    for line in lines[:2]:
        if declared := re.fullmatch(r'"?sep=(.)"?', line, re.IGNORECASE):
            return declared[1]
    lines = [line for line in lines if not _COMMENT.match(line)] or lines
    lines = [line[:2000] for line in lines if line.strip()]

    def values(separator: str) -> list[int]:
        rows = [row for line in lines if len(row := split(line, separator)) > 1]
        return [sum(spelling.kind(cell) in ("number", "date") for cell in row) for row in rows]

    alone = [line for line in lines if spelling.kind(line.strip('"')) in ("number", "date")]
    counts = {separator: values(separator) for separator in ("\t", ";", "|", ",", SPACES)}
    rows = {separator: sum(map(bool, found)) for separator, found in counts.items()}
    enough = max(*rows.values(), len(alone)) / 2
    delimiters = [separator for separator in "\t;|," if rows[separator] > enough]
    if not delimiters:
        return SPACES if rows[SPACES] > max(enough, len(alone)) else ";"
    separator = max(delimiters, key=lambda separator: sum(counts[separator]))
    if separator == "," and len(alone) >= rows[","] and _has_decimal_commas(lines, alone):
        return ";"
    aligned = (
        all("\t\t" in line for line in lines[1:])
        and len(set(map(str.count, lines, "\t" * len(lines)))) > 1
    )
    spaced_header = "\t" not in lines[0] and len(lines[0].split()) == len(lines[-1].split())
    if (
        separator == "\t"
        and (aligned or spaced_header)
        and len({len(line.split()) for line in lines}) == 1
    ):
        return SPACES
    return separator


def _has_decimal_commas(lines: list[str], numbers: list[str]) -> bool:
    """Whether lines like 12,5 are one column and not two columns of whole numbers."""
    above = lines[: lines.index(numbers[0])]
    if above:
        return "," not in above[-1]
    return not any("." in line for line in numbers) and any(
        re.search(r"^-0,|,0\d", line) for line in numbers
    )


def _names(line: str, separator: str) -> list[str]:
    """The fields of `line` if it is a header, which may be marked as a comment."""
    if comment := _COMMENT.match(line):
        line = line[comment.end() :]
    if separator == SPACES:
        line = re.sub(r"\s+(?=[\[(])", "", line)
    return split(line, separator)


def _is_units(row: list[str]) -> bool:
    cells = [spelling.plain(cell) for cell in row if spelling.kind(cell) != "missing"]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) >= len(cells) and not any(
        names.is_known(cell) and not _UNIT.fullmatch(cell) for cell in cells
    )


def _has_values(line: str) -> bool:
    return bool(re.search(r"\d[.,]\d+\b|\s-?\d", line))


def _is_numbering(row: list[str], below: list[list[str]]) -> bool:
    """Whether `row` is a header like 0,1,2 or ,0,1,2, as pandas writes for unnamed columns."""
    numbers = row[1:] if row[:1] == [""] else row
    if numbers != list(map(str, range(len(numbers)))) or not numbers or not below:
        return False
    if numbers is not row:
        return [cells[:1] for cells in below[:2]] == [["0"], ["1"]]
    return all("." in cell for cells in below[:5] for cell in cells if cell)
