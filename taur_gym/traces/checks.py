"""The one stage of checks that every source passes, whatever its format and the options.

Each check looks at the reports as they were read, and may return a `Doubt`. No option skips a
check: the one that answers its doubt turns the refusal into a note, which every score then carries.
"""

import re
from typing import NamedTuple

import numpy as np

from taur_gym.support.errors import InputError
from taur_gym.support.shell import quoted
from taur_gym.traces.handovers import successions
from taur_gym.traces.options import NONE, WAY_OUT, Options
from taur_gym.traces.series import Series, Source
from taur_gym.traces.tables import names

_COARSE_SECONDS = 60
_STEADY_REPORTS = 10
_POWER_DB, _GAIN_DB, _LOW_DB, _HIGH_DB = -50, -40, -20, 60
"""No SINR stays below the first, nor any other SNR below the second. The rest are only unlikely."""


class Doubt(NamedTuple):
    """A reason to think that a source was misread. It refuses, unless it is answered or weak."""

    finding: str
    advice: str
    answered: bool = False
    weak: bool = False


def check(source: Source, options: Options) -> None:
    """Refuse `source`, or add to its notes."""
    for find in (_coarse_clock, _shared_ids, _changing_ids, _level, _steady_zeros):
        if doubt := find(source, options):
            text = doubt.finding if doubt.answered else f"{doubt.finding} {doubt.advice}"
            if not (doubt.answered or doubt.weak):
                raise InputError(text)
            source.notes.append(text)


def _coarse_clock(source: Source, options: Options) -> Doubt | None:
    """A clock that stands still, or that a spreadsheet has rounded to minutes or worse."""
    ties = rows = 0
    for each in source.series:
        steps = np.diff(each.time)
        if np.any((steps > 0) & (steps < (_COARSE_SECONDS if source.timed else np.inf))):
            return None
        ties, rows = ties + int(np.sum(steps == 0)), rows + len(each.time)
    if ties <= 2 or 2 * ties <= rows:
        return None
    return Doubt(
        f"Column {source.schema.time!r} gives {ties:,} of {rows:,} rows the time of the row "
        "before, as when a spreadsheet rounds times.",
        "Say --time-column none to make each row a frame, or give --frame-seconds to average "
        "them. If the rows are of different users, give --user-column.",
        answered=bool(options.frame_seconds),
    )


def _shared_ids(source: Source, options: Options) -> Doubt | None:
    """Reports of one id at one instant that differ, as when phones share a multicast RNTI."""
    tied = [e for e in source.series if 3 * np.sum(e.time[1:] == e.time[:-1]) >= len(e.time)]
    user = source.schema.user
    if rounded := [each.user for each in tied if re.fullmatch(r"\d{6,}0{6}", each.user)]:
        finding = f"Several users seem to share the id {rounded[0]}: a spreadsheet rounds IMSIs."
        return Doubt(finding, f"Use the original file, or save column {user!r} as text.")
    verdicts = [(each.user, *_differ_at_once(each.only(each.peak > 0))) for each in tied]
    clear = [name for name, _, by_turn in verdicts if by_turn]
    if not (ids := dict.fromkeys(clear or [name for name, widely, _ in verdicts if widely])):
        return None
    whose = f" and the id {names.listed(ids, 3)}" if user else ""
    return Doubt(
        f"The rows that share a time in column {source.schema.time!r}{whose} "
        f"{'seem to' if clear else 'may'} be of different users, but no column names them.",
        f"Add a column called user, or say --user-column {quoted(user or NONE)} to "
        "average them. If the clock only wraps round or is coarse, say --time-column none."
        + (f" {WAY_OUT}" if clear else ""),
        answered=bool(options.user_column) or (options.cell_column or "").lower() == NONE,
        weak=not clear,
    )


def _differ_at_once(series: Series) -> tuple[bool, bool]:
    """Whether an instant's reports differ widely, and whether each turn has its own channel."""
    decibels = 10 * np.log10(series.peak)
    turns = np.arange(len(decibels)) - np.searchsorted(series.time, series.time)
    changes, order = np.abs(np.diff(decibels)), np.argsort(turns, kind="stable")
    steps = np.abs(np.diff(decibels[order]))[np.diff(turns[order]) == 0]
    if len(steps) <= 3 or not changes[turns[1:] > 0].any():
        return False, False
    levels = np.bincount(turns, decibels) / np.bincount(turns)
    apart = levels[turns].var() / decibels.var() > max(0.2, (12 + 3 * len(levels)) / len(turns))
    smoother = (
        steps.mean() < (0.5 if len(steps) > 12 else 0.25) * changes[np.diff(turns) != 0].mean()
    )
    return changes[turns[1:] > 0].mean() > 3, apart or smoother


