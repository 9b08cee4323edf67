"""`python -m benchmarks [PART]... [--write]`: measure speed and memory, each beside a peer.

A check prints its figures beside their targets, and the exit code is 1 if one is missed. A table is
one of docs/performance.md, and has no targets. With no PART, all checks run, or with --write all
tables.
"""

import argparse
import importlib
import math
import os
import sys
from collections.abc import Sequence

from benchmarks.speed.measure import Row

CHECKS: tuple[str, ...] = ("environments", "solvers", "jtpc", "ofdma", "rate_window")
CHECKS += ("multicell", "deadline", "ns3", "training", "commands", "traces", "own_task")
# First comes the one whose peer may not be installed.
TABLES = ("mobile_env", "steps", "live_ns3", "scoring", "learning", "reading")
PAGE = "docs/performance.md"


def main(argv: Sequence[str] | None = None) -> int:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # before numpy is imported
        os.environ[name] = "1"
    from benchmarks.pages import fill, markdown_table

    parts, write = _parsed(argv)
    all_met = True
    for part in parts:
        if part in TABLES:
            table = importlib.import_module(f"benchmarks.speed.tables.{part}").table()
        else:
            rows = list(importlib.import_module(f"benchmarks.speed.{part}").rows())
            columns = ["what", "beside", "measured", "target", "detail"]
            table = markdown_table(columns, map(_cells, rows))
            all_met &= all(row.met for row in rows)
        print(table, flush=True)
        if write:
            fill(PAGE, part, table)
    return 0 if all_met else 1


def _parsed(argv: Sequence[str] | None) -> tuple[Sequence[str], bool]:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    known = f"a check ({', '.join(CHECKS)}) or a table ({', '.join(TABLES)})"
    parser.add_argument("parts", nargs="*", metavar="PART", help=known)
    parser.add_argument("--write", action="store_true", help=f"put the tables into {PAGE}")
    arguments = parser.parse_args(argv)
    for part in arguments.parts:
        if part not in CHECKS + TABLES:
            parser.error(f"unknown part {part}: name {known}")
        if arguments.write and part in CHECKS:
            parser.error(f"{part} is a check, and --write takes only tables: {', '.join(TABLES)}")
    return arguments.parts or (TABLES if arguments.write else CHECKS), arguments.write


def _cells(row: Row) -> list[str]:
    bounds = (("≥", row.at_least), ("≤", row.at_most))
    target = " ".join(f"{sign} {value:,g}" for sign, value in bounds if math.isfinite(value))
    figure = f"{row.figure:,.0f}" if row.figure >= 100 else f"{row.figure:.3g}"
    verdict = "" if row.met else ", **missed**"
    return [row.what, row.beside, f"**{figure}**", target + verdict, row.detail]


if __name__ == "__main__":
    sys.exit(main())
