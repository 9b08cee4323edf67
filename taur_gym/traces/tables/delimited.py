"""Tables in text files. Only the columns that are asked for are parsed."""

import csv
import dataclasses
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.traces import limits
from taur_gym.traces.tables import literals, names, sniffing
from taur_gym.traces.tables.matrices import users_side
from taur_gym.traces.tables.table import HEAD_ROWS, RawTable

_BLOCK = 2**18
_MISSING = sorted({*literals.MISSING, *map(str.upper, literals.MISSING), "NaN"})
_THOUSANDS = re.compile(r"\s*-?(?!0)\d{1,3}[.,]\d{3}(?: ?[a-z]+)?\s*")
_TOTALS = re.compile(r"\W*(grand )?(totals?|sum|mean|average)\b", re.IGNORECASE)


def read_text(
    text: bytes, notes: list[str], users_in: str | None, separator: str | None = None
) -> "TextTable":
    """The table in UTF-8 `text`. Without `users_in`, a bare matrix has users on its short side."""
    text = _one_row_per_line(text)
    dialect = sniffing.sniff(text, notes, separator)
    if users_in is None and not dialect.header_line:
        lines = re.compile(rb"\w.*").finditer(text, dialect.start)
        users_in = users_side(len(list(islice(lines, dialect.filled))), dialect.filled, notes)
    if users_in == "rows":
        text = _turned(text, dialect)
        dialect = sniffing.sniff(text, [])
        if not dialect.header_line:
            header = [f"row{index}" for index in range(len(dialect.header))]
            dialect = dataclasses.replace(dialect, header=header)
    return TextTable(text, dialect, notes)


def _one_row_per_line(text: bytes) -> bytes:
    """`text` with spaces for the line breaks that a CSV parser finds within quotes."""
    if b'"' not in text or not any(line.count(b'"') % 2 for line in io.BytesIO(text)):
        return text
    lines, commas = text.split(b"\n"), bytes.maketrans(b"\t;|", b",,,")
    spelt = (line.translate(commas).decode("latin-1") + "\n" for line in lines)
    reader, rows = csv.reader(spelt, skipinitialspace=True, strict=True), []
    while (start := reader.line_num) < len(lines):
        try:
            next(reader)
            rows.append(b" ".join(lines[start : reader.line_num]))
        except csv.Error:  # a stray quote, which is no reason to join lines
            rows += lines[start : reader.line_num]
    return b"\n".join(rows)


def _turned(text: bytes, dialect: sniffing.Dialect) -> bytes:
    """The table with its rows as columns, and without a header that only numbers the frames."""
    lines = text[dialect.start :].decode().split("\n")
    rows = [sniffing.split(line, dialect.separator) for line in lines if not line.startswith("# ")]
    rows = [row for row in rows if any(row)]
    limits.check_grid(1, len(rows))
    if dialect.header_line and names.key(dialect.header[0]) in ("", "id", *names.USERS):
        rows = [[f"row{row[0]}" if row[0].isdecimal() else row[0], *row[1:]] for row in rows]
    turned = io.StringIO()
    writer = csv.writer(turned, delimiter="\t", lineterminator="\n")
    writer.writerows(
        [cell or "nan" for cell in cells] for cells in zip_longest(*rows) if any(cells)
    )
    return turned.getvalue().encode()


