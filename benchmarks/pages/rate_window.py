"""`python -m benchmarks.pages.rate_window [PART]...`: what docs/rate-window.md measures."""

import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.pages import ROOT, fill, markdown_table
from taur_agents import load_pretrained
from taur_baselines.episodes import Purpose
from taur_baselines.report.table import ceiling_text
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.mix import TrainingMix
from taur_gym.tasks import make_task

PAGE, FLAT, SUBBANDS = "docs/rate-window.md", "TimeSharing-v0", "Ofdma-v0"
CELL = {"mean_snr_db": np.linspace(0, 20, 8)}
RULES = ("ts", "pf", "gs", "myopic", "damped")
POLICIES = {FLAT: (*RULES, "lookahead", "pretrained"), SUBBANDS: (*RULES, "pretrained")}
WINDOWS = (1, 2, 3, 5, 10, 20, 50, 100)


def score_table(name: str, cells: Sequence[tuple[float, int]], episodes: int) -> str:
    """Each policy's score at each correlation and window."""
    rows, policies = [], POLICIES[name]
    for correlation, window in cells:
        keywords = CELL | {"correlation": correlation, "rate_window": window}
        evaluator = Evaluator(make_task(name, keywords), episodes)
        results = [evaluator.score(_policy(one, name), one) for one in policies]
        scores, first = (f"{result.score:.3f}" for result in results), results[0]
        ceiling = [ceiling_text(first.ceiling)] if first.ceiling else []
        utilities = f"{first.equal:.2f} to {first.reference:.2f}"
        rows.append([f"{correlation:g}", str(window), *scores, *ceiling, utilities])
    head = ["correlation", "window", *(f"`{one}`" for one in policies)]
    head += ["ceiling", "utility"] if name == FLAT else ["utility"]
    return markdown_table(head, rows)


def range_table(name: str, count: int) -> str:
    """The shipped agent's score less that of `damped`, in random cells of its training mix."""
    mix = TrainingMix(name, "taur-v3-window")
    leads = [_lead(name, mix.draw(seed)) for seed in range(count)]
    within = sum(lead >= -0.01 for lead in leads)
    row = [f"`{name}`", f"{within} of {count}", f"{np.median(leads):+z.3f}", f"{min(leads):+.3f}"]
    return markdown_table(["task", "no more than 0.01 behind", "median cell", "worst cell"], [row])


def draw_picture() -> None:
    """The summed utility of three rules and of the optimum, as the window grows."""
    lines: dict[str, list[float]] = {}
    for window in WINDOWS:
        evaluator = Evaluator(make_task(FLAT, CELL | {"rate_window": window}), 16)
        for rule in ("damped", "pf", "ts"):
            result = evaluator.score(rule, rule)
            lines.setdefault(rule, []).append(result.objective)
        lines.setdefault("optimum", []).append(result.reference)
        lines.setdefault("equal", []).append(result.equal)
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, label, style, colour in (
        ("optimum", "the optimum in hindsight", "--", "#1f2937"),
        ("damped", "damped", "o-", "#059669"),
        ("pf", "proportional fair", "s-", "#d97706"),
        ("ts", "TS", "^-", "#2563eb"),
        ("equal", "equal shares", ":", "#6b7280"),
    ):
        axes.semilogx(WINDOWS, lines[name], style, color=colour, label=label, markersize=4)
    axes.set_xticks(WINDOWS, map(str, WINDOWS))
    axes.set(xlabel="rate_window (frames)", ylabel="summed utility per frame")
    axes.spines[["top", "right"]].set_visible(False)
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(ROOT / "docs/images/rate-window.png", dpi=110)


def _policy(policy: str, name: str) -> Any:
    return load_pretrained(name, rate_window=2) if policy == "pretrained" else policy


def _lead(name: str, cell: dict[str, Any]) -> float:
    evaluator = Evaluator(make_task(name, cell), 8, purpose=Purpose.VALIDATION)  # with no ceiling
    agent, rule = (evaluator.score(_policy(one, name), one) for one in ("pretrained", "damped"))
    lead = (agent.objective - rule.objective) / (rule.reference - rule.equal)
    print(f"{lead:+.4f} of {rule.reference - rule.equal:.3f}: {evaluator.task.title()}", flush=True)
    return lead


TABLES = {
    "flat": partial(score_table, FLAT, [(0, 2), (0, 10), (0.9, 10), (0.9, 50), (0.998, 100)], 32),
    "subbands": partial(score_table, SUBBANDS, [(0, 2), (0.9, 10), (0.998, 100)], 8),
    "flat-ranges": partial(range_table, FLAT, 16),
    "subband-ranges": partial(range_table, SUBBANDS, 6),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or ["picture", *TABLES]:
        if part == "picture":
            draw_picture()
        else:
            fill(PAGE, part, TABLES[part]())
