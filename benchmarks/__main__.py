"""`python -m benchmarks [PART]... [--write]`: measure, and exit with 1 if a target is missed."""

import argparse
import importlib
import math
import os
import sys

PARTS: tuple[str, ...] = ("environments", "solvers", "jtpc", "ofdma", "rate_window")
PARTS += ("multicell", "deadline", "ns3", "training", "commands", "traces", "own_task")


def main() -> int:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # before numpy is imported
        os.environ[name] = "1"
    from benchmarks.pages import fill, markdown_table

    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    all_met = True
    for part in arguments.parts or PARTS:
        lines = []
        for row in importlib.import_module(f"benchmarks.speed.{part}").rows():
            bounds = (("≥", row.at_least), ("≤", row.at_most))
            target = " ".join(
                f"{sign} {value:,g}" for sign, value in bounds if math.isfinite(value)
            )
            figure = f"{row.figure:,.0f}" if row.figure >= 100 else f"{row.figure:.3g}"
            verdict = "" if row.met else ", **missed**"
            lines.append([row.what, row.beside, f"**{figure}**", target + verdict, row.detail])
            all_met &= row.met
        table = markdown_table(["what", "beside", "measured", "target", "detail"], lines)
        print(table, flush=True)
        if arguments.write:
            fill("docs/performance.md", part, table)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
