"""The reports of one user, before they are put on a grid."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from taur_gym.support.arrays import Bools, Floats, Ints
from taur_gym.traces.formats.schema import Schema


@dataclasses.dataclass(frozen=True)
class Series:
    """One user's rows in one cell, carrier and direction, in order of time."""

    user: str
    time: Floats
    """Seconds, or frames where the source has no clock."""
    snr: Floats
    """Linear; 0 where the user is out of coverage, and NaN where a row has no report.

    It is shaped `[rows]` or `[rows, subbands]`.
    """
    cell: str = ""
    carrier: str = ""
    direction: str | None = None

    @property
    def peak(self) -> Floats:
        """The SNR of each row on its best sub-band, which tells whether the row is a report."""
        return self.snr if self.snr.ndim == 1 else np.fmax.reduce(self.snr, axis=1)

    @property
    def reports(self) -> int:
        return int(np.count_nonzero(self.peak > 0))

    def only(self, rows: Bools | Ints | slice) -> "Series":
        """The rows that a mask, slice or order picks."""
        return dataclasses.replace(self, time=self.time[rows], snr=self.snr[rows])


@dataclasses.dataclass
class Source:
    """One file or array: its series, and what was understood about it."""

    name: str
    schema: Schema
    columns: list[str]
    unit: str
    series: list[Series]
    notes: list[str]
    cqi_table: str | None = None
    title: str = ""
    """The name of the array that the columns were cut from."""
    cell: str | None = None
    cells: list[str] = dataclasses.field(default_factory=list)

    @property
    def timed(self) -> bool:
        """Whether times are seconds, and not frames."""
        return bool(self.schema.time and self.schema.seconds)


def joined(parts: Sequence[Series]) -> Series:
    """The rows of all `parts` as one series, which is named like the first."""
    if len(parts) == 1:
        return parts[0]
    time = np.concatenate([part.time for part in parts])
    snr = np.concatenate([part.snr for part in parts])
    return dataclasses.replace(parts[0], time=time, snr=snr).only(np.argsort(time, kind="stable"))
