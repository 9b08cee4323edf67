"""The README's table, from the leaderboard in docs/."""

from collections import Counter

from benchmarks.leaderboard.entries import METHODS
from benchmarks.pages import ROOT, fill, markdown_table
from taur_baselines.leaderboard.board import Board
from taur_baselines.leaderboard.entry import STANDARD
from taur_baselines.leaderboard.standings import Line, Standings
from taur_baselines.leaderboard.tables import ceiling_cell, reference_of, verdict
from taur_baselines.report.table import MISSING, interval_text, score_text

BOARD = Board(ROOT / "docs")


def write_pages() -> None:
    BOARD.write_pages()
    fill("README.md", "headline", headline())


def headline() -> str:
    """The project's own entries: `taur-v1` case by case, and the one number of `taur-v2`."""
    first, second = BOARD.standings("taur-v1"), BOARD.standings("taur-v2")
    lines = [line for line in _own(first) if line.track == STANDARD]
    assert first.best_rule, "the rules have been played"
    rows = []
    for case in first.cases:
        rule, top = first.best_rule.cases[case], max(line.cases[case].score for line in lines)
        assert rule.case, "the best rule has a result file"
        cells = [score_text(line.cases[case].score) for line in lines]
        cells = [f"**{cell}**" if cell == score_text(top) else cell for cell in cells]
        best = f"{score_text(rule.score)} `{rule.case.seeds[0].policy}`"
        kind = reference_of(first.suite, case)[1]
        rows.append([f"`{case}`", *cells, best, kind, ceiling_cell(first, case)])
    columns = ["`taur-v1`", *(line.name for line in lines), "best rule", "1 is", "ceiling"]
    beaten = [c for c in first.cases if any(first.beats_rules(line, c) for line in lines)]
    where = f"a rule is beaten only in {', '.join(beaten)}" if beaten else "no rule is beaten"
    budget = (
        f"Each agent had {max(line.budget.steps for line in lines):,} steps of the true reward "
        f"(the standard track). On this budget {where}. No causal policy can expect more than the "
        f"ceiling; a dash means that no bound below 1 is known.\n"
    )
    parts = [markdown_table(columns, rows), budget]
    return "\n".join(parts + (_overall(second) if second.lines else []))


def _overall(standings: Standings) -> list[str]:
    rows = []
    for line in filter(None, [*_own(standings), standings.best_rule]):
        assert line.overall, "every entry on a held-out suite has its number"
        number, is_rule = line.overall, line is standings.best_rule
        budget = MISSING if is_rule else f"{line.track}: {line.budget.steps:,} steps"
        mean = f"{score_text(number.score)} {interval_text(number.score_ci)}"
        worst = f"{score_text(number.worst_score)} `{number.worst_case}`"
        rows.append([line.name, budget, mean, worst])
    columns = ["`taur-v2`", "track and budget", "interquartile mean, 95%", "worst case"]
    suite = standings.suite
    kinds = Counter(reference_of(suite, case)[1] for case in suite.counted)
    about = (
        f"`taur-v2` scores one agent for each task on {len(suite.counted)} cells that it did not "
        f"train on. Score 1 is the optimum in {kinds['optimum']} of them, an upper bound in "
        f"{kinds['bound']}, and the best known schedule in {kinds['best known']}. Intervals cover "
        "episodes and training seeds."
    )
    return [markdown_table(columns, rows), " ".join([about, *verdict(standings)]) + "\n"]


def _own(standings: Standings) -> list[Line]:
    own = {(method.name, method.track) for method in METHODS.values()}
    return [line for line in standings.lines if (line.name, line.track) in own]
