"""Columns of time, as seconds."""

import functools
import re
import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.traces.tables import literals, names
from taur_gym.traces.tables.table import RawTable

_DAY = 86_400.0
_SPREADSHEET_1970 = 25_569
_DOUBTFUL_STEP = 20
"""Whole numbers this far apart are more often milliseconds than seconds."""
_FIRST_THOUSAND_ROWS = 200_000
"""In which a clock reaches 1,000, if each tick has a row for each of 200 users."""
_ZONE_HOURS = {
    **{"utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"mez": 1, "mesz": 2},
}


def read_seconds(table: RawTable, column: str, unit: float | None = None) -> Floats:
    """The times in `column`. `unit` is the format's, in seconds, if the file states no other."""
    cells = table.cells(column)
    if cells.dtype.kind == "m":
        return cells.dt.total_seconds().to_numpy(dtype=np.float64)
    if cells.dtype.kind == "M":
        return _since_1970(pd.to_datetime(cells, utc=True))
    if table.holds_dates(column):
        return _of_text(table, column)
    values = _clock_numbers(table, column)
    first = values[np.isfinite(values[:1000]).nonzero()[0]].clip(-1e30, 1e30)
    stated, unix = names.time_unit(table.described(column)), unix_unit(first)
    if stated and unix and stated > unix * 2:
        raise _unknown_unit(column, "holds Unix times in another unit than it states")
    if scale := stated or unix:
        return values * scale
    if first.size and 36_526 < np.median(first) < 73_051 and _are_days(first):
        return np.round((values - _SPREADSHEET_1970) * _DAY)  # a spreadsheet's years 2000 to 2099
    if first.size and not np.isnan(_of_digits(first)).any():
        return _of_digits(values)
    if unit is None:
        _doubt_seconds(table, column, first)
    return values if unit in (None, 1) else values * unit


in_seconds = functools.partial(read_seconds, unit=1.0)


def read_ticks(table: RawTable, column: str, unit: float) -> Floats:
    """The numbers in `column` as times in the caller's `unit`, whatever the file says."""
    if table.holds_dates(column):
        raise InputError(
            f"Column {column!r} holds dates, which have no unit. Leave out --time-unit."
        )
    return _clock_numbers(table, column).clip(-1e30, 1e30) * unit


def unix_unit(values: Floats) -> float | None:
    """The unit in which `values` are Unix times since 2004, if there is a usual one."""
    typical = float(np.median(values)) if values.size else 0.0
    fitting = (unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 1.1e9 < typical * unit < 4e9)
    return next(fitting, None) if values.size and values.min() > 0.99 * typical else None


def _clock_numbers(table: RawTable, column: str) -> Floats:
    values = table.numbers(column)
    if (row := _lost_thousand(values[:_FIRST_THOUSAND_ROWS])) is not None:
        raise table.fault(
            column,
            row,
            "seems to be a thousand and more, with its separator taken for a decimal mark. Use the "
            "original file, saved without thousands separators, or say --time-column none",
        )
    return values


def _lost_thousand(values: Floats) -> int | None:
    """The row at which a clock goes 900, 950, 1, 1.05, as when a spreadsheet has read 1.000 as 1.

    A clock that only starts again, for another user or round, keeps the size of its steps.
    """
    rows = np.flatnonzero(np.abs(values) < 1e30)
    ticks = values[rows]
    if not (falls := np.flatnonzero(ticks[1:] < ticks[:-1] / 10) + 1).size:
        return None
    before, after = (np.unique(part) for part in np.split(ticks, falls[:2])[:2])
    if before[-1] >= 1000 or np.any(before % 1) or after[0] < 1 or len(after) < 2:
        return None
    steps, later = np.diff([*before, 1000 * after[0]]), np.median(np.diff(after))
    goes_on = steps[-1] <= 10 * max(steps[:-1], default=np.inf)
    return int(rows[falls[0]]) if goes_on and later < np.median(steps) / 100 else None


def _doubt_seconds(table: RawTable, column: str, first: Floats) -> None:
    """Refuse to take for seconds the numbers that would make an unlikely clock."""
    steps = np.sort(np.diff(np.unique(first)))
    if not steps.size:
        return
    step, typical = steps[(len(steps) - 1) // 2], np.median(first)
    if step >= _DOUBTFUL_STEP or typical > 4e9 or (typical > 3e4 and step < 2e-4):
        raise _unknown_unit(
            column,
            f"states no unit, and steps of {step:,.6g} from {first[0]:.15g} may not be seconds",
        )
    if step >= 2:
        table.notes.append(
            f"Column {column} states no unit and was read as seconds; --time-unit takes another."
        )


def _unknown_unit(column: str, doubt: str) -> InputError:
    return InputError(
        f"Column {column!r} {doubt}. Say what it counts with --time-unit: s, ms, us, ns, d, or a "
        "length like 10us."
    )


def _are_days(values: Floats) -> bool:
    """Whether `values` are whole seconds when taken as days, and odd numbers otherwise."""
    seconds, decimals = (np.abs(x - np.round(x)).max() for x in (values * _DAY, values * 1e4))
    return bool(seconds < 0.05 and decimals >= 1e-3)


def _of_digits(values: Floats) -> Floats:
    """Numbers like 20240102101500 as dates, with NaN for all others."""
    fitting = (values > 2e13) & (values < 2.1e13)
    seconds = np.full(len(values), np.nan)
    digits = pd.Series(values[fitting].astype(np.int64)).astype(str)
    seconds[fitting] = _parsed(digits, "%Y%m%d%H%M%S") + values[fitting] % 1
    return seconds


def _since_1970(dates: pd.Series) -> Floats:
    return (dates.dt.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _of_text(table: RawTable, column: str) -> Floats:
    codes, uniques = pd.factorize(table.cells(column))
    text = pd.Series(uniques).astype(str).str.strip()
    missing = text.str.lower().isin(literals.MISSING).to_numpy()
    text = text.str.replace(r"(:\d\d),(?=\d)", r"\1.", regex=True).mask(missing)
    text, offsets = _without_zones(text, column)
    first = text.dropna().iloc[0].lower()
    of_day = re.fullmatch(rf"(\d+ days? )?{literals.CLOCK}", first)
    readings = [_times_of_day(text)] if of_day else _dates(text)
    # Of day-first and month-first, the reading that understands the most, then the shortest one.
    seconds = min(readings, key=lambda s: (np.isnan(s).sum(), np.ptp(np.nan_to_num(s[~missing]))))
    if (unread := np.isnan(seconds) & ~missing).any():
        row = int(np.argmax(codes == np.argmax(unread)))
        raise table.fault(column, row, "is not a time like the others. Correct or remove the row")
    if any(np.ptp(other[~missing] - seconds[~missing]) > 1 for other in readings):
        table.notes.append(
            "The dates could be day-first or month-first; the shorter span was taken."
        )
    seconds = np.append(seconds - offsets, np.nan)[codes]
    if of_day:
        day = table.find("date")
        if day and day != column and table.holds_dates(day):
            return seconds + _of_text(table, day)
        known = ~np.isnan(seconds)
        seconds[known] = np.unwrap(seconds[known], period=_DAY)  # past midnight
    return seconds


def _without_zones(text: pd.Series, column: str) -> tuple[pd.Series, Floats | float]:
    """`text` without weekdays and names of zones, and the seconds that each is ahead of UTC."""
    if not re.search("[A-Za-z]{3}", text.dropna().iloc[0]):
        return text, 0.0
    text = text.str.replace(f"(?i)^{literals.WEEKDAY}", "", regex=True)
    year_last = rf"(?i)^({literals.MONTH}) +(\d+) (\d+:.*) (\d{{4}})$"
    text = text.str.replace(year_last, r"\1 \2 \4 \3", regex=True)
    parts = text.str.extract(rf"(?i)^(.*:.*?) ?({literals.ZONE})$")
    zones = parts[1].str.lower().str.strip("()")
    hours = {zone: _hours_ahead(zone) for zone in zones.dropna().unique()}
    if len(hours) > 1 and None in hours.values():
        raise InputError(
            f"Column {column!r} changes between the zones {names.listed(map(str.upper, hours))}. "
            "Write their offsets, like +02:00, or use one zone."
        )
    offsets = zones.map(hours).to_numpy(dtype=np.float64, na_value=np.nan)
    return parts[0].fillna(text), np.nan_to_num(offsets) * 3600


def _hours_ahead(zone: str) -> float | None:
    if offset := re.fullmatch(r"\w+([-+])(\d\d?):?(\d\d)?", zone):
        return float(f"{offset[1]}1") * (int(offset[2]) + int(offset[3] or 0) / 60)
    return _ZONE_HOURS.get(zone)


def _times_of_day(text: pd.Series) -> Floats:
    pattern = r"(?i)^(?:(\d+) days? )?(?:(\d+):)??(\d+):(\d\d(?:\.\d+)?) ?([ap]m)?$"
    parts = text.str.replace(r"(?i)^(\d+:\d\d)( ?[ap]m)?$", r"\1:00\2", regex=True)
    parts = parts.str.extract(pattern)
    days, hours, minutes, seconds = parts.iloc[:, :4].astype(float).to_numpy().T
    half = parts[4].str.lower().map({"am": 0.0, "pm": 12.0}).to_numpy(dtype=np.float64)
    hours = np.where(np.isnan(half), np.nan_to_num(hours), hours % 12 + half)
    return np.nan_to_num(days) * _DAY + hours * 3600 + minutes * 60 + seconds


def _dates(text: pd.Series) -> list[Floats]:
    """Each way to read `text` as dates, with NaN where it fails."""
    text = text.str.replace(r"[_ ](\d\d)[.:-](\d\d)[.:-](\d\d)", r" \1:\2:\3", regex=True)
    first = text.dropna().iloc[0]
    if re.match(r"\d{4}", first):
        text = text.str.replace(r"^(\d{4})[./](\d+)[./]", r"\1-\2-", regex=True)
        return [_parsed(text, "ISO8601")]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        formats = {day: guess_datetime_format(first, dayfirst=day) for day in (True, False)}
    readings = {day: _parsed(text, spelt or "mixed", day) for day, spelt in formats.items()}
    fewest = min(np.isnan(seconds).sum() for seconds in readings.values())
    readings = {day: s for day, s in readings.items() if np.isnan(s).sum() == fewest}
    for day, seconds in readings.items():  # writers leave out a fraction or a time that is zero
        other = np.isnan(seconds) & text.notna().to_numpy()
        other[other] = [literals.kind(cell) == "date" for cell in text[other]]
        seconds[other] = _parsed(text[other], "mixed", day)
    return list(readings.values())


def _parsed(text: pd.Series, spelt: str, dayfirst: bool = False) -> Floats:
    dates = pd.to_datetime(text, format=spelt, dayfirst=dayfirst, utc=True, errors="coerce")
    return _since_1970(dates)
