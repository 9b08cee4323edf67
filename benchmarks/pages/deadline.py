"""`python -m benchmarks.pages.deadline [PART]... [--write]`: the figures of `docs/deadline.md`."""

import argparse
import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.pages import ROOT, fill, markdown_table
from taur_agents import load_pretrained
from taur_baselines import Result, make_policy
from taur_baselines.episodes import Episodes
from taur_baselines.policies.tuning import Constant, Tuner
from taur_baselines.report.table import interval_text, score_text
from taur_baselines.rollout import play
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.measures import Tally
from taur_baselines.tasks.deadline.bound import solve_deadline
from taur_baselines.tasks.deadline.rules import CLASSIC, IndexRule, Queues
from taur_gym.support.arrays import Floats, capacity_of
from taur_gym.support.files import write_atomically
from taur_gym.tasks.deadline import Deadline

EPISODES, FEW_EPISODES = 64, 16
WORTHS = (0.5, 1, 2, 4)
TUNED = [name for name in CLASSIC if name != "edf"]
CELLS: list[dict[str, Any]] = [
    {"action": "priorities"},
    {"arrival": 0.2},
    {"deadline": 20},
    {"packet_users": 1, "full_buffer_users": 16},
    {"packet_users": 16, "full_buffer_users": 1},
    {"trace": "sample"},
]


class WideIndex(IndexRule):
    """The classic indices in one family: any power of the age and of the backlog, an exponential
    of the age, and a weight of its own for each packet user."""

    def log_urgency(self, seen: Queues) -> Floats:
        age, backlog, exponential, *weights = self.constants[1:]
        logs = age * np.log(seen.age + 1e-30) + backlog * np.log(seen.backlog + 1e-30)
        own = np.pad(weights, (0, self.task.full_buffer_users))
        return logs + exponential * (seen.age - 0.5) + own


def widest(task: Deadline) -> WideIndex:
    """With several times the episodes and trials that a classic rule is tuned on."""
    tuner, rules = Tuner.on(task, 96, 100), []
    constants = [Constant(0, 0.4), *[Constant(0, 0.3)] * (3 + task.packet_users)]
    for served in (False, True):

        def rule(values: Floats, served: bool = served) -> WideIndex:
            return WideIndex(task, values, served)

        rules.append(rule(tuner.best_near(rule, constants, rounds=2)))
    return tuner.best_of(lambda one: one, rules)


def agent(task: Deadline) -> Any:
    return load_pretrained(task.name, **task.keywords)


def scores() -> str:
    evaluator = Evaluator(task := Deadline({}), EPISODES)
    rules = {f"`{name}`": evaluator.score(name, name) for name in ("lookahead", *CLASSIC)}
    rules["the widest index"] = evaluator.score(widest(task), "widest")
    ours = evaluator.score(agent(task), "pretrained")
    rows = [
        [
            name,
            score_text(one.score),
            "" if one is ours else _lead(ours, one),
            f"{one.measures['missed_share']:.1%}",
            f"{one.measures['mean_delay']:.2f}",
            f"{one.measures['full_buffer_throughput']:.2f}",
        ]
        for name, one in {"`pretrained`": ours, **rules}.items()
    ]
    heading = ["policy", "score", "the agent's lead, 95%", "missed", "mean delay", "throughput"]
    return markdown_table(heading, rows)


def cells() -> str:
    heading = ["settings", "`pretrained`", "`exp-pf`", "`lookahead`"]
    return markdown_table([*heading, "the agent's lead over it, 95%"], _cell_rows())


def _cell_rows() -> Iterator[list[str]]:
    for keywords in CELLS:
        evaluator = Evaluator(task := Deadline(keywords), FEW_EPISODES)
        classic, lookahead = (evaluator.score(name, name) for name in ("exp-pf", "lookahead"))
        ours = evaluator.score(agent(task), "pretrained")
        yield [
            ", ".join(f"`{name}={value}`" for name, value in keywords.items()),
            score_text(ours.score),
            score_text(classic.score),
            score_text(lookahead.score),
            _lead(ours, lookahead),
        ]


def _lead(ours: Result, theirs: Result) -> str:
    lead, interval = ours.lead_over(theirs)
    return f"{lead:+.4f} {interval_text(interval)}"


def _point(name: str, worth: float) -> tuple[float, float]:
    """The full buffers' throughput, and the share of missed packets."""
    task = Deadline({"worth": worth})
    tally, episodes = Tally(task), Episodes.plan(task, FEW_EPISODES, 0)
    if name == "bound":
        played = list(play(make_policy("equal", task), episodes))
        solved = [solve_deadline(task, episode) for episode in played]
        rates = np.array(
            [s.shares * capacity_of(e["snr"]) for s, e in zip(solved, played, strict=True)]
        )
        sent = sum(one.sent.sum() for one in solved) / sum(e["arrivals"].sum() for e in played)
        return rates[..., task.full_buffer].sum(axis=2).mean(), 1 - sent
    for episode in play(agent(task) if name == "pretrained" else make_policy(name, task), episodes):
        tally.add(episode)
    measures = tally.fields()["measures"]
    return measures["full_buffer_throughput"], measures["missed_share"]


def frontier() -> bytes:
    figure = Figure((7.2, 4.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    styles: dict[str, dict[str, Any]] = {
        "bound": {"color": "black", "linestyle": "--", "marker": "."},
        "pretrained": {"color": "#dc2626", "linewidth": 2.4, "marker": "o"},
        "lookahead": {"color": "#2563eb", "marker": "x"},
    }
    colours = ("#059669", "#d97706", "#7c3aed", "#6b7280")
    for name, colour, marker in zip(TUNED, colours, "s^vD", strict=True):
        styles[name] = {"color": colour, "linewidth": 0.9, "marker": marker, "markersize": 4}
    points = {name: [_point(name, worth) for worth in WORTHS] for name in styles}
    for name, style in styles.items():
        rates, missed = np.array(points[name]).T
        axes.plot(rates, 100 * missed, label=name, **style)
    rate, share = _point("edf", WORTHS[0])
    axes.plot(rate, 100 * share, "*", color="#92400e", markersize=10, label="edf")
    for worth, (rate, share) in zip(WORTHS, points["bound"], strict=True):
        place: dict[str, Any] = {"xytext": (7, -9), "textcoords": "offset points", "fontsize": 9}
        axes.annotate(f"worth={worth:g}", (rate, 100 * share), **place)
    axes.set(xlabel="full-buffer throughput (bit/s/Hz)", ylabel="missed packets (%)")
    axes.set(xlim=(0, 1.12 * axes.get_xlim()[1]), ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(image := io.BytesIO(), format="png", metadata={"Software": None})
    return image.getvalue()


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.pages.deadline", description=__doc__
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="of scores, cells, frontier")
    parser.add_argument("--write", action="store_true", help="update the page and its picture")
    arguments, tables = parser.parse_args(), {"scores": scores, "cells": cells}
    if unknown := set(arguments.parts) - {*tables, "frontier"}:
        parser.error(f"unknown part {unknown.pop()}")
    for part in arguments.parts or (*tables, "frontier"):
        if part in tables:
            print(table := tables[part](), flush=True)
            if arguments.write:
                fill("docs/deadline.md", part, table)
        elif arguments.write:
            write_atomically(ROOT / "docs/images/deadline-frontier.png", frontier())


if __name__ == "__main__":
    main()
