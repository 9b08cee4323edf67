"""What the values of a table show about a column that may hold the ids of users."""

import numpy as np
import pandas as pd

from taur_gym.support.arrays import Floats, Ints
from taur_gym.traces.formats.schema import Schema
from taur_gym.traces.tables.table import RawTable

_LARGEST = 1e9
"""Values beyond this are placeholders."""


def levels_differ(codes: Ints, values: Floats) -> bool:
    """Whether `values` vary more between the labels than within them."""
    known = np.abs(values) < _LARGEST
    series = pd.Series(values[known])
    within = series - series.groupby(codes[known]).transform("mean")
    return bool(2 * within.var() < series.var())


class Rows:
    """The rows of a table, one known series after another and each in order of time."""

    def __init__(self, table: RawTable, schema: Schema, ids: list[str]) -> None:
        self._table, self._timed = table, bool(schema.time)
        known = [schema.user, schema.link, schema.carrier, schema.subband]
        owners = [column for column in (*known, schema.user and schema.cell) if column]
        channel = schema.channels[0].column
        table.load(
            filter(None, [schema.time, channel]), [*owners, *ids, *filter(None, [schema.cell])]
        )
        series = np.zeros(table.length, dtype=np.int64)
        for column in owners:
            places, labels = table.labels(column)
            series = pd.factorize(series * len(labels) + places)[0]
        self.users = len(table.labels(schema.user)[1]) if schema.user else 1
        time = np.arange(table.length, dtype=np.float64)
        if schema.time and table.holds_dates(schema.time):
            time = pd.factorize(table.cells(schema.time))[0].astype(np.float64)
        elif schema.time:
            time = table.numbers(schema.time).clip(-1e30, 1e30)
        self._order = np.lexsort((time, series))
        self._series, self._time = series[self._order], time[self._order]
        self._channel = channel
        fresh = (np.diff(self._time) != 0) | (np.diff(self._series) != 0)
        self._instants = np.append(0, np.cumsum(fresh))
        self.share_times = 3 * np.count_nonzero(~fresh) >= table.length

    def codes(self, column: str) -> Ints:
        """For each row the number of its label in `column`."""
        return pd.factorize(
            self._table.cells(column).to_numpy()[self._order], use_na_sentinel=False
        )[0]

    def parts_ties(self, codes: Ints) -> bool:
        """Whether rows share times, but hardly any with the same one of a few labels."""
        labels = codes.max() + 1
        distinct = len(pd.unique(self._instants * labels + codes))
        few = 2 * labels <= len(codes) or not self._instants[-1]
        return bool(self.share_times and few and distinct > 0.95 * len(codes))

    def fills_grid(self, codes: Ints) -> bool:
        """Whether nearly every instant has one row for each label."""
        return self.parts_ties(codes) and len(codes) > 0.9 * (self._instants[-1] + 1) * (
            codes.max() + 1
        )

    def meet(self, codes: Ints) -> bool:
        """Whether the labels report at the same times or take turns."""
        switches = self._switches(codes)
        together = np.count_nonzero((np.diff(codes) != 0) & (np.diff(self._instants) == 0))
        return bool(
            3 * together >= len(codes) or switches >= max(codes.max() + 2, 0.1 * len(codes))
        )

    def dealt_by(self, codes: Ints, hinted: bool, labelling: bool) -> bool:
        """Whether `codes` split the rows as the ids of users would."""
        labels, switches = codes.max() + 1, self._switches(codes)
        if self.parts_ties(codes) or (hinted and (switches > labels or not self._timed)):
            return True
        if 2 * labels > len(codes):
            return False
        if switches <= labels:
            blocks = np.arange(len(codes)) * labels // len(codes)
            if self._timed or not np.array_equal(codes, blocks):
                return False
            long = len(codes) >= 10 * labels
            return labelling or (long and self._jumps_between(codes))
        steady = self._steady(codes)
        if 2 * switches > len(codes) and steady:
            return True
        lively = self._alternate(codes) and not self._grade(codes)
        return (lively or steady) and self.are_smoother_by(codes)

    def clearly_dealt_by(self, codes: Ints, labelling: bool) -> bool:
        """The same for a column whose name speaks against ids: the channel must show it too."""
        if 4 * (codes.max() + 1) > len(codes) or not self._alternate(codes):
            return False
        orderly = (
            (labelling and not self._grade(codes)) or self.parts_ties(codes) or self._steady(codes)
        )
        return orderly and self.are_smoother_by(codes)

    def suggest_users(self, codes: Ints, labelling: bool) -> bool:
        """Whether `codes` might be ids, on evidence that is too weak for a refusal."""
        return self._alternate(codes) and (labelling or self.are_smoother_by(codes))

    def _alternate(self, codes: Ints) -> bool:
        """Whether a few labels change from row to row more often than states of a link do."""
        return 2 * (codes.max() + 1) <= len(codes) < 3 * self._switches(codes)

    def are_smoother_by(self, codes: Ints) -> bool:
        """Whether the channel jumps between labels, but resumes where each label left off."""
        values = self._values()
        known = np.abs(values) < _LARGEST
        values, codes, series = values[known], codes[known], self._series[known]
        jumps = np.abs(np.diff(values))[(np.diff(codes) != 0) & (np.diff(series) == 0)]
        order = np.lexsort((codes, series))
        resumed = (
            (np.diff(codes[order]) == 0) & (np.diff(series[order]) == 0) & (np.diff(order) > 1)
        )
        steps = np.abs(np.diff(values[order]))[resumed]
        return len(steps) > 3 and bool(steps.mean() < 0.5 * jumps.mean())

    def _values(self) -> Floats:
        return self._table.numbers(self._channel)[self._order].clip(-_LARGEST, _LARGEST)

    def _jumps_between(self, codes: Ints) -> bool:
        """Whether each block of rows has a level of its own, to which the channel jumps."""
        steps = pd.Series(self._values()).diff().abs()[1:]
        jumps = steps[np.diff(codes) != 0].mean() > 2 * steps.mean()
        return bool(jumps) and levels_differ(codes, self._values())

    def _grade(self, codes: Ints) -> bool:
        """Whether the labels only cut the channel's range into classes, like good and poor."""
        pairs = pd.DataFrame({"value": self._values(), "code": codes}).dropna().drop_duplicates()
        values, labels = pairs.sort_values("value").to_numpy().T
        cuts = np.flatnonzero(np.diff(labels))
        if not 0 < len(cuts) <= codes.max() or len(values) < 8:
            return False
        # Between users that lie apart the values thin out, and at a threshold they do not.
        spans = values[5:] - values[:-5]
        around = spans[(cuts - 2).clip(0, len(spans) - 1)]
        return bool(np.median(around) < 2 * np.median(spans))

    def _switches(self, codes: Ints) -> int:
        return int(np.count_nonzero((np.diff(codes) != 0) & (np.diff(self._series) == 0)))

    def _steady(self, codes: Ints) -> bool:
        """Whether each label reports at a pace of its own, and hardly pauses for the others."""
        gaps = pd.Series(self._time).groupby([self._series, codes]).diff()
        usual = gaps.groupby(codes).transform("median")
        paced = gaps[(gaps - usual).abs() <= 0.3 * usual]
        return bool(len(paced) > 0.8 * gaps.count() and paced.sum() > 0.7 * gaps.sum())
