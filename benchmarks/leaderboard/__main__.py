"""`python -m benchmarks.leaderboard DIR [PART]...`: make the project's own entries anew.

A part is `rules`, an entry of entries.toml, or `pages`, which is always done. `new-rules` plays
only the rules that have no published score. What DIR holds already is not run again, so the same
command goes on after a stop. This writes docs/results/, the leaderboard's pages, the README's table
and animation, and the shipped agents.
"""

import argparse
import contextlib
import os
from pathlib import Path

from benchmarks.leaderboard.entries import METHODS, Method, entries_on, train_all
from benchmarks.leaderboard.pages import BOARD, write_pages
from benchmarks.leaderboard.rules import rules_on, with_new_rules
from benchmarks.pages import ROOT
from benchmarks.pages.animation import write_animation
from taur_agents.storage.loading import TRAINED
from taur_agents.storage.run import RUN, WEIGHTS
from taur_baselines.leaderboard.board import BASELINES, RESULTS
from taur_baselines.scoring.suite import Suite, suite_names
from taur_gym.support.files import write_atomically
from taur_gym.support.text import csv_text


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.leaderboard", description=__doc__)
    parser.add_argument("out", type=Path, metavar="DIR")
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default all")
    parser.add_argument("--suite", choices=suite_names(), help="score only on this one")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="runs at a time")
    arguments = parser.parse_args()
    parts = arguments.parts or ["rules", *METHODS]
    if unknown := set(parts) - {"rules", "new-rules", "pages", *METHODS}:
        known = ", ".join(["rules", "new-rules", "pages", *METHODS])
        parser.error(f"unknown part {unknown.pop()}: choose {known}")
    methods = [METHODS[part] for part in parts if part in METHODS]
    arguments.out.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(arguments.out):  # so that no result names a folder of this machine
        train_all(methods, arguments.workers)
        for suite in map(Suite.named, [arguments.suite] if arguments.suite else suite_names()):
            if "rules" in parts or "new-rules" in parts:
                best, rows = rules_on(suite) if "rules" in parts else with_new_rules(suite, BOARD)
                best.save(BOARD.place_for(best, replace=True))
                write_atomically(BOARD.folder / RESULTS / suite.name / BASELINES, csv_text(rows))
            for entry in entries_on(suite, [one for one in methods if suite.name in one.suites]):
                BOARD.check(entry)
                entry.save(BOARD.place_for(entry, replace=True))
        for method in methods:
            if method.ships:
                _ship(method)
    write_pages()


def _ship(method: Method) -> None:
    """Always seed 0, never the best seed."""
    for agent in method.cells():
        for name in (WEIGHTS, RUN):
            trained = Path(method.key, agent, "seed0", name)
            write_atomically(TRAINED / agent / name, trained.read_bytes())
    write_animation(ROOT / "docs/images/agent-beside-oracle.gif")


if __name__ == "__main__":
    main()
