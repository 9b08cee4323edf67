"""Finding the separator, the header and the first data row from the first lines of a text."""

import csv
import dataclasses
import re
from collections import Counter

from taur_gym.support.errors import InputError
from taur_gym.traces import limits
from taur_gym.traces.tables import literals, names
from taur_gym.traces.tables.table import HEAD_ROWS, JUDGED_COLUMNS

SAMPLE_BYTES = 2**22
SPACES = " "
"""As a separator: any run of spaces and tabs."""

_COMMENT = re.compile(r"\s*(?:[#%]+|//)(?![A-Z/0]+[!?]|N/A) *")
_UNIT = re.compile(
    rf"[\[(].*[\])]|db\w?|lin(ear)?|cqi|%|\w+/\w+|[kmg]?bps|{'|'.join(names.SECONDS)}"
)
_TITLE = re.compile(r"(?i) (?:of|over|vs\.?|versus|against|per|for|by|and|in|at|from|-) |:")
_DETAIL_ROWS = 10


@dataclasses.dataclass(frozen=True)
class Dialect:
    """How a text is laid out."""

    separator: str
    header: list[str]
    """The name of each column, "" where it has none."""
    header_line: bytes
    """Empty if there is no header."""
    units: list[str]
    start: int
    """Where in the text the data begins."""
    filled: int
    """The most numbers in one of the first rows."""


def first_lines(text: bytes) -> list[bytes]:
    """The first whole lines of `text`, or the start of the first if that is very long."""
    lines = text[:SAMPLE_BYTES].split(b"\n", HEAD_ROWS)
    whole = len(text) <= SAMPLE_BYTES and len(lines) <= HEAD_ROWS
    return lines if whole else lines[:-1] or lines


def split(line: str, separator: str) -> list[str]:
    """The fields of one line."""
    if separator == SPACES:
        line = line.replace("\t", " ").strip()
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    if len(row) > limits.MAX_COLUMNS:
        raise InputError(
            f"It has a line of more than the limit of {limits.MAX_COLUMNS:,} fields. "
            "Save it with a row per frame, or as .npy."
        )
    return row


def sniff(text: bytes, notes: list[str], separator: str | None = None) -> Dialect:
    """The dialect of the table in `text`."""
    raw = first_lines(text)
    lines = [line.decode(errors="replace") for line in raw]
    if not "".join(lines).strip():
        raise InputError("It is empty.")
    sample = _Sample(lines, separator or _separator(lines))
    line, start = _header_and_start(sample)
    header, header_line, units = [""] * sample.width, b"", []
    if line is None:
        notes += _doubts(sample, start)
    else:
        header, header_line = _names(lines[line], sample.separator), raw[line]
        below = sample.rows[start] if start < len(lines) else []
        if sample.count(below, "text") and _is_units(below):
            units, start = below, start + 1
        if len(header) + 1 == sample.width and _has_row_numbers(sample.rows[start:]):
            header = ["", *header]
    rows = (sample.rows[index] for index in sample.valued)
    filled = max(sum(bool(cell) and ":" not in cell for cell in row) for row in rows)
    offset = sum(len(above) + 1 for above in raw[:start])
    return Dialect(sample.separator, header, header_line, units, offset, filled)


def _doubts(sample: "_Sample", start: int) -> list[str]:
    """Notes on what might have been meant otherwise in a table without a header."""
    doubts = []
    if above := [line for line in sample.lines[:start] if re.match(r"[^#%`]*\w", line)]:
        doubts.append(f"The line {above[-1][:40]!r} was skipped, as it does not fit as a header.")
    rows = (sample.lines[index] for index in sample.valued)
    if sample.separator == "," and all(re.fullmatch(r"-?\d+,\d+", row) for row in rows):
        doubts.append(
            "The comma was taken to separate two users. If it is a decimal comma, put a line "
            "with the column's name above the numbers."
        )
    return doubts


def _header_and_start(sample: "_Sample") -> tuple[int | None, int]:
    """The line of the header, if any, and the line after it or else the first of the data."""
    # Export details above a header can look like data, so a header with usual names may also come
    # after a few such rows. Among candidates the one that names the numeric columns best wins.
    best: tuple[tuple[int, ...], int] | None = None
    data: list[int] = []
    for index in range(len(sample.lines)):
        rank = sample.as_header(index, after_data=bool(data))
        if rank and (best is None or rank > best[0] or (rank == best[0] and not data)):
            best, data = (rank, index), []
        elif sample.is_data(index):
            data.append(index)
            if len(data) > _DETAIL_ROWS or not sample.may_be_detail(index):
                break
    return (best[1], best[1] + 1) if best else (None, (data or sample.valued)[0])


