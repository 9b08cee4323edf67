"""The tables of a leaderboard. Only first columns and notes hold users' text."""

from taur_baselines.leaderboard.standings import CEILING, Line, Standing, Standings
from taur_baselines.report.table import MISSING, Table, ceiling_text, interval_text, score_text
from taur_baselines.scoring.overall import WHAT_INTERVALS_COVER, Overall
from taur_baselines.scoring.suite import Suite
from taur_baselines.tasks import baselines_of
from taur_baselines.tasks.base import KINDS

OVERALL_COLUMNS = ["interquartile mean", "95% interval", "worst score", "worst case"]


def overall_cells(overall: Overall | None) -> list[str]:
    """What stands under `OVERALL_COLUMNS`."""
    if overall is None:
        return [MISSING] * len(OVERALL_COLUMNS)
    worst = [score_text(overall.worst_score), overall.worst_case]
    return [score_text(overall.score), interval_text(overall.score_ci), *worst]


def standings_table(standings: Standings) -> Table:
    """A row for each entry: its one number where the suite has one, and else each case's score."""
    suite, best = standings.suite, standings.best_rule
    shown = [case for case in standings.cases if not suite.held_out or case in suite.in_ns3]
    rows = []
    for line in [*standings.lines, *filter(None, [best])]:
        row = [line.name, *([MISSING] * 3 if line is best else _training(line))]
        if suite.held_out:
            row += overall_cells(line.overall)
        scores = (line.cases.get(case) for case in shown)
        rows.append(row + [score_text(one.score) if one else MISSING for one in scores])
    columns = ["entry", "track", "steps", "seeds"]
    caption = "The score of each case. Steps are the most that one agent took."
    if suite.held_out:
        columns += OVERALL_COLUMNS
        caption = (
            f"One agent for each task, on {len(suite.counted)} cells that it did not train on. "
            f"Steps are the most that one agent took. {WHAT_INTERVALS_COVER}"
        )
        if shown:
            caption += " Cases in ns-3 have no part in the mean or the worst case."
    elif standings.ceilings:
        rows.append([CEILING, *[MISSING] * 3, *(ceiling_cell(standings, c) for c in shown)])
    return Table(suite.name, caption, [*columns, *shown], rows, verdict(standings))


def references_table(standings: Standings) -> Table:
    """What scores 1 in each case, and how near to it the best rule and any policy come."""
    suite, best, rows = standings.suite, standings.best_rule, []
    for case in standings.cases:
        rule = best.cases.get(case) if best else None
        score = score_text(rule.score) if rule else MISSING
        rows.append([case, *reference_of(suite, case), ceiling_cell(standings, case), score])
    caption = (
        "A policy can attain an optimum. None reaches a bound, which knows more than a scheduler "
        "can. The best known schedule, or a rule, may be beaten."
    )
    columns = ["case", "score 1 is", "kind", "ceiling", "best rule"]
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
        row = [line.name, line.track, _steps(line), _seconds([budget.cpu_seconds])]
        row.append("run folders" if budget.source == "run" else "its author")
        rows.append([*row, entry.version])
        parts = [entry.method, *(f"It used {aid}." for aid in budget.aids)]
        if entry.context:
            parts.append("It saw the cell's settings as features.")
        notes.append(f"{line.name} ({line.track}): {' '.join(parts).strip() or MISSING}")
    columns = ["entry", "track", "steps", "CPU seconds", "budget from", "version"]
    caption = "A budget is the most that any one agent of an entry took."
    return Table(f"Entries on {standings.suite.name}", caption, columns, rows, notes)


def case_table(standings: Standings, case: str) -> Table:
    """A row for each entry and each rule, with the best first."""
    best = standings.best_rule.cases.get(case) if standings.best_rule else None
    ranked: list[tuple[Standing, str, list[str]]] = []
    for line in standings.lines:
        if one := line.cases.get(case):
            lead = interval_text(one.lead_over(best) if best else None)
            training = [str(len(one.scores)), line.track, f"{max(one.steps):,}"]
            training.append(_seconds([*one.seconds]))
            ranked.append((one, line.name, [lead, *training]))
    for name, cases in standings.rules.items():
        if case in cases:
            ranked.append((cases[case], name, [MISSING] * 5))
    ranked.sort(key=lambda each: -each[0].score)
    rows = [
        [name, score_text(x.score), interval_text(x.score_ci), *more] for x, name, more in ranked
    ]
    columns = ["policy", "score", "95% interval", "lead over the best rule", "seeds", "track"]
    reference, kind = reference_of(standings.suite, case)
    caption = f"{standings.suite.cases[case].title()}. Score 1 is {reference}, {KINDS[kind]}."
    if case in standings.ceilings:
        caption += f" The ceiling is {ceiling_cell(standings, case)}."
    columns += ["steps", "CPU seconds of each seed"]
    return Table(case, caption, columns, rows, [WHAT_INTERVALS_COVER])


def _training(line: Line) -> list[str]:
    """Its track, its steps, and the fewest seeds that it has in a case."""
    return [line.track, _steps(line), str(min(len(one.scores) for one in line.cases.values()))]


def _steps(line: Line) -> str:
    return f"{line.budget.steps:,}"


def _seconds(values: list[float | None]) -> str:
    return ", ".join(f"{value:,.0f}" for value in values if value is not None) or MISSING
