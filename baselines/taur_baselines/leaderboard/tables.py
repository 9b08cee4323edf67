"""The tables of a leaderboard. Only first columns and notes hold users' text."""

import dataclasses
import statistics
from collections.abc import Mapping, Sequence

from taur_baselines.leaderboard.standings import CEILING, Line, Standing, Standings
from taur_baselines.report.table import MISSING, Table, ceiling_text, interval_text, score_text
from taur_baselines.scoring.overall import WHAT_INTERVALS_COVER, Overall
from taur_baselines.scoring.suite import OPEN_CASES, Suite
from taur_baselines.tasks import baselines_of
from taur_baselines.tasks.base import KINDS

WHAT_GROUPS_SHOW = (
    f"Each figure is the mean score of a group's cases, and that of the {OPEN_CASES} cases is the "
    "number to cite. A group that lacks a case has none."
)


def overall_columns(suite: Suite) -> list[str]:
    """The headings of the numbers that stand for a policy on a held-out suite."""
    if not suite.groups:
        return ["interquartile mean", "95% interval", "worst score", "worst case"]
    others = [group for group in suite.groups if group != OPEN_CASES]
    return [f"{OPEN_CASES} cases", "95% interval", *(f"{group} cases" for group in others)]


def overall_cells(
    suite: Suite, overall: Overall | None, groups: Mapping[str, Overall | None]
) -> list[str]:
    """What stands under `overall_columns`."""
    cells = [score_text(overall.score), interval_text(overall.score_ci)] if overall else []
    if not suite.groups:
        worst = [score_text(overall.worst_score), overall.worst_case] if overall else []
        return cells + worst or [MISSING] * 4
    others = [groups.get(group) for group in suite.groups if group != OPEN_CASES]
    return (cells or [MISSING] * 2) + [score_text(x.score) if x else MISSING for x in others]


def standings_table(standings: Standings) -> Table:
    """A row for each entry: its numbers where the suite has them, and else each case's score."""
    suite = standings.suite
    if not suite.held_out:
        table = scores_table(standings, suite.name, standings.cases)
        return dataclasses.replace(table, notes=verdict(standings))
    rows = []
    for line in _with_best_rule(standings):
        training = [MISSING] * 2 if line is standings.best_rule else _training(line)
        rows.append([line.name, *training, *overall_cells(suite, line.overall, line.groups)])
    caption = f"One agent for each task, on {len(suite.counted)} cells that it did not train on."
    if suite.groups:
        caption += f" {WHAT_GROUPS_SHOW}"
    if suite.in_ns3:
        caption += " Cases in ns-3 have no part in the mean or the worst case."
    columns = ["entry", "track", "seeds", *overall_columns(suite)]
    return Table(suite.name, f"{caption} {WHAT_INTERVALS_COVER}", columns, rows, verdict(standings))


def scores_table(standings: Standings, title: str, cases: Sequence[str]) -> Table:
    """A row for each entry that has played one of `cases`, with its score in each."""
    rows = []
    for line in _with_best_rule(standings):
        if any(scores := [line.cases.get(case) for case in cases]):
            track = MISSING if line is standings.best_rule else line.track
            rows.append(
                [line.name, track, *(score_text(x.score) if x else MISSING for x in scores)]
            )
    if standings.ceilings.keys() & {*cases}:
        rows.append([CEILING, MISSING, *(ceiling_cell(standings, case) for case in cases)])
    return Table(title, "The score of each case.", ["entry", "track", *cases], rows, [])


def references_table(standings: Standings) -> Table:
    """What scores 1 in each case, and what a rule scores that ignores what the case tests."""
    suite, rows = standings.suite, []
    for case in standings.cases:
        rows.append([case, *reference_of(suite, case)])
        if foil := suite.foils.get(case):
            played = standings.rules.get(foil.rule, {}).get(case)
            rows[-1] += [foil.ignores, foil.rule, score_text(played.score) if played else MISSING]
    caption = (
        "A policy can attain an optimum. None reaches a bound, which knows more than a scheduler "
        "can. The best known schedule, or a rule, may be beaten."
    )
    columns = ["case", "score 1 is", "kind"]
    if suite.foils:
        columns += ["it tests", "a rule that ignores this", "its score"]
    return Table(f"What scores 1 on {suite.name}", caption, columns, rows, [])


