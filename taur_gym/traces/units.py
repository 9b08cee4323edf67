"""Values in any unit as linear power ratios."""

from collections.abc import Mapping

import numpy as np

from taur_gym.support.arrays import Floats, from_db, snr_of
from taur_gym.support.cqi import CQI_EFFICIENCY
from taur_gym.support.errors import InputError
from taur_gym.support.limits import MAX_SNR
from taur_gym.traces.options import CAPACITIES, UNITS
from taur_gym.traces.tables import names
from taur_gym.traces.tables.table import RawTable

_MAX_DB = 10 * float(np.log10(MAX_SNR))
_RANGES = {"db": (-_MAX_DB, _MAX_DB), "linear": (0.0, MAX_SNR), "cqi": (0.0, 15.0)}
_RANGES |= {"efficiency": (0.0, _MAX_DB / 3.0103), "amplitude": (-(MAX_SNR**0.5), MAX_SNR**0.5)}
_SMALL = 0.01
_ANDROID_UNAVAILABLE = 2**31 - 1
_NO_CQI = 255
_MARKERS_DB = (99, 99.9, 127, 255)
_MARKER_DISTANCE_DB = 40


def without_placeholders(values: Floats) -> Floats:
    """`values` with NaN for what stands for no report in any unit."""
    if not np.any(values >= _ANDROID_UNAVAILABLE):
        return values
    return np.where((values == np.inf) | (values == _ANDROID_UNAVAILABLE), np.nan, values)


def is_marker(decibels: float) -> bool:
    """Whether modems and loggers write this number in place of a SINR."""
    return decibels in _MARKERS_DB or (decibels <= -99 and round(decibels, 1) == decibels)


def infer_unit(values: Mapping[str, Floats], notes: list[str]) -> str:
    """The only unit that the values can have. One odd value may be a placeholder: no proof."""
    finite = [column[np.isfinite(column)] for column in values.values()]
    negative = np.unique(np.concatenate([column[column < 0][:1000] for column in finite]))
    large = np.unique(np.concatenate([column[column > _MAX_DB][:1000] for column in finite]))
    small = 0 < max(np.abs(column).max(initial=0) for column in finite) < _SMALL
    if not small and (len(negative) > 1 or {*negative} - {-1, -99, -999, -9999}):
        notes.append("No unit is stated; the values were read as dB because some are negative.")
        return "db"
    if (len(large) > 2 or small) and not len(negative):
        size = "small" if small else "large"
        notes.append(f"No unit is stated; the values were read as linear, being too {size} for dB.")
        return "linear"
    raise InputError(
        f"Nothing says what the values of {names.listed(values, 3)} are. Say --unit db, --unit "
        "linear, --unit cqi, --unit efficiency for bit/s/Hz, or --unit amplitude for h and not "
        "|h|². Channel gains also need --power-over-noise-db."
    )


def linear_snr(table: RawTable, column: str, values: Floats, unit: str, cqi: str | None) -> Floats:
    """Linear SNR: 0 for no coverage, and NaN for no report. `cqi` names the table of CQI."""
    low, high = _RANGES[unit]
    odd = (values < low) | (values > high)
    if odd.any():
        values = np.where((values == _NO_CQI) & (unit == "cqi"), np.nan, values)
        odd &= ~np.isnan(values) & ~(np.isneginf(values) & (unit == "db"))
    if odd.any():
        raise table.fault(
            column,
            int(np.argmax(odd)),
            f"is outside the range of {UNITS[unit]} values, {low:g} to {high:g}. Give the right "
            "--unit, or leave the cell empty if it stands for no report",
        )
    if unit in CAPACITIES:
        return snr_of(np.interp(values, range(16), CQI_EFFICIENCY[cqi]) if cqi else values)
    if unit == "db":
        return from_db(_without_marker(table, values))
    return values**2 if unit == "amplitude" else values


def _without_marker(table: RawTable, decibels: Floats) -> Floats:
    """`decibels` without a round number far from all others, by which modems say "unknown"."""
    top, bottom = np.fmax.reduce(decibels), np.fmin.reduce(decibels)
    if top in _MARKERS_DB and _stands_apart(decibels, top):
        table.notes.append(f"The value {top:g}, far above all others, was taken for no report.")
        decibels = np.where(decibels == top, np.nan, decibels)
    repeated = -np.inf < bottom < 0 and is_marker(bottom) and np.sum(decibels == bottom) > 1
    if repeated and _stands_apart(decibels, bottom):
        table.notes.append(
            f"The value {bottom:g}, far below all others, was taken for lost coverage."
        )
        decibels = np.where(decibels == bottom, -np.inf, decibels)
    return decibels


def _stands_apart(decibels: Floats, value: float) -> bool:
    distances = np.where(decibels == value, np.nan, np.abs(decibels - value))
    return bool(np.fmin.reduce(distances) > _MARKER_DISTANCE_DB)
