"""Which temporary ids, such as RNTIs, take over from which."""

import dataclasses
from collections import deque
from typing import Any

import pandas as pd

from taur_gym.support.errors import InputError
from taur_gym.traces.series import Source
from taur_gym.traces.tables import names

_HANDOVER_SECONDS = 0.1
"""A handover interrupts a phone for at most this long, or for three of its usual intervals."""
_CANDIDATES = 64


def successions(source: Source) -> list[tuple[str, str, bool]]:
    """In order of time: an id that ends, the likeliest to take over, and if that is a handover."""
    reported = ((each, each.time[each.peak > 0]) for each in source.series if each.reports)
    spans = [(each.user, each.cell, time[0], time[-1], len(time)) for each, time in reported]
    by_id = pd.DataFrame(spans, columns=["user", "cell", "start", "end", "rows"]).groupby("user")
    lives = by_id.agg({"cell": "first", "start": "min", "end": "max", "rows": "max"})
    ending, silent, found = deque(lives.sort_values("end").itertuples()), list[Any](), []
    for new in lives.sort_values("start").itertuples():
        while ending and ending[0].end < new.start:
            silent.append(ending.popleft())
        if silent:
            recent = range(-min(len(silent), _CANDIDATES), 0)
            handed = [index for index in recent if _is_handover(silent[index], new)]
            found.append((silent.pop(handed[0] if handed else -1).Index, new.Index, bool(handed)))
    return found


def follow_phones(source: Source) -> None:
    """Give every series the first id of its phone."""
    first: dict[str, str] = {}
    for old, new, _ in successions(source) if source.schema.temporary_ids else ():
        first[new] = first.get(old, old)
    if not first:
        raise InputError("No RNTI begins after another has ended. Leave out --user-column follow.")
    source.series = [dataclasses.replace(e, user=first.get(e.user, e.user)) for e in source.series]
    pairs = names.listed(f"{new} as {old}" for new, old in first.items())
    source.notes.append(f"Phones were followed under their first ids: {pairs}.")


def _is_handover(old: Any, new: Any) -> bool:
    life = old.end - old.start
    longest = min(max(_HANDOVER_SECONDS, 3 * life / max(old.rows - 1, 1)), life)
    return bool(old.cell != new.cell and new.start - old.end <= longest)
