"""`python -m benchmarks.pages.ceiling [PART]... [--write]`: how much is left to win on `Queued-v0`.

It exits with 1 if a ceiling of the suite misses its target.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from typing import Any

from benchmarks.pages import fill, markdown_table
from taur_baselines.report.table import MISSING, ceiling_text, interval_text, score_text
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.suite import Suite
from taur_gym.tasks import make_task

SUITE = Suite.named("taur-v1")
TARGETS = {"in every result": (False, 0.75), "tight": (True, 0.70)}
SETTINGS: list[dict[str, Any]] = [
    {"n_users": 2},
    {"n_users": 4},
    {"n_users": 32},
    {"load": 0.05},
    {"load": 0.3},
    {"concavity": 3},
    {"packet": 0.05},
    {"mean_snr_db": [0, 5, 10, 20], "load": [0.1, 0.3, 0.2, 0.3]},
    {"fading": "rician"},
    {"correlation": 0.99},
    {"shadowing_db": 8},
    {"trace": "sample"},
]
EPISODES = 16


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pages.ceiling", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="of suite, settings")
    parser.add_argument("--write", action="store_true", help="update docs/queued.md")
    arguments = parser.parse_args()
    missed: list[str] = []
    parts = {
        "suite": (["", "score", "95% interval", "CPU seconds"], _suite(missed)),
        "settings": (["settings", "`paced`", "`lookahead`", "lead, 95%", "ceiling"], _settings()),
    }
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    for part in arguments.parts or parts:
        columns, rows = parts[part]
        print(table := markdown_table(columns, rows), flush=True)
        if arguments.write:
            fill("docs/queued.md", part, table)
    print(*missed, sep="\n")
    return int(bool(missed))


def _suite(missed: list[str]) -> Iterator[list[str]]:
    evaluator = Evaluator(SUITE.cases["queued"], SUITE.episodes, SUITE.seed)
    for name, (tight, target) in TARGETS.items():
        start = time.process_time()
        evaluator.baselines.ceiling(evaluator.episodes, tight)  # without the reference's time
        seconds, ceiling = time.process_time() - start, evaluator.ceiling(tight) or 1
        if ceiling > target:
            missed.append(f"Missed: the ceiling ({name}) is above its target of {target:.2f}.")
        yield [f"ceiling, {name}", f"**{ceiling_text(ceiling)}**", MISSING, f"{seconds:.1f}"]
    for name in ("lookahead", "paced"):
        result = evaluator.score(name, name)
        yield [f"`{name}`", score_text(result.score), interval_text(result.score_ci), MISSING]


def _settings() -> Iterator[list[str]]:
    for keywords in SETTINGS:
        evaluator = Evaluator(make_task("Queued-v0", keywords), EPISODES, SUITE.seed)
        paced, lookahead = (evaluator.score(name, name) for name in ("paced", "lookahead"))
        yield [
            ", ".join(f"`{name}={value}`" for name, value in keywords.items()),
            score_text(paced.score),
            score_text(lookahead.score),
            interval_text(lookahead.lead_over(paced)[1]),
            MISSING if paced.ceiling is None else ceiling_text(paced.ceiling),
        ]


if __name__ == "__main__":
    sys.exit(main())
