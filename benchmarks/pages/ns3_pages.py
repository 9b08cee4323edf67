"""The tables and the figure of the ns-3 study."""

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import ttest_rel

from benchmarks.pages import ROOT, fill, markdown_table
from taur_gym.support.arrays import Floats
from taur_gym.support.files import write_atomically

AGENT, PAGE, FIGURE = "pretrained", "docs/ns3.md", "docs/images/model-beside-ns3.png"
FRAME, AVERAGED = "10 ms", "100 ms"
STOCK = ("ns3-pf-matched", "ns3-pf", "ns3-rr", "ns3-mt")
ON_MEANS = "TS on mean reports"
_MODEL, _LIVE, _STOCK = "#94a3b8", "#2563eb", "#d97706"

Rows = dict[str, dict[str, Any]]
"""What was measured, by names such as "flat ns-3/ts"."""
Case = dict[str, dict[str, Floats]]
"""By policy, and by the time over which rates are taken: each episode's summed utility."""


def publish(study: Rows) -> None:
    for channel in ("flat", "eva"):
        live, model = _case(study, f"{channel} ns-3"), _case(study, f"{channel} model")
        fill(PAGE, channel, _table(live, model))
    fill(PAGE, "windows", _windows_table(study))
    fill(PAGE, "fast", _fast_table(_case(study, "fast")))
    fill(PAGE, "link", _curves(_case(study, "link"), "mean SINR", "{} dB", "{:.2f}"))
    fill(PAGE, "granted", _curves(_case(study, "granted"), "blocks granted", "{} users", "{:.0%}"))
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


def _lead(case: Case, policy: str, other: str, over: str = FRAME) -> str:
    """With Student's 95% interval over the episodes, which both policies played."""
    if policy == other:
        return "–"
    ours, theirs = case[policy][over], case[other][over]
    low, high = ttest_rel(ours, theirs).confidence_interval()
    return f"{(ours - theirs).mean():+z.3f} [{low:z.3f}, {high:z.3f}]"


def _best_first(case: Case, over: str = FRAME) -> list[str]:
    return sorted(case, key=lambda policy: -case[policy][over].mean())


def _best_in_bold(cells: list[str]) -> list[str]:
    return [f"**{cell}**" if cell == max(cells, key=float) else cell for cell in cells]


def _label(policy: str) -> str:
    return policy if " " in policy else f"`{policy}`"


def _decides_every(policy: str) -> str:
    if policy == "equal":
        return "–"
    return "1 ms" if policy in STOCK else FRAME


def _table(live: Case, model: Case) -> str:
    columns = ["policy", "decides every", "utility", "the agent's lead"]
    columns += ["utility, 100 ms", "the agent's lead, 100 ms", "utility in the model"]
    rows = []
    for policy in _best_first(live):
        row = [_label(policy), _decides_every(policy)]
        for over in (FRAME, AVERAGED):
            row += [_mean(live, policy, over), _lead(live, AGENT, policy, over)]
        rows.append([*row, _mean(model, policy)])
    return markdown_table(columns, rows)


def _windows_table(study: Rows) -> str:
    rows = []
    for label, channel, over in (
        ("flat", "flat", FRAME),
        ("selective", "eva", FRAME),
        ("flat, 60 Hz", "fast", FRAME),
        ("flat, 100 ms", "flat", AVERAGED),
        ("selective, 100 ms", "eva", AVERAGED),
    ):
        case = _case(study, f"{channel} windows")
        rows.append([label, *_best_in_bold([_mean(case, window, over) for window in case])])
    return markdown_table(["window in ms", *case], rows)


def _fast_table(case: Case) -> str:
    rows = (
        [_label(policy), _decides_every(policy), _mean(case, policy), _lead(case, policy, ON_MEANS)]
        for policy in _best_first(case)
    )
    return markdown_table(["policy", "decides every", "utility", f"lead over {ON_MEANS}"], rows)


def _curves(case: Case, corner: str, heading: str, cell: str) -> str:
    rows = ([name, *map(cell.format, values.values())] for name, values in case.items())
    return markdown_table([corner, *map(heading.format, next(iter(case.values())))], rows)


def _headline(study: Rows) -> str:
    names = {
        AGENT: "shipped agent",
        "ts": "the paper's TS",
        "equal": "equal shares",
        "ns3-pf-matched": "ns-3's PF, window of 10 ms",
        "ns3-pf": "ns-3's PF, its own 99 ms",
        "ns3-rr": "ns-3's RR, which leaves blocks idle",
        "ns3-mt": "ns-3's MT",
    }
    columns = {
        "summed utility in ns-3": [*names.values(), "the agent's lead over the best other than TS"],
        "decides every": [*map(_decides_every, names), ""],
    }
    for label, channel, over in (
        ("flat fading", "flat", FRAME),
        ("selective fading", "eva", FRAME),
        ("flat, over 100 ms", "flat", AVERAGED),
        ("selective, over 100 ms", "eva", AVERAGED),
    ):
        case = _case(study, f"{channel} ns-3")
        rival = next(policy for policy in _best_first(case, over) if policy in ("equal", *STOCK))
        cells = _best_in_bold([_mean(case, policy, over) for policy in names])
        columns[label] = [*cells, _lead(case, AGENT, rival, over)]
    return markdown_table([*columns], zip(*columns.values(), strict=True))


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
    order = _best_first(live, over)
    for label, case, policies, shift, colour in (
        ("in the model", model, list(model), -0.2, _MODEL),
        ("in ns-3", live, list(model), 0.2, _LIVE),
        (
            "ns-3's own scheduler, deciding every ms",
            live,
            [p for p in live if p not in model],
            0,
            _STOCK,
        ),
    ):
        places = [order.index(policy) + shift for policy in policies]
        means = [case[policy][over].mean() for policy in policies]
        bars = axes.barh(places, means, 0.4, color=colour, label=label)
        axes.bar_label(bars, fmt="%.2f", fontsize=8, padding=2)
    axes.set_yticks(range(len(order)), order)
    axes.set(title=title, xlabel="summed utility", xlim=(0, 9), ylim=(len(order) - 0.4, -0.6))
