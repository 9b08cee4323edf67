"""The tables and the figure of the ns-3 study."""

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.pages import ROOT, fill, markdown_table
from taur_baselines.scoring.statistics import bootstrap, paired_score
from taur_gym.support.arrays import Floats
from taur_gym.support.files import write_atomically

AGENT, PAGE, FIGURE = "pretrained", "docs/ns3.md", "docs/images/model-beside-ns3.png"
FRAME, AVERAGED = "10 ms", "100 ms"
_MODEL, _LIVE, _STOCK = "#94a3b8", "#2563eb", "#d97706"

Rows = dict[str, dict[str, Any]]
"""What was measured, by names such as "flat ns-3/ts"."""
Case = dict[str, dict[str, Floats]]
"""By policy, and by the time over which rates are taken: each episode's summed utility."""


def publish(study: Rows) -> None:
    for channel, reference in (("flat", "ts"), ("eva", "ofdma")):
        live, model = _case(study, f"{channel} ns-3"), _case(study, f"{channel} model")
        fill(PAGE, channel, _table(live, model, reference))
    fill(PAGE, "fast", _fast_table(_case(study, "fast")))
    link = _case(study, "link")
    rows = ([name, *(f"{rate:.2f}" for rate in rates.values())] for name, rates in link.items())
    decibels = (f"{db} dB" for db in next(iter(link.values())))
    fill(PAGE, "link", markdown_table(["mean SINR", *decibels], rows))
    write_atomically(ROOT / FIGURE, _figure(study))
    fill("README.md", "ns3", _headline(study))


def _case(study: Rows, name: str) -> Case:
    return {
        row.removeprefix(f"{name}/"): {key: np.array(value) for key, value in values.items()}
        for row, values in study.items()
        if row.startswith(f"{name}/")
    }


def _mean(case: Case, policy: str, over: str = FRAME) -> str:
    return f"{case[policy][over].mean():.2f}" if policy in case else "–"


def _score(case: Case, policy: str, reference: str) -> str:
    equal = case["equal"][FRAME]
    score = paired_score(case[policy][FRAME] - equal, case[reference][FRAME] - equal, 0.0)
    assert score.interval, score.note
    interval = "" if policy in ("equal", reference) else " [{:.2f}, {:.2f}]".format(*score.interval)
    return f"{score.value:.2f}{interval}"


def _lead(case: Case, policy: str, other: str) -> str:
    if policy == other:
        return "–"
    lead = case[policy][FRAME] - case[other][FRAME]
    return "{:.3f} [{:.3f}, {:.3f}]".format(lead.mean(), *bootstrap(np.mean, lead))


def _table(live: Case, model: Case, reference: str) -> str:
    columns = ["policy", "model", "ns-3", "score in ns-3", "the agent's lead in ns-3"]
    columns += ["model, 100 ms", "ns-3, 100 ms"]
    rows = (
        [
            f"`{policy}`",
            *(_mean(case, policy) for case in (model, live)),
            _score(live, policy, reference),
            _lead(live, AGENT, policy),
            *(_mean(case, policy, AVERAGED) for case in (model, live)),
        ]
        for policy in live
    )
    return markdown_table(columns, rows)


def _fast_table(case: Case) -> str:
    rows = (
        [p if " " in p else f"`{p}`", _mean(case, p), _score(case, p, "ts"), _lead(case, p, "ts")]
        for p in case
    )
    return markdown_table(["policy", "summed utility", "score", "lead over `ts`"], rows)


def _headline(study: Rows) -> str:
    policies = (AGENT, "ts", "ns3-pf", "ns3-rr", "ns3-mt")
    rows = []
    for label, channel, over in (
        ("flat fading", "flat", FRAME),
        ("frequency-selective fading", "eva", FRAME),
        ("flat fading, rates averaged over 100 ms", "flat", AVERAGED),
    ):
        cells = [_mean(_case(study, f"{channel} ns-3"), policy, over) for policy in policies]
        best = max(cells, key=float)
        rows.append([label, *(f"**{cell}**" if cell == best else cell for cell in cells)])
    columns = ["summed utility in ns-3", "shipped agent", "the paper's TS"]
    return markdown_table([*columns, "ns-3's PF", "ns-3's RR", "ns-3's MT"], rows)


def _figure(study: Rows) -> bytes:
    figure = Figure(figsize=(11, 8.4), layout="constrained")
    (flat, eva), (averaged, link) = figure.subplots(2, 2)
    _bars(flat, study, "flat", FRAME, "Flat fading, rates over 10 ms")
    _bars(eva, study, "eva", FRAME, "Frequency-selective fading, rates over 10 ms")
    _bars(averaged, study, "flat", AVERAGED, "Flat fading, rates over 100 ms")
    figure.legend(*flat.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    styles = ((_MODEL, "-"), (_LIVE, "-"), (_MODEL, "--"), (_LIVE, "--"), (_LIVE, ":"))
    for (name, rates), (colour, dashes) in zip(_case(study, "link").items(), styles, strict=True):
        link.plot(
            [*map(int, rates)], [*rates.values()], dashes, color=colour, marker=".", label=name
        )
    link.set(title="The rate of a user alone", xlabel="mean SINR (dB)", ylabel="bit/s/Hz", ylim=0)
    link.legend(frameon=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100, metadata={"Software": None})
    return image.getvalue()


def _bars(axes: Axes, study: Rows, channel: str, over: str, title: str) -> None:
    """For each policy a bar from the model above one from ns-3, best in ns-3 first."""
    model, live = _case(study, f"{channel} model"), _case(study, f"{channel} ns-3")
    order = sorted(live, key=lambda policy: -live[policy][over].mean())
    for label, case, policies, shift, colour in (
        ("in the model", model, list(model), -0.2, _MODEL),
        ("in ns-3", live, list(model), 0.2, _LIVE),
        ("ns-3's own scheduler", live, [p for p in live if p not in model], 0, _STOCK),
    ):
        places = [order.index(policy) + shift for policy in policies]
        means = [case[policy][over].mean() for policy in policies]
        bars = axes.barh(places, means, 0.4, color=colour, label=label)
        axes.bar_label(bars, fmt="%.2f", fontsize=8, padding=2)
    axes.set_yticks(range(len(order)), order)
    axes.set(title=title, xlabel="summed utility", xlim=(0, 9), ylim=(len(order) - 0.4, -0.6))
