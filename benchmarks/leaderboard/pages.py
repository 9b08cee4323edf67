"""The README's table, from the leaderboard in docs/."""

import numpy as np

from benchmarks.leaderboard.entries import METHODS, SEEDS, SUITE
from benchmarks.pages import ROOT, fill, markdown_table
from taur_baselines.leaderboard.board import Board
from taur_baselines.leaderboard.entry import STANDARD, STANDARD_STEPS
from taur_baselines.leaderboard.standings import Line, Standings
from taur_baselines.scoring.suite import OPEN_CASES

BOARD = Board(ROOT / "docs")
_PROBLEMS = {
    "slow_power": "spending energy while fades are long",
    "slow_max_min": "being fair while fades are long",
    "queues": "serving queues",
    "deadlines": "meeting deadlines",
    "averaged": "keeping up averaged rates",
    "interference": "choosing powers without seeing the other cells",
}
_COLUMNS = ["score in", "ordinary RL", "the agents that ship", "our best programmed scheduler"]


def write_pages() -> None:
    BOARD.write_pages()
    fill("README.md", "headline", headline())


def own_line(standings: Standings, key: str) -> Line:
    """That of an entry of entries.toml."""
    own = METHODS[key].name, METHODS[key].track
    return next(line for line in standings.lines if (line.name, line.track) == own)


def headline() -> str:
    """The open cases, for a reader who knows none of the project's words."""
    standings, cases = BOARD.standings(SUITE.name), SUITE.groups[OPEN_CASES]
    assert standings.best_rule, "the rules have been played"
    ordinary = [own_line(standings, key) for key, one in METHODS.items() if one.track == STANDARD]
    shipped = own_line(standings, "generalist")
    scores = [
        [
            max(line.cases[case].score for line in ordinary if case in line.cases),
            *(line.cases[case].score for line in (shipped, standings.best_rule)),
        ]
        for case in cases
    ]
    rows = [
        [_PROBLEMS[c], *(f"{x:.3f}" for x in row)] for c, row in zip(cases, scores, strict=True)
    ]
    rows.append(["**mean**", *(f"**{x:.3f}**" for x in np.mean(scores, axis=0))])
    table = markdown_table(_COLUMNS, rows)
    ahead = [_PROBLEMS[case] for case in cases if standings.beats_rules(shipped, case)]
    verdict = "In none of the six is an agent ahead of the programmed scheduler beyond chance."
    if ahead:
        verdict = f"The agents are ahead beyond chance only in {' and in '.join(ahead)}."
    return (
        "These are the six problems of our benchmark in which a decision has consequences, or is "
        "made without the whole picture. Score 1 takes foresight or a view of all cells, so no "
        f"scheduler reaches it.\n\n{table}\n"
        "*Ordinary RL* is the best in each row of our lightly tuned runs of stable-baselines3's "
        f"algorithms, with {STANDARD_STEPS:,} steps each. The agents that ship trained for longer, "
        "and with knowledge of the simulator, so the two columns are no contest. Each agent was "
        f"trained {len(SEEDS)} times, never on the settings that are scored, and its best and "
        f"worst runs are left out. {verdict} The "
        "[leaderboard](docs/leaderboard.md) has the intervals, the other problems, and how to "
        "enter.\n"
    )
