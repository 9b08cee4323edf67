"""Choosing the direction, cell and carriers to replay, which leaves one series per user."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from taur_gym.support.errors import InputError
from taur_gym.traces.options import ALL, DIRECTIONS, Options
from taur_gym.traces.series import Series, Source, joined
from taur_gym.traces.tables import literals, names


def select(sources: list[Source], options: Options, notes: list[str]) -> list[Source]:
    """The sources that have the chosen direction, each cut down to what is replayed."""
    found = {each.direction for source in sources for each in source.series if each.reports}
    direction = options.direction or ("ul" if "ul" in found and "dl" not in found else "dl")
    other = "ul" if direction == "dl" else "dl"
    if found == {other}:
        raise InputError(
            f"The trace has only {DIRECTIONS[other]} reports. Leave out --direction {direction}."
        )
    for source in sources:
        source.series = [each for each in source.series if each.direction != other]
    kept = [source for source in sources if any(each.reports for each in source.series)]
    named = options.direction or any("--direction" in note for s in kept for note in s.notes)
    if not named and other in found:
        notes.append("The downlink was taken; --direction ul takes the uplink.")
    elif not named and direction == "ul":
        notes.append("The uplink was taken, as there is no downlink.")
    if others := [source.name for source in sources if not any(source is k for k in kept)]:
        notes.append(f"Left out for want of a {DIRECTIONS[direction]}: {names.listed(others)}.")
    for source in kept:
        if options.carrier is not None:
            carriers = [c for c in +_reports_by(lambda each: each.carrier, source.series) if c]
            carrier = _label(source, "carrier", options.carrier, carriers)
            source.series = [each for each in source.series if each.carrier == carrier]
        _take_users(source, _choose_cell(source, options.cell))
    return kept


def _reports_by(label: Callable[[Series], str], series: Iterable[Series]) -> Counter[str]:
    """The number of reports under each label, in the order in which ties are settled."""
    counts: Counter[str] = Counter()
    for each in sorted(series, key=lambda each: names.natural(label(each))):
        counts[label(each)] += each.reports
    return counts


def _label(source: Source, kind: str, asked: str, labels: list[str]) -> str:
    """The cell or carrier that the caller means."""
    if literals.label(asked) in labels:
        return literals.label(asked)
    choices = f"the {kind}s {names.listed(labels, 40)}" if labels else f"no {kind} ids"
    raise InputError(
        f"{names.listed([source.name])} has no {kind} {asked!r} with reports; it has {choices}. "
        f"Correct or leave out --{kind}."
    )


def _choose_cell(source: Source, asked: str | None) -> str | None:
    """The cell to replay, or None for all. The log of one phone follows it from cell to cell."""
    cells = _reports_by(lambda each: each.cell, source.series)
    source.cells = [cell for cell in +cells if cell]
    if asked is not None and (asked.lower() != ALL or asked in source.cells):
        return _label(source, "cell", asked, source.cells)
    if asked is not None or len(source.cells) < 2 or not source.schema.user:
        return None
    listed, busiest = names.listed(source.cells, 20), max(source.cells, key=cells.__getitem__)
    if source.schema.pooled:
        source.notes.append(f"The users of the cells {listed} were pooled; --cell takes one.")
        return None
    taken = f"Cell {busiest} was taken, the busiest of {len(source.cells)} ({listed})"
    source.notes.append(f"{taken}; --cell takes another, or all.")
    return busiest


def _take_users(source: Source, cell: str | None) -> None:
    source.cell = cell or (source.cells[0] if len(source.cells) == 1 else None)
    users: defaultdict[str, list[Series]] = defaultdict(list)
    for each in source.series:
        users[each.user].append(each)
    source.series, silent, aggregated = [], [], []
    taken, unused = set(), set()
    for user, parts in users.items():
        inside = [part for part in parts if cell in (None, part.cell)]
        reported = [part for part in inside if not np.isnan(part.snr).all()]
        if not reported:
            silent += [user] if inside else []
            continue
        carriers = _reports_by(lambda each: each.carrier, reported)
        aggregated += [user] if len(carriers) > 1 else []
        carrier = carriers.most_common(1)[0][0]
        taken.add(carrier)
        unused.update(carriers.keys() - {carrier})
        inside = [part for part in inside if part.carrier == carrier]
        away = [part for part in parts if cell not in (None, part.cell) and part.cell]
        own = joined(inside)
        if source.schema.time and _side_by_side(inside):
            own = _strongest(source, own)
        if _side_by_side([*inside, *away]):  # its neighbours are measured, and do not serve it
            away = []
        source.series.append(joined([own, *(_as_absence(part, own) for part in away)]))
    if silent:
        source.notes.append(f"Users without any report were left out: {names.listed(silent)}.")
    if aggregated:
        source.notes.append(
            f"Users with several carriers keep their busiest one: {names.listed(aggregated)}. "
            f"That is {names.listed(sorted(taken))}; --carrier takes "
            f"{names.listed(sorted(unused))}."
        )


def _side_by_side(parts: list[Series]) -> bool:
    """Whether a user is measured in several cells at once, and not handed from one to the next."""
    if len({part.cell for part in parts}) < 2:
        return False
    times = np.concatenate([part.time for part in parts])
    order = np.argsort(times, kind="stable")
    cells = np.unique([part.cell for part in parts], return_inverse=True)[1]
    switches = np.diff(cells.repeat([len(part.time) for part in parts])[order]) != 0
    if len(switches) < 3 or switches.mean() <= 0.7:
        return False
    # A log of nothing but handovers changes cell in each row too, but passes through many.
    at_once = np.mean(np.diff(times[order]) == 0) > 0.25
    return bool(at_once or 10 * max(len(part.time) for part in parts) > len(times))


def _strongest(source: Source, series: Series) -> Series:
    """At each time the report of the cell that is heard best."""
    ranked = series.only(np.lexsort((-np.nan_to_num(series.peak, nan=-1), series.time)))
    firsts = np.append(True, np.diff(ranked.time) > 0)
    if firsts.mean() > 0.75:
        raise InputError(
            f"{names.listed([source.name])} has the reports of several cells in turn. Choose one "
            f"with --cell: {names.listed(source.cells, 40)}. If each served the user in its turn, "
            "say --cell-column none."
        )
    source.notes.append(
        "Where several cells report at once, the strongest was taken; --cell takes one."
    )
    return ranked.only(firsts)


def _as_absence(away: Series, own: Series) -> Series:
    """A user's reports from another cell, as lost coverage between its reports in this one."""
    between = away.only((away.time > own.time[0]) & (away.time < own.time[-1]) & (away.peak > 0))
    return dataclasses.replace(between, snr=np.zeros_like(between.snr))
