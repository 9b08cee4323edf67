"""The one rule by which irregular reports become a grid of frames. docs/traces.md states it."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.traces import limits
from taur_gym.traces.series import Series

HOLD_INTERVALS = 10
HOLD_SECONDS = 1.0
"""A report is held for this long or for `HOLD_INTERVALS` of its user's intervals, if longer."""

_NEAREST = 0.499
"""Just under a half, so that rounding errors do not toss reports at half frames to and fro."""
_BURST_RATIO, _FEWEST_BURSTS, _LARGEST_BURST = 8, 4, 50
_STRAY_FRAMES = 10_000
_STRAY_RATIO = 100

Filling = tuple[int, int, int]
"""A user's reports that fell into a frame which had one, and its frames held and absent."""


def frame_length(series: Sequence[Series], notes: list[str]) -> float | None:
    """The median time from a user's row, or burst of rows, to its next; None if nobody has two."""
    times = [each.time for each in series]
    length, starts = _usual_interval(times), [_burst_starts(time) for time in times]
    sizes = [len(t) / len(s) for t, s in zip(times, starts, strict=True) if len(t) > _FEWEST_BURSTS]
    period = _usual_interval(starts) if max(sizes, default=1) > 1 else length
    if not length or not period or period < _BURST_RATIO * length:
        return length
    if 1 < min(sizes) <= max(sizes) <= min(_LARGEST_BURST, 3 * max(map(len, starts))):
        notes.append(
            f"Each burst of reports became a frame; --frame-seconds {length:g} parts them."
        )
        return period
    notes.append(f"Some reports come in bursts; --frame-seconds {period:g} makes each a frame.")
    return length


def _burst_starts(time: Floats) -> Floats:
    """The first time of each burst, if most steps are far shorter than those that take the time."""
    steps = _intervals(time)
    if len(steps) < _FEWEST_BURSTS or steps.max() < _BURST_RATIO * steps.min():
        return time
    steps.sort()
    spent = np.cumsum(steps)
    least = steps[np.searchsorted(spent, spent[-1] / 2)] / _BURST_RATIO
    inside, starts = np.searchsorted(steps, least), time[np.diff(time, prepend=-np.inf) >= least]
    bursty = 3 * inside > len(steps) and 4 * spent[inside - 1] < spent[-1]
    return starts if bursty and len(starts) >= _FEWEST_BURSTS else time


def _usual_interval(times: Sequence[Floats]) -> float | None:
    steps = np.concatenate([_intervals(time) for time in times])
    if not len(steps):
        return None
    median = _lower_median(steps)
    length = float(f"{median:.3g}")
    if not math.isclose(length, median, rel_tol=3e-4):
        length = float(f"{median:.6g}")
    # A steady clock whose stamps are rounded, like 33, 67, 100 ms, has a period of its own.
    if median / 2 < steps.min() and steps.max() < median * 1.5:
        mean = float(steps.mean())
        if abs(mean / length - 1) * max(map(len, times)) > 0.4:
            return mean
    return length


def fill_grid(series: Sequence[Series], frame: float, timed: bool) -> tuple[Floats, list[Filling]]:
    """The SNR `[frames, users, …]` of series whose time starts at 0, in the unit of `frame`."""
    frames = max(float(each.time[-1]) for each in series) / frame + _NEAREST + 1
    if frames > max(_STRAY_FRAMES, *(2 * len(each.time) for each in series)):
        _refuse_stray_time(series, frame, "s" if timed else "frames")
    longer = "Cut it, or make frames longer with --frame-seconds."
    subbands = series[0].snr.shape[1:]
    remedy = longer if timed else "Cut it to a shorter run."
    limits.check_grid(frames // 1, len(series), math.prod(subbands), remedy)
    columns = np.zeros((len(series), int(frames), *subbands))
    least_hold = HOLD_SECONDS / frame if timed else 0.0
    fill = _fill_subbands if subbands else _fill
    return columns.swapaxes(0, 1), [
        fill(column, each, frame, least_hold) for column, each in zip(columns, series, strict=True)
    ]


def _intervals(time: Floats) -> Floats:
    steps = np.diff(time)
    return steps[steps > 0]


def _lower_median(values: Floats) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])  # partition is slow on equal values


def _refuse_stray_time(series: Sequence[Series], frame: float, unit: str) -> None:
    times = np.sort(np.concatenate([each.time for each in series]), kind="stable")
    steps = np.diff(times)
    at = int(np.argmax(steps))
    silence = float(steps[at])
    if silence > _STRAY_FRAMES * frame and silence > _STRAY_RATIO * (times[-1] - silence):
        raise InputError(
            f"The trace has no report for {silence:,.6g} {unit} between its first {at + 1:,} and "
            f"its last {len(steps) - at:,}, which would make {silence / frame:,.3g} empty frames. "
            "Remove the stray timestamp, or make frames longer with --frame-seconds."
        )


def _fill_subbands(columns: Floats, series: Series, frame: float, least_hold: float) -> Filling:
    """Fill each sub-band by itself. A user counts as present wherever one of them is."""
    peak = dataclasses.replace(series, snr=series.peak)
    filling = _fill(np.zeros(len(columns)), peak, frame, least_hold)
    if not any(filling) and not np.isnan(series.snr).any():
        columns[:] = series.snr
        return filling
    for column, snr in zip(columns.T, series.snr.T, strict=True):
        _fill(column, dataclasses.replace(series, snr=snr), frame, least_hold)
    return filling


def _fill(column: Floats, series: Series, frame: float, least_hold: float) -> Filling:
    """Write one user's SNR into `column`, which starts out as zeros."""
    places = (series.time / frame + _NEAREST).astype(np.int64)
    valid = series.snr > 0
    if len(places) == len(column) and valid.all() and np.all(places[1:] > places[:-1]):
        column[:] = series.snr  # a report in every frame, as simulators write
        return 0, 0, 0
    firsts = np.flatnonzero(np.diff(places, prepend=-1))
    occupied = places[firsts]
    counts = np.add.reduceat(valid, firsts, dtype=np.int64)
    values = np.add.reduceat(np.where(valid, series.snr, 0.0), firsts) / np.maximum(counts, 1)
    if np.isnan(series.snr).any():  # a row without a report renews the one before it
        known = np.logical_or.reduceat(~np.isnan(series.snr), firsts)
        values = values[np.maximum.accumulate(np.where(known, np.arange(len(known)), 0))]
    gaps = np.diff(occupied)
    interval = int(_lower_median(gaps)) if len(gaps) else 1
    hold = max(HOLD_INTERVALS * interval, round(least_hold))
    # Each value lasts until the next, but no longer than the hold; the last lasts one interval.
    lasts = np.append(np.minimum(gaps, hold + 1), min(interval, len(column) - occupied[-1]))
    starts = np.repeat(occupied - (np.cumsum(lasts) - lasts), lasts)
    column[starts + np.arange(len(starts))] = np.repeat(values, lasts)
    reported, present = int(np.count_nonzero(counts)), int(np.count_nonzero(column))
    return int(counts.sum()) - reported, present - reported, len(column) - present
