"""`python -m benchmarks.leaderboard DIR [PART]...`: make the project's own entries anew.

A part is `rules`, an entry of entries.toml, or `pages`, which is always done. `new-rules` plays
only the rules that have no published score. No run or rule that DIR holds is done again, so the
same command goes on after a stop. This writes docs/results/, the leaderboard's pages, the README's
table and animation, and the shipped agents.
"""

import argparse
import contextlib
import os
from pathlib import Path

from benchmarks.leaderboard.entries import METHODS, SEEDS, SUITE, Method, train_all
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
    parser.add_argument("--suite", choices=suite_names(), default=SUITE.name, help="of the rules")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="runs at a time")
    arguments = parser.parse_args()
    parts = arguments.parts or ["rules", *METHODS]
    if unknown := set(parts) - {"rules", "new-rules", "pages", *METHODS}:
        known = ", ".join(["rules", "new-rules", "pages", *METHODS])
        parser.error(f"unknown part {unknown.pop()}: choose {known}")
    methods = [METHODS[part] for part in parts if part in METHODS]
    arguments.out.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(arguments.out):  # so that no result names a folder of this machine
        if "rules" in parts or "new-rules" in parts:
            suite = Suite.named(arguments.suite)
            best, rows = rules_on(suite) if "rules" in parts else with_new_rules(suite, BOARD)
            best.save(BOARD.place_for(best, replace=True))
            write_atomically(BOARD.folder / RESULTS / suite.name / BASELINES, csv_text(rows))
        train_all(methods, arguments.workers)
        for method in methods:
            print(f"scoring {method.name}", flush=True)
            entry = method.entry()
            BOARD.check(entry)
            entry.save(BOARD.place_for(entry, replace=True))
            if method.also_ships:
                ship(method)
    write_pages()


def ship(method: Method) -> None:
    """Always the first seed, never the best."""
    for job in method.jobs(SEEDS[0]):
        for name in (WEIGHTS, RUN):
            write_atomically(TRAINED / job.agent / name, (job.folder / name).read_bytes())
    write_animation(ROOT / "docs/images/agent-beside-oracle.gif")


if __name__ == "__main__":
    main()