class TextTable(RawTable):
    """The table in UTF-8 `text`, without its titles, comments, blank rows and cut last line."""

    def __init__(self, text: bytes, dialect: sniffing.Dialect, notes: list[str]) -> None:
        self._separator = dialect.separator
        self._width = len(dialect.header)
        # pandas takes the width from the first line, so the body starts with one of its own.
        first = dialect.separator.join("x" * self._width).encode()
        self._body = b"\n".join([first, memoryview(text)[dialect.start :]])
        self._body = self._without_filler(self._body, dialect.header_line)
        self._drop_last_line(notes)
        head = [self._split(line) for line in sniffing.first_lines(self._body)[1:] if line.strip()]
        if not head:
            raise InputError("It has no rows of numbers.")
        padded = [(row + [""] * self._width)[: self._width] for row in head]
        super().__init__(dialect.header, pd.DataFrame(padded, dtype=object), notes)
        self.units = {c: u for c, u in zip(self.columns, dialect.units, strict=False) if u.strip()}
        marks = literals.decimal_marks(cell for row in head for cell in row[:64])
        if len(marks) == 1:
            self.decimal = marks.pop()
        elif not marks and self._separator == ";":
            self.decimal = "," if any("," in cell for row in head for cell in row) else None
        self._loaded = {}
        self.surplus = max(
            (i + 1 - self._width for i, c in enumerate(head[0]) if c.strip()), default=0
        )
        self._separators_per_row = len(head[0]) - 1
        self._checked, self._judged = False, set[str]()

    def load(self, values: Iterable[str], labels: Iterable[str] = ()) -> None:
        labels = set(labels)
        wanted = {column for column in (*values, *labels) if column not in self._loaded}
        if not wanted:
            return
        used = {i: column for i, column in enumerate(self.columns) if column in wanted}
        frame = self._parse(
            used,
            dtype={i: "category" for i, column in used.items() if column in labels},
            na_values={i: [""] if c in labels else _MISSING for i, c in used.items()},
        )
        if not self._checked and not self.ragged:
            self._check_widths(len(frame))
        self._loaded.update(frame.items())

    def spelt(self, column: str) -> pd.Series:
        return self._parse({self.columns.index(column): column}, dtype=str)[column]

    def numbers(self, column: str) -> Floats:
        values = super().numbers(column)
        if column not in self._judged and self.cells(column).dtype.kind not in "iu":
            self._judged.add(column)
            plain = (cell for cell in self.head(column) if not _THOUSANDS.fullmatch(cell))
            if not any(re.search(r"[.,](\d\d+|[1-9])$", cell) for cell in plain):
                return self._with_thousands(column, values)
        return values

    def _with_thousands(self, column: str, values: Floats) -> Floats:
        """`values` with 1.150 as a thousand and more, if the column also has a whole 900."""
        cells, finite = self.spelt(column).astype("category"), np.isfinite(values)
        marked = cells.str.fullmatch(_THOUSANDS.pattern, na=False).to_numpy(dtype=bool)
        whole = np.unique(values[finite & ~marked])
        if not marked.any() or np.any(whole % 1) or np.abs(values[finite]).max() >= 1000:
            return values
        rising = np.count_nonzero(marked) > 5 and np.all(np.diff(values[marked]) >= 0)
        is_clock = names.is_time(column) or names.mentions_time(column) or rising
        padded = np.any(np.round(values[marked] * 1000) % 10 == 0)  # nobody pads 1.150 but not 900
        if len(whole) > (0 if is_clock else 2) and (padded or whole.max() > 99):
            self.replace(column, values := np.where(marked, np.round(values * 1000), values))
            self.notes.append(f"The marks in column {column} were read as thousands separators.")
        elif is_clock and self._separator == ";" and not self.decimal:
            self.notes.append(
                f"The points in column {column} were read as decimal points. If they are thousands "
                "separators, save the file without them."
            )
        return values

    def _parse(self, used: dict[int, str], **how: object) -> pd.DataFrame:
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                return pd.read_csv(
                    io.BytesIO(self._body),
                    sep=r"\s+" if self._separator == sniffing.SPACES else self._separator,
                    header=0,
                    names=range(self._width),
                    index_col=False,
                    usecols=list(used),
                    keep_default_na=False,
                    skipinitialspace=True,
                    decimal="," if self.decimal == "," != self._separator else ".",
                    **how,
                ).rename(columns=used)
        except pd.errors.ParserError as error:
            raise InputError(f"It is not a table ({error}). Look for a stray quote.") from error

    def _split(self, line: bytes) -> list[str]:
        return sniffing.split(line.decode(errors="replace"), self._separator)

    def _without_filler(self, body: bytes, header: bytes) -> bytes:
        """`body` without comments, code fences, rows of bare separators and repeated headers."""
        blank = rb'[ \t"%s]*' % re.escape(self._separator.encode())
        repeated = b"|" + re.escape(header) if re.search(b"[A-Za-z]", header) else b""

        def kept(match: re.Match[bytes]) -> bytes:
            line = match["comment"]  # or a row that starts with #N/A, or with a user named #1
            fields = self._split(line) if line and line != header else [""]
            is_row = len(fields) == self._width > 1 and not re.match(r"[#%]+( |$)", fields[0])
            return (
                match[0] if is_row or (fields[0] and fields[0].lower() in literals.MISSING) else b""
            )

        # The search is slow, and needless unless some line starts as filler does.
        starts = np.isin(range(256), list(b'#%` \t"\n' + self._separator.encode() + header[:1]))
        firsts = (b[np.flatnonzero(b[:-1] == ord("\n")) + 1] for b in _blocks(body, overlap=1))
        if not any(starts[codes].any() for codes in firsts):
            return body
        filler = rb"\n(?![-\d]|\Z)(?:(?P<comment>[#%%].*)|```.*|%s%s)(?=\n|\Z)" % (blank, repeated)
        return re.sub(filler, kept, body)

    def _drop_last_line(self, notes: list[str]) -> None:
        """Leave out a last line that is a total, or that a killed program did not finish."""
        ended = self._body.endswith(b"\n")
        tail = self._body[-sniffing.SAMPLE_BYTES :].removesuffix(b"\n").rsplit(b"\n", HEAD_ROWS)[1:]
        if len(tail) < 2:
            return
        *above, last = map(self._split, tail)
        short = len(last) < min(self._width, *map(len, above))
        if not ended and not short:
            fields = [row[-1].strip() for row in above if row]
            short = tail[-1].count(b'"') % 2 == 1 or _is_unfinished(last[-1].strip(), fields)
        if _TOTALS.match(" ".join(last)) and not any(_TOTALS.match(" ".join(r)) for r in above):
            notes.append("The last row is a total and was left out.")
        elif short:
            notes.append("The last line is cut short and was left out.")
        else:
            return
        self._body = self._body[: -len(tail[-1]) - ended]

    def _check_widths(self, rows: int) -> None:
        """Refuse a row whose fields do not line up with the header, since they would be misread."""
        spaces = self._separator == sniffing.SPACES
        if spaces:  # the starts of fields, of which the very first is missed
            gaps = (block <= ord(" ") for block in _blocks(self._body, overlap=1))
            found = sum(np.count_nonzero(gap[:-1] > gap[1:]) for gap in gaps) - rows
        else:
            found = sum(np.count_nonzero(b == ord(self._separator)) for b in _blocks(self._body))
        even = found == self._width - 1 + rows * self._separators_per_row
        lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(self._body), "utf-8", "replace")
        if spaces:
            lines = (line.replace("\t", " ").strip() for line in lines)
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        named = [i + 1 for i, column in enumerate(self.columns) if column not in self.unnamed]
        least = max(named, default=self._width)
        for number, row in enumerate(islice(reader, 1, HEAD_ROWS if even else None), 1):
            if 0 < len(row) < least or "".join(row[self._width :]).strip():
                remedy = "Mend or remove the row."
                if spaces and len(row) < least and re.search("[A-Za-z]{3}", "".join(row)):
                    remedy = "If it is a console's message, export the program's metrics as CSV."
                elif number == 1:
                    remedy = "If all rows do, make the header name each of their fields, in order."
                if len(row) > self._width and re.search(r"[\[{] *[-\d.]+ [-\d]", " ".join(row)):
                    remedy = f"It {literals.LIST_ADVICE}."
                raise InputError(
                    f"Data row {number:,} has {len(row)} fields where the table has "
                    f"{self._width}: {self._separator.join(row)[:80]!r}. {remedy}"
                )
        self._checked = True


def _blocks(text: bytes, overlap: int = 0) -> Iterator[NDArray[np.uint8]]:
    """`text` in pieces that stay in the processor's cache."""
    codes = np.frombuffer(text, dtype=np.uint8)
    return (codes[start : start + _BLOCK + overlap] for start in range(0, len(codes), _BLOCK))


def _is_unfinished(field: str, others: list[str]) -> bool:
    """Whether a last field, which no line end follows, is less complete than those above it."""
    if re.fullmatch(r"[-+]?[\d.,]*\d([.,]|[eE][-+]?|[eE][-+]0)", field):
        return not any(other.endswith(field[-2:].lstrip("0123456789")) for other in others)

    def decimals(cell: str) -> int:
        return len(re.sub(r"^[^.,]*", "", cell))

    return len(others) > 2 and all(
        len(field) < len(other) and (field in ("", "-") or decimals(field) < decimals(other))
        for other in others
    )