def _changing_ids(source: Source, options: Options) -> Doubt | None:
    """Ids that take over from one another, as RNTIs do when a phone reconnects or changes cell."""
    if not (source.schema.time and source.schema.temporary_ids):
        return None
    user, found = str(source.schema.user), successions(source)
    several, answered = f"--user-column {quoted(user)}", bool(options.user_column)
    handovers = [f"{old} to {new}" for old, new, is_handover in found if is_handover]
    if not 0 < len(found) == len(handovers) and _never_meet(source):
        finding = f"The ids in column {user!r} follow one another, as when one phone reconnects."
        advice = f"For one phone, say --user-column none; for several, say {several}."
        return Doubt(finding, advice, answered)
    if not found:
        return None
    pairs = names.listed(handovers or [f"{old} to {new}" for old, new, _ in found], 3)
    return Doubt(
        f"Ids in column {user!r} begin where others end, as in a handover: {pairs}.",
        f"To follow each phone, say --user-column follow; if they are different phones, {several}.",
        answered,
        weak=2 * len(handovers) < len(found),
    )


def _never_meet(source: Source) -> bool:
    users = {user: index for index, user in enumerate({each.user for each in source.series})}
    reported = [(users[each.user], each.time[each.peak > 0]) for each in source.series]
    times = np.concatenate([time for _, time in reported])
    owners = np.concatenate([np.full(len(time), user) for user, time in reported])
    count = len(np.unique(owners))
    turns = np.count_nonzero(np.diff(owners[np.argsort(times, kind="stable")])) + 1
    if not 1 < turns < 1.5 * count:
        return False
    instants = len(np.unique(times))
    return instants > max(2 * count - 1, 10 * (len(np.unique(times + 1j * owners)) - instants))


def _level(source: Source, options: Options) -> Doubt | None:
    """Values that must be channel gains, received powers or path losses, and not an SNR."""
    reported = (each.peak[each.peak > 0] for each in source.series if each.reports)
    levels = [10 * np.log10(np.quantile(snr[:: len(snr) // 999 + 1], 0.9)) for snr in reported]
    typical, said = np.median(levels), source.title or names.listed(source.columns, 3)
    is_snr, converted = bool(names.quantity(said)), options.power_over_noise_db is not None
    finding = f"The values of {said} give SNRs of up to about {typical:.0f} dB"
    advice = "give the transmit power over the noise with --power-over-noise-db"
    hopeless = typical < (_POWER_DB if is_snr else _GAIN_DB)
    if max(levels) < (0 if hopeless else _LOW_DB):
        as_they_are = "--unit db" if is_snr and source.unit == "db" else "--power-over-noise-db 0"
        return Doubt(
            f"{finding}, like channel gains or powers in dBm.",
            f"For gains, {advice}; for powers, give it the noise in dBm without its sign. Or name "
            f"the right column with --column. If they are the SINR, say {as_they_are}.",
            answered=converted or (is_snr and options.unit == "db"),
            weak=not hopeless,
        )
    if not is_snr and min(levels) > _HIGH_DB:
        weak = "loss" not in names.key(said)
        return Doubt(f"{finding}.", f"For path losses, negate them and {advice}.", converted, weak)
    if not (is_snr or converted) and {"gain", "gains", "h", "csi"} & set(names.words(said)):
        return Doubt(f"{finding}.", f"For channel gains, {advice}.", weak=True)
    return None


def _steady_zeros(source: Source, options: Options) -> Doubt | None:
    """Users at 0 dB throughout, as when a modem measures nothing or small gains are read as dB."""
    long = [e for e in source.series if source.unit == "db" and len(e.snr) >= _STEADY_REPORTS]
    if not (stuck := [each for each in long if 0.999 < each.snr.min() <= each.snr.max() < 1.001]):
        return None
    users = names.listed(dict.fromkeys(each.user for each in stuck))
    return Doubt(
        f"Users at 0 dB throughout may have measured nothing: {users}.",
        "If their values are small channel gains, say --unit linear.",
        weak=len(stuck) < len(long) or all(np.all(each.snr == 1) for each in stuck),
    )
