"""Telling whether the columns of a general table are users, sub-bands, or neither."""

import re
from collections import Counter

import numpy as np

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.traces.formats.general.rows import levels_differ
from taur_gym.traces.options import Options
from taur_gym.traces.tables import names
from taur_gym.traces.tables.table import RawTable

_FEWEST_BLOCKS = 6
"""The resource blocks of the narrowest LTE carrier."""
_MANY_BLOCKS = 100


def one_per_user(measured: list[str], rest: list[str]) -> bool:
    """Whether columns like sinr_1 and sinr_2 are users, unlike sinr_rx1 or sinr and cqi."""
    if all(map(names.is_one_user, measured)):
        # ue1_4g_snr and ue1_5g_snr are still one user's
        owners = {re.sub(r"(?i)[2-6]g|lte|nr(?<!s.r)(?<!si.r)", "", column) for column in measured}
        return len(owners) == len(measured)
    if any(map(names.is_aspect, measured)):
        return False
    wordings = [names.words(column) for column in measured]
    if min(Counter(wordings).values()) > 1:
        return _numbers_users(measured)
    facts = {(names.quantity(c), names.unit(c), names.direction(c)) for c in measured}
    return len(facts) == 1 and measured == rest and len(set(map(len, wordings))) == 1


def user_columns(table: RawTable, rest: list[str], time: str | None) -> list[str]:
    """The columns of a wide table, none of which says what it measures."""
    table.load(rest)
    filled = [c for c in rest if c not in table.unnamed or table.cells(c).notna().any()]
    users = [column for column in filled if not table.is_text(column) and names.key(column) != "id"]
    if sum(map(names.is_one_user, users)) > 1:
        users = [c for c in users if names.is_one_user(c) and not names.is_other_measurement(c)]
    elif any(map(names.is_other_measurement, users)) or sum(map(names.is_radio, users)) > 1:
        return []
    elif any(re.search("s(in|ni|n)r|cqi", names.key(column)) for column in users):
        return []  # like cqi_offset
    if time and len(users) > 1:  # without a time, such a column may be the clock
        ends = {users[0], users[-1]}
        counters = [column for column in ends if _numbers_rows(table, column, time)]
        users = [column for column in users if column not in counters or len(counters) > 1]
    if others := sorted({*filled} - {*users}, key=names.natural):
        table.notes.append(f"These columns were not taken for users: {names.listed(others)}.")
    return users


def refuse_ids(table: RawTable, columns: list[str]) -> None:
    """Refuse to replay as users the columns of ids that lead a long table without a header."""
    if len(columns) < 2 or any(map(names.quantity, columns)):
        return
    heads = {column: table.numbers(column)[:1000] for column in columns[:64]}
    if all(map(_repeats, heads.values())):  # as in channels that someone made up
        return
    fine = [_has_fractions(head) for head in heads.values()]
    for place, (column, head) in enumerate(heads.items()):
        hinted = names.mentions_user_id(column) and not re.search(r"\d", column)
        if fine[place] or not np.all(head >= 0) or not (hinted or column in table.unnamed):
            continue
        values = table.numbers(column)[:100_000]
        labels = len(np.unique(values))
        if 2 * labels > len(values) or len(values) < 6 or not values.any():
            continue
        # A channel in whole numbers stands among others like it, and never just counts round.
        counts_round = labels > 1 and _repeats(values) and np.all(np.diff(values[:labels]) > 0)
        deals = len(heads) < 5 and any(_deals(head, heads[c]) for c in heads if c != column)
        if counts_round or deals or any(fine[place if labels == 1 else 0 :]):
            raise InputError(
                f"Column {column!r} looks like ids or counts, not like a channel. Name the channel "
                "with --column, and the other columns with --user-column, --cell-column and "
                f"--time-column. If all are users, say --users-in columns. The columns are: "
                f"{names.listed(table.columns)}."
            )


def note_unproven_users(table: RawTable, columns: list[str]) -> None:
    """Point out columns like sinr_east and sinr_west, whose names do not prove them users."""
    if not all(map(names.quantity, columns)) or all(map(names.is_one_user, columns)):
        return
    if len({names.words(column) for column in columns}) > 1:
        table.notes.append(
            f"The columns {names.listed(columns, 4)} were taken for users; if they are one "
            "user's, choose one with --column."
        )


