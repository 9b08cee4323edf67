"""`python -m benchmarks.pages.generalists DIR [TASK]...`: generalists beside the best rule.

DIR is that of `benchmarks.leaderboard`, which trains them. Where it has no runs of a task, the
shipped agent plays. This writes the tables of docs/generalists.md. What DIR has measured already,
with the same weights, is not measured again.
"""

import argparse
import hashlib
import json
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.pages import ROOT, fill, markdown_table
from benchmarks.speed.measure import FLAT_TASKS
from taur_agents import load_agent
from taur_agents.storage.loading import TRAINED
from taur_agents.storage.run import Run
from taur_baselines import Result, TrainingMix
from taur_baselines.report.table import interval_text, score_text
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.suite import Suite
from taur_baselines.tasks import baselines_of
from taur_gym.support.files import write_atomically
from taur_gym.tasks import make_task

PAGE, CELLS, EPISODES = "docs/generalists.md", 20, 8
FIRST = Suite.named("taur-v1")
TABLES = {
    "ranges": ["task", "seeds", "steps", "CPU seconds", "median cell", "worst cell"],
    "duels": ["cell", "episodes", "rule", "agent", "lead", "95% paired interval"],
    "beyond": ["cell", "rule", "agent"],
}
DUELS: list[tuple[str, dict[str, Any], int]] = [
    ("PowerControl-v0", {"correlation": 0.99}, 256),
    ("MaxMin-v0", {"correlation": 0.99}, 256),
    ("MaxMin-v0", {"trace": "sample", "trace_split": "test", "concavity": 0.5, "frames": 180}, 32),
    ("Queued-v0", {}, 64),
]
"""Against `lookahead`, over so many episodes."""
BEYOND: list[tuple[str, dict[str, Any], str]] = [
    ("TimeSharing-v0", {"concavity": 0.01}, "ts"),
    ("TimeSharing-v0", {"n_users": 128}, "ts"),
    ("TimeSharing-v0", {"utility": "alpha-fair"}, "ts"),
    ("PowerControl-v0", {"trace": "sample"}, "lookahead"),
    ("Quantized-v0", {"bits": 5, "slots": 32}, "qtsl"),
    ("MaxMin-v0", {"mean_snr_db": [0, 20, 40, 60]}, "lookahead"),
    ("DelayedFeedback-v0", {"delay": 3, "correlation": 0.9}, "bayes"),
    ("Queued-v0", {"load": 0.6, "buffer": 10}, "lookahead"),
]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.pages.generalists", description=__doc__
    )
    parser.add_argument("out", type=Path, metavar="DIR")
    parser.add_argument("tasks", nargs="*", metavar="TASK", help="rewrite only their rows")
    arguments = parser.parse_args()
    for task in arguments.tasks or FLAT_TASKS:
        measured = _kept(arguments.out / "generalist" / task, task)
        for name, columns in TABLES.items():
            rows = [row for row in _published(name) if _task_of(row) != task] + measured[name]
            rows.sort(key=lambda row: FLAT_TASKS.index(_task_of(row)))
            fill(PAGE, name, markdown_table(columns, rows))


def _published(name: str) -> list[list[str]]:
    block = (ROOT / PAGE).read_text(encoding="utf-8").split(f"<!-- {name} -->")[1]
    lines = block.split("<!-- end -->")[0].strip().splitlines()[2:]
    return [line.strip("| ").split(" | ") for line in lines]


def _task_of(row: list[str]) -> str:
    return row[0].strip("`").split(",")[0]


def _kept(folder: Path, task: str) -> dict[str, list[list[str]]]:
    runs = sorted(folder.glob("seed*/")) or [TRAINED / task]
    weights = [values for run in runs for values in load_agent(run).weights.values()]
    digest = hashlib.sha256(b"".join(values.tobytes() for values in weights)).hexdigest()
    path = folder / f"measured-{digest[:12]}.json"
    if not path.exists():
        parts = {"ranges": _ranges, "duels": _duels, "beyond": _beyond}
        rows = {name: list(measure(task, runs)) for name, measure in parts.items()}
        write_atomically(path, json.dumps(rows, indent=1))
    return json.loads(path.read_text(encoding="utf-8"))


def _ranges(task: str, runs: list[Path]) -> Iterator[list[str]]:
    leads = []
    for index in range(CELLS):
        cell = make_task(task, TrainingMix(task).draw(index))
        evaluator = Evaluator(cell, EPISODES)
        best = max(_score(evaluator.score(rule, rule)) for rule in baselines_of(cell).playable())
        leads.append([_score(evaluator.score(load_agent(run), "")) - best for run in runs])
        print(cell.title()[:150], f"best rule {best:.4f}, leads", *map(_signed, leads[-1]))
    by_seed, stored = list(zip(*leads, strict=True)), [Run.read(run) for run in runs]
    yield [
        f"`{task}`",
        str(len(runs)),
        f"{stored[0].recipe['steps']:,}",
        f"{statistics.median(run.seconds for run in stored):.0f}",
        _signed(statistics.median(statistics.median(cells) for cells in by_seed)),
        _signed(statistics.median(min(cells) for cells in by_seed)),
    ]


def _duels(task: str, runs: list[Path]) -> Iterator[list[str]]:
    for _, keywords, episodes in (duel for duel in DUELS if duel[0] == task):
        (cell, *scores), rule, agent = _beside(task, keywords, "lookahead", runs, episodes)
        lead, interval = agent.lead_over(rule)
        yield [cell, str(rule.episodes), *scores, _signed(lead), interval_text(interval)]


def _beyond(task: str, runs: list[Path]) -> Iterator[list[str]]:
    return (_beside(*case, runs, EPISODES)[0] for case in BEYOND if case[0] == task)


def _beside(
    task: str, keywords: dict[str, Any], name: str, runs: list[Path], episodes: int
) -> tuple[list[str], Result, Result]:
    """The start of a row, the rule's result, and that of the middle seed."""
    evaluator = Evaluator(make_task(task, keywords), episodes, FIRST.seed)
    agents = sorted((evaluator.score(load_agent(run), "") for run in runs), key=_score)
    rule, agent = evaluator.score(name, name), agents[(len(agents) - 1) // 2]
    scores = [f"{score_text(rule.score)} `{name}`", score_text(agent.score)]
    return [f"`{evaluator.task.title()}`", *scores], rule, agent


def _score(result: Result) -> float:
    assert result.score is not None, "every cell here has a score"
    return result.score


def _signed(lead: float | None) -> str:
    return f"{lead:+z.4f}"


if __name__ == "__main__":
    main()