class _Sample:
    """The first lines as rows, with the width and the numeric columns that most of them have."""

    def __init__(self, lines: list[str], separator: str) -> None:
        self.lines, self.separator = lines, separator
        self.rows = [split(line, separator) for line in lines]
        kinds = [[literals.kind(cell) for cell in row[:JUDGED_COLUMNS]] for row in self.rows]
        valued = [i for i, row in enumerate(kinds) if "number" in row or "date" in row]
        valued = [i for i in valued if not _COMMENT.match(lines[i])] or valued
        if not valued:
            raise InputError("It has no rows of numbers.")
        self.width = Counter(len(self.rows[i]) for i in reversed(valued)).most_common(1)[0][0]
        self.valued = [i for i in valued if len(self.rows[i]) == self.width]
        tally = Counter((column, kind) for i in self.valued for column, kind in enumerate(kinds[i]))
        self._numeric = [
            column
            for column in range(min(self.width, JUDGED_COLUMNS))
            if tally[column, "number"] + tally[column, "date"] >= max(tally[column, "text"], 1)
        ]

    def count(self, row: list[str], *kinds: str) -> int:
        """How many cells of these kinds `row` has where the data has numbers."""
        cells = (row[column] for column in self._numeric if column < len(row))
        return sum(literals.kind(cell) in kinds for cell in cells if cell.strip())

    def is_data(self, index: int) -> bool:
        row = self.rows[index]
        if _COMMENT.match(self.lines[index]) and index not in self.valued:
            return False
        return self.count(row, "number", "date", "missing") > self.count(row, "text")

    def may_be_detail(self, index: int) -> bool:
        """Whether the line could be a label with a value, like "Rows,40"."""
        first, *others = self.rows[index]
        return literals.kind(first) == "text" and sum(map(bool, others)) <= 2

    def _is_misfit(self, index: int, known: int) -> bool:
        """Whether the line is no title, but a header that does not name every field once."""
        line, row = self.lines[index], self.rows[index]
        if _COMMENT.match(line) or _TITLE.search(line) or len(row) < 2:
            return False
        if len(row) + 1 == self.width and _has_row_numbers(self.rows[index + 1 :]):
            return known > 0 or '"' in line
        marked = sum(bool(re.search(r"\w[_(\[]\w", name)) for name in row)
        return max(known, marked) > 1 and any(map(names.quantity, row))

    def as_header(self, index: int, after_data: bool) -> tuple[int, ...] | None:
        """How good a header the line is, or None if it can be none."""
        row = _names(self.lines[index], self.separator)
        texts, values = self.count(row, "text"), self.count(row, "number", "date", "missing")
        if not texts:
            numbered = not after_data and _is_numbering(row, self.rows[index + 1 :])
            return (values, True, 0) if numbered else None
        known = sum(map(names.is_known, row[:JUDGED_COLUMNS]))
        misfit = not values and index + 1 in self.valued and self._is_misfit(index, known)
        if (2 * (texts + values) < len(self._numeric) and not misfit) or (
            not known and values > texts
        ):
            return None
        if after_data and (not known or values):
            return None
        prose = self.separator == SPACES or len(row) == 1 or _COMMENT.match(self.lines[index])
        if prose and len(row) != self.width and known < 3 and not misfit:
            return None
        return texts + values, not _is_units(row), not values, known, not _has_values(row)


def _separator(lines: list[str]) -> str:
    """The separator that lays the most values bare. A lone column gets one that it lacks."""
    for line in lines[:2]:
        if declared := re.fullmatch(r'"?sep=([\t,;|:])"?', line, re.IGNORECASE):
            return declared[1]
    lines = [line[:1000] for line in lines if line.strip()]
    uncommented = [line for line in lines if not _COMMENT.match(line)]
    lines = uncommented if any(re.search(r"\d", line) for line in uncommented) else lines

    def values(separator: str) -> list[int]:
        rows = [row for line in lines if len(row := split(line, separator)) > 1]
        return [sum(literals.kind(cell) in ("number", "date") for cell in row) for row in rows]

    alone = [line for line in lines if literals.kind(line.strip('"')) in ("number", "date")]
    counts = {separator: values(separator) for separator in ("\t", ";", "|", ",", SPACES)}
    rows = {separator: sum(map(bool, found)) for separator, found in counts.items()}
    enough = max(*rows.values(), len(alone)) / 2
    delimiters = [separator for separator in "\t;|," if rows[separator] > enough]
    if not delimiters:
        return SPACES if rows[SPACES] > max(enough, len(alone)) else ";"
    separator = max(delimiters, key=lambda separator: sum(counts[separator]))
    if separator == "," and len(alone) >= rows[","] and _has_decimal_commas(lines, alone):
        return ";"
    # Tabs that only line up columns, or that the header lacks, are white space like any other.
    uneven = len({line.count("\t") for line in lines}) > 1
    if separator == "\t" and uneven and len({len(line.split()) for line in lines}) == 1:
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
    cells = [literals.plain(cell) for cell in row if literals.kind(cell) != "missing"]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) >= len(cells) and not any(
        names.is_known(cell) and not _UNIT.fullmatch(cell) for cell in cells
    )


def _has_values(row: list[str]) -> bool:
    return any(re.search(r"\d[.,]\d|^\W*\d", cell) for cell in row)


def _has_row_numbers(rows: list[list[str]]) -> bool:
    """Whether `rows` start with 1, 2, 3, for which R writes no name into the header."""
    return [row[:1] for row in rows[:3]] == [["1"], ["2"], ["3"]] and all(
        row[0].isdecimal() for row in rows if row
    )


def _is_numbering(row: list[str], below: list[list[str]]) -> bool:
    """Whether `row` is a header like 0,1,2 or ,0,1,2, as pandas writes for unnamed columns."""
    numbers = row[1:] if row[:1] == [""] else row
    if numbers != list(map(str, range(len(numbers)))) or not numbers or not below:
        return False
    if numbers is not row:
        return [cells[:1] for cells in below[:2]] == [["0"], ["1"]]
    return all("." in cell for cells in below[:5] for cell in cells if cell)