def subband_columns(
    table: RawTable, measured: list[str], rest: list[str], options: Options, time: str | None
) -> list[str]:
    """The columns that are sub-bands, by their names or by the caller's word."""
    named = [column for column in measured or rest if names.is_subband(column)]
    if options.columns:
        return measured if options.subbands_in or 1 < len(named) == len(measured) else []
    if options.subbands_in and options.users_in and not named:
        raise InputError(
            "A matrix of users and sub-bands is one frame. Stack all frames into one array shaped "
            "[frames, users, subbands], and say --users-in columns --subbands-in columns."
        )
    if options.subbands_in:
        named = named or [column for column in rest if names.is_subband(column)]
        return named or measured or user_columns(table, rest, time)
    return named if len(named) >= max(2, len(measured)) else []


def doubt_subbands(table: RawTable, columns: list[str], options: Options) -> None:
    """Refuse nameless columns that fade like neighbours in frequency, as users do not."""
    if len(columns) < _FEWEST_BLOCKS or any(map(names.words, {*columns} - table.unnamed)):
        return
    values = np.column_stack([table.numbers(column)[:1000] for column in columns])
    steps = np.diff(np.nan_to_num(values, posinf=0, neginf=0).clip(-1e30, 1e30), axis=0)

    def likeness(apart: int) -> float:
        left, right = steps[:, :-apart], steps[:, apart:]
        return float(np.sum(left * right) / (np.sqrt(np.sum(left**2) * np.sum(right**2)) or 1))

    near = likeness(1) if steps.size > 200 else 0
    alike = near > 0.4 and 1 - near < 0.7 * (1 - likeness(len(columns) // 2))
    if alike or (options.unit == "cqi" and len(columns) >= _MANY_BLOCKS):
        raise InputError(
            f"Its {len(columns):,} columns look like the resource blocks of one user. If they are, "
            "say --subbands-in columns; if they are users, say --users-in columns."
        )
    if len(columns) >= 2 * _FEWEST_BLOCKS:
        table.notes.append(
            f"The {len(columns):,} nameless columns were taken for users; --subbands-in columns "
            "takes them for the sub-bands of one."
        )


def _numbers_users(measured: list[str]) -> bool:
    """Whether the numbers in the names count users, unlike those of snr_n78 or sinr_p50."""
    bare = [re.sub("(?i)sinr|snir|cinr|snr|cqi|db", " ", column) for column in measured]
    tags = [tag for name in bare for tag in re.findall(r"([^\W\d_]*)(\d+)([^\W\d_]*)", name)]
    odd = {
        int(n[:9]) for left, n, right in tags if left + right and not names.mentions_user_id(left)
    }
    return not odd or (min(odd) < 2 and len(odd) == max(odd) - min(odd) + 1)


def _numbers_rows(table: RawTable, column: str, time: str) -> bool:
    values = table.numbers(column)
    leads = table.columns.index(column) < table.columns.index(time)
    steps = np.diff(values.clip(-1e30, 1e30))
    counts = len(values) >= (3 if leads else 8) and np.all(steps == 1)
    filtered = leads and len(values) >= 8 and np.all(steps >= 1) and not _has_fractions(values)
    return bool(counts or filtered) and not names.is_one_user(column)


def _deals(ids: Floats, values: Floats) -> bool:
    """Whether `ids` are 1, 2, 3 in no order and about equally often, and set the `values` apart."""
    labels, codes, counts = np.unique(ids, return_inverse=True, return_counts=True)
    numbered = labels[0] < 2 and len(labels) > 1 and labels[-1] - labels[0] == len(labels) - 1
    if not numbered or counts.min() < max(6, counts.max() / 2):
        return False
    return 3 * int(np.count_nonzero(np.diff(codes))) > len(codes) and levels_differ(codes, values)


def _has_fractions(values: Floats) -> bool:
    return bool(np.any(values[np.isfinite(values)] % 1))


def _repeats(values: Floats) -> bool:
    """Whether `values` go through the same few numbers again and again."""
    period = len(np.unique(values))
    return 2 * period <= len(values) and np.array_equal(values[period:], values[:-period])
