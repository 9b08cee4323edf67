"""What each column of a table stands for."""

import dataclasses
import re
from collections.abc import Callable, Sequence

from taur_gym.support.arrays import Bools, Floats
from taur_gym.traces.tables import names
from taur_gym.traces.tables.table import RawTable
from taur_gym.traces.tables.timestamps import in_seconds


@dataclasses.dataclass(frozen=True)
class Measure:
    """A column that measures the channel, with what is known about it."""

    column: str
    unit: str | None = None
    direction: str | None = None


@dataclasses.dataclass(frozen=True)
class Schema:
    """How to read a table. Columns are given by name, and None means that there is none."""

    format: str
    channels: Sequence[Measure]
    """The columns to choose from, by the caller's options or else SINR and downlink first."""
    time: str | None = None
    """Without it, a user's rows are its frames."""
    seconds: Callable[[RawTable, str], Floats] | None = in_seconds
    """Reads `time`. None if that column counts frames."""
    refine: Callable[[Floats, list[str]], Floats] | None = None
    """Corrects the sorted times of one user, and may add a note."""
    user: str | None = None
    """Without it, each channel that is chosen is a user."""
    nobody: str = ""
    """What `user` holds in rows that belong to no user."""
    cell: str | None = None
    carrier: str | None = None
    link: str | None = None
    """The column that says DL or UL."""
    stream: str | None = None
    """The column that numbers a user's MIMO streams, whose reports of one instant are averaged."""
    wide: bool = False
    """Whether users are named after their columns."""
    subbands: bool = False
    """Whether the channels are the sub-bands of each user."""
    subband: str | None = None
    """The column that numbers sub-bands, where each has a row of its own."""
    blank: Callable[[RawTable, Floats], Bools] | None = None
    """Given a channel's values, finds those that only stand for "no report"."""
    idle: bool = False
    """Whether a row without a report shows that its user is still there."""
    pooled: bool = False
    """Whether the users of all cells are replayed unless the caller chooses one."""
    cqi_table: str = "64qam"
    cqi_hint: str = ""
    """What the writer is known to do, where its file does not show the table."""

    @property
    def labels(self) -> tuple[str | None, ...]:
        """The columns that deal the rows out among series."""
        return self.user, self.cell, self.carrier, self.link, self.stream

    @property
    def temporary_ids(self) -> bool:
        """Whether a phone may come back under another id, as it does under a new RNTI."""
        return bool(re.search("rnti|tmsi|^id$", names.key(self.user or "")))

    @property
    def users_within_cells(self) -> bool:
        """Whether a user's id is unique only within its cell, as an RNTI is."""
        return bool(self.cell and self.user and "rnti" in names.key(self.user))


def channels(table: RawTable, **known: tuple[str, str | None]) -> list[Measure]:
    """Those of the columns `key=(unit, direction)` that `table` has."""
    found = {table.find(key): facts for key, facts in known.items()}
    return [Measure(column, *facts) for column, facts in found.items() if column]


def channel_named(table: RawTable, column: str) -> Measure:
    """The channel in `column`, going by its name alone."""
    return Measure(column, names.unit(table.described(column)), names.direction(column))


def link_column(table: RawTable) -> str | None:
    """The column that starts with DL and UL. Any other word in it is refused later."""
    for column in table.columns[:64]:
        cells = [cell.lower() for cell in table.head(column, 20)]
        if sum(cell in ("dl", "ul", "downlink", "uplink") for cell in cells) > 0.75 * len(cells):
            return column
    return None