def reference_of(suite: Suite, case: str) -> tuple[str, str]:
    """The name and the kind of what scores 1. They are the same where ns-3 is not installed."""
    if case in suite.in_ns3:
        return "the model's optimum, played on the reports", "rule"
    reference = baselines_of(suite.cases[case]).reference()
    return reference.name, reference.kind


def verdict(standings: Standings) -> list[str]:
    """Where the best rule is beaten, and where it is not."""
    if not standings.best_rule:
        return []
    unbeaten = standings.unbeaten()
    beaten = [case for case in standings.best_rule.cases if case not in unbeaten]
    if not beaten:
        return ["No entry beats the best rule in any case."]
    text = f"The best rule is beaten in {', '.join(beaten)}."
    return [f"{text} No entry beats it in the other {len(unbeaten)} cases." if unbeaten else text]


def ceiling_cell(standings: Standings, case: str) -> str:
    if case in standings.ceilings:
        return ceiling_text(standings.ceilings[case])
    return ceiling_text(1) if reference_of(standings.suite, case)[1] == "optimum" else MISSING


def methods_table(standings: Standings) -> Table:
    """A row for each entry with what it cost, and a note with its method."""
    rows, notes = [], []
    for line in standings.lines:
        budget, entry = line.budget, line.entry
        row = [line.name, *_training(line), f"{budget.steps:,}", _seconds(budget.cpu_seconds)]
        row.append("run folders" if budget.source == "run" else "its author")
        rows.append([*row, entry.version])
        parts = [entry.method, *(f"It used {aid}." for aid in budget.aids)]
        if entry.context:
            parts.append("It saw the cell's settings as features.")
        notes.append(f"{line.name} ({line.track}): {' '.join(parts).strip() or MISSING}")
    columns = ["entry", "track", "seeds", "steps", "CPU seconds", "budget from", "version"]
    caption = (
        "A budget is the most that any one agent of an entry took. In the tables of the cases, "
        f"seconds are the median over the seeds. {WHAT_INTERVALS_COVER}"
    )
    return Table(f"Entries on {standings.suite.name}", caption, columns, rows, notes)


def case_table(standings: Standings, case: str) -> Table:
    """A row for each entry and each rule, with the best first."""
    best = standings.best_rule.cases.get(case) if standings.best_rule else None
    ranked: list[tuple[Standing, str, list[str]]] = []
    for line in standings.lines:
        if one := line.cases.get(case):
            lead = interval_text(one.lead_over(best) if best else None)
            seconds = _seconds(statistics.median(one.seconds) if one.seconds else None)
            ranked.append((one, line.name, [lead, line.track, f"{max(one.steps):,}", seconds]))
    for name, cases in standings.rules.items():
        if case in cases:
            ranked.append((cases[case], name, [MISSING] * 4))
    ranked.sort(key=lambda each: -each[0].score)
    rows = [
        [name, score_text(x.score), interval_text(x.score_ci), *more] for x, name, more in ranked
    ]
    columns = ["policy", "score", "95% interval", "lead over the best rule", "track", "steps"]
    reference, kind = reference_of(standings.suite, case)
    caption = f"{standings.suite.cases[case].title()}. Score 1 is {reference}, {KINDS[kind]}."
    if case in standings.ceilings:
        caption += f" The ceiling is {ceiling_cell(standings, case)}."
    return Table(case, caption, [*columns, "CPU seconds"], rows, [])


def _with_best_rule(standings: Standings) -> list[Line]:
    return [*standings.lines, *filter(None, [standings.best_rule])]


def _training(line: Line) -> list[str]:
    """Its track, and the fewest seeds that it has in a case."""
    return [line.track, str(min(len(one.scores) for one in line.cases.values()))]


def _seconds(value: float | None) -> str:
    return MISSING if value is None else f"{value:,.0f}"
