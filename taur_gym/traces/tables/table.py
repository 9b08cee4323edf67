"""A table of named columns, read as numbers or labels on demand."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.traces.options import NONE
from taur_gym.traces.tables import literals, names

HEAD_ROWS, JUDGED_COLUMNS = 200, 64


class RawTable:
    """The columns of a DataFrame. A subclass may hold only the first rows until `load`."""

    def __init__(self, header: Sequence[object], frame: pd.DataFrame, notes: list[str]) -> None:
        given = [literals.label(name) for name in header]
        self.columns = names.distinct(name or f"col{index}" for index, name in enumerate(given))
        self.unnamed = {
            column for column, name in zip(self.columns, given, strict=True) if not name
        }
        self.notes = notes
        self.title = ""
        """The name of the array that the columns were cut from."""
        self.links = False
        """Whether it was cut from gains between all links, with a column for each transmitter."""
        self.units: dict[str, str] = {}
        """The units that stand below a column's name or beside its numbers."""
        self.decimal: str | None = None
        self.ragged = False
        """Whether rows may have more or fewer fields than the header, at their end."""
        self.surplus = 0
        """How many more fields the first row has than the header."""
        self._loaded = {c: cells for c, (_, cells) in zip(self.columns, frame.items(), strict=True)}
        self._first = dict(self._loaded)
        self._by_key = {names.key(column): column for column in reversed(self.columns)}

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, notes: list[str]) -> Self:
        """The table of a caller's DataFrame, with its index as columns if that says anything."""
        if isinstance(frame.columns, pd.MultiIndex):
            frame = frame.set_axis([" ".join(map(str, name)) for name in frame.columns], axis=1)
        elif isinstance(frame.columns, pd.RangeIndex) and frame.columns.start == 0:
            frame = frame.add_prefix("col")
        if any(frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        elif frame.index.dtype.kind in "Mmf":
            frame = frame.reset_index(names="time", allow_duplicates=True)
        return cls(list(frame.columns), frame.reset_index(drop=True), notes)

    @property
    def length(self) -> int:
        """The number of rows, once a column is loaded."""
        return len(next(iter(self._loaded.values())))

    def find(self, *keys: str) -> str | None:
        """The column with the first of these keys (see `names.key`) that any column has."""
        return next((self._by_key[key] for key in keys if key in self._by_key), None)

    def has(self, *keys: str) -> bool:
        return all(key in self._by_key for key in keys)

    def named(self, name: str, option: str) -> str:
        """The column that the caller means by `name`."""
        if column := name if name in self._first else self.find(names.key(name)):
            return column
        raise InputError(
            f"It has no column {name!r}. Give {option} one of: {names.listed(self.columns, 60)}."
        )

    def chosen(self, given: str | None, option: str, found: str | None) -> str | None:
        """The column that the caller gave as `option`, or else the one that was found."""
        if given is None:
            return found
        return None if given.lower() == NONE else self.named(given, option)

    def head(self, column: str, rows: int = HEAD_ROWS) -> list[str]:
        """The cells in the first rows of `column` that are not missing, as text."""
        cells = map(str, self._first[column].array[:rows])
        return [cell.strip() for cell in cells if literals.plain(cell) not in literals.MISSING]

    def holds_dates(self, column: str) -> bool:
        if self._first[column].dtype.kind in "iuf":
            return False
        cells = self.head(column, 9)
        return 2 * sum(literals.kind(cell) == "date" for cell in cells) > len(cells)

    def described(self, column: str) -> str:
        """The name of `column` together with any unit that was given apart from it."""
        return f"{column} {self.units.get(column, '')}"

    def load(self, values: Iterable[str], labels: Iterable[str] = ()) -> None:
        """Get these columns ready in one pass, which is faster than asking for each."""

    def cells(self, column: str) -> pd.Series:
        self.load([column])
        return self._loaded[column]

    def spelt(self, column: str) -> pd.Series:
        """The cells of `column` as text, with any leading zeros."""
        return self.cells(column).astype(str)

    def replace(self, column: str, cells: ArrayLike) -> None:
        """Put other cells into `column`, where its writer is known to misplace them."""
        self._loaded[column] = pd.Series(cells)

    def drop_nested(self) -> None:
        """Leave out the columns whose cells are lists or records."""
        nested = [
            column
            for column, cells in self._loaded.items()
            if cells.dtype == object and not all(map(pd.api.types.is_hashable, cells.array))
        ]
        channels = nested if nested == self.columns else [*filter(names.quantity, nested)]
        if channels:
            raise InputError(f"Column {channels[0]}, of lists or records, {literals.LIST_ADVICE}.")
        self.columns = [column for column in self.columns if column not in nested]
        self._by_key = {k: column for k, column in self._by_key.items() if column not in nested}

    def head_numbers(self, column: str) -> Floats:
        """The numbers among the first cells of `column`."""
        values = []
        for cell in self.head(column):
            with contextlib.suppress(ValueError):
                values.append(literals.number(cell, self.decimal)[0])
        return np.array(values, dtype=np.float64).clip(-1e30, 1e30)

    def is_text(self, column: str) -> bool:
        """Whether `column` holds words and not one number."""
        cells = self.cells(column)
        if cells.dtype.kind in "iufc":
            return False
        kinds = {literals.kind(str(cell)) for cell in cells.dropna().unique()}
        return "number" not in kinds and bool(kinds - {"missing"})

    def numbers(self, column: str) -> Floats:
        """The values of `column`, NaN where one is missing. A complex one gives its magnitude."""
        cells = self.cells(column)
        if cells.dtype.kind in "iuf":
            return cells.to_numpy(dtype=np.float64, na_value=np.nan)
        if cells.dtype.kind == "c":
            self.units[column] = "complex"
            return np.abs(cells.to_numpy(dtype=np.complex128))
        codes, uniques = pd.factorize(cells)
        spelt = uniques.tolist()
        marks = literals.decimal_marks(cell for cell in spelt if isinstance(cell, str))
        mark = None if len(marks) > 1 else next(iter(marks), self.decimal)
        values = np.full(len(spelt) + 1, np.nan)
        for code, cell in enumerate(spelt):
            try:
                if isinstance(cell, float):
                    values[code] = cell
                    continue
                values[code], unit = literals.number(str(cell), mark)
                if unit and unit != names.key(self.units.setdefault(column, unit)):
                    raise ValueError(f"is not in {self.units[column]}. Use one unit throughout")
            except ValueError as error:
                raise self.fault(column, int(np.argmax(codes == code)), str(error)) from None
        return values[codes]

    def labels(self, column: str) -> tuple[NDArray[np.integer], list[str]]:
        """For each row its place in a list of the column's labels, where "" is a missing one."""
        self.load((), [column])
        cells = self._loaded[column].astype("category").cat
        spelt = [*map(literals.label, cells.categories), *[""] * self._loaded[column].hasnans]
        places, labels = pd.factorize(np.array(spelt, dtype=object))
        return places.astype(np.min_scalar_type(len(labels)))[cells.codes], list(labels)

    def fault(self, column: str, row: int, problem: str) -> InputError:
        """The error for one cell."""
        cell = str(self.cells(column).iloc[row])[:60]
        return InputError(f"In data row {row + 1:,} of column {column!r}, {cell!r} {problem}.")
