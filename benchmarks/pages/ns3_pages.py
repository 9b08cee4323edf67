"""The tables and the figure of the ns-3 study."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import ttest_rel

from benchmarks.pages import ROOT, fill, markdown_table
from benchmarks.pages.ns3_contest import (
    FOR_LOGARITHM,
    HELD,
    LOGARITHM,
    RULES,
    SPANS_MS,
    TUNED,
    TUNED_FOR_LOGARITHM,
    WINDOWS_MS,
    best_window,
)
from benchmarks.pages.ns3_rows import AGENT, CHANNELS, UTILITY, Rows
from taur_gym.support.arrays import Floats
from taur_gym.support.files import write_atomically

PAGE, FIGURE = "docs/ns3.md", "docs/images/model-beside-ns3.png"
STOCK = ("ns3-pf-matched", "ns3-pf", "ns3-rr", "ns3-mt")
ON_MEANS = "TS on mean reports"
_MODEL, _LIVE, _STOCK, _RULE = "#94a3b8", "#2563eb", "#d97706", "#059669"
_TITLES = {"flat": "flat", "eva": "selective"}
_CONTENDERS = (AGENT, *RULES, TUNED, "ns3-pf-matched", "ns3-pf", HELD, "equal")
_LABELS = {
    TUNED: "`ns3-pf`, best window",
    HELD: "`pretrained`, every 10 ms",
    TUNED_FOR_LOGARITHM: "`ns3-pf`, best window",
}

Case = dict[str, dict[str, Floats]]
"""By policy, and by what is measured: a figure for each episode."""


def publish(study: Rows) -> None:
    for channel in CHANNELS:
        live, model = _case(study, f"{channel} ns-3"), _case(study, f"{channel} model")
        fill(PAGE, channel, _table(live, model))
        fill(PAGE, f"{channel}-contest", _contest_table(study, channel))
    fill(PAGE, "logarithm", _logarithm_table(study))
    fill(PAGE, "windows", _windows_table(study))
    fill(PAGE, "fast", _fast_table(_case(study, "fast")))
    fill(PAGE, "link", _curves(_case(study, "link"), "mean SINR", "{} dB", "{:.2f}"))
    fill(PAGE, "granted", _curves(_case(study, "granted"), "blocks granted", "{} users", "{:.0%}"))
    write_atomically(ROOT / FIGURE, _figure(study))


def _case(study: Rows, name: str) -> Case:
    return {
        row.removeprefix(f"{name}/"): {key: np.array(value) for key, value in values.items()}
        for row, values in study.items()
        if row.startswith(f"{name}/")
    }


def _cells(study: Rows) -> dict[str, Case]:
    """Those of the contest, by their titles."""
    return {
        f"{title}, {ms} ms": _case(study, f"{channel} {ms} ms")
        for channel, title in _TITLES.items()
        for ms in SPANS_MS
    }


def _mean(case: Case, policy: str, measure: str = UTILITY) -> str:
    return f"{case[policy][measure].mean():.2f}" if policy in case else "–"


def _paired(
    case: Case, policy: str, other: str, measure: str = UTILITY
) -> tuple[float, float, float]:
    """The lead, and Student's 95% interval over the episodes, which both policies played."""
    ours, theirs = case[policy][measure], case[other][measure]
    low, high = ttest_rel(ours, theirs).confidence_interval()
    return (ours - theirs).mean(), low, high


def _lead(case: Case, policy: str, other: str, measure: str = UTILITY) -> str:
    if policy == other:
        return "–"
    return "{:+z.3f} [{:z.3f}, {:z.3f}]".format(*_paired(case, policy, other, measure))


def _best_first(case: Case) -> list[str]:
    return sorted(case, key=lambda policy: -case[policy][UTILITY].mean())


def _best_in_bold(cells: list[str]) -> list[str]:
    best = max((cell for cell in cells if cell != "–"), key=float)
    return [f"**{cell}**" if cell == best else cell for cell in cells]


def _label(policy: str) -> str:
    return _LABELS.get(policy, policy) if " " in policy else f"`{policy}`"


def _decides_every(policy: str) -> str:
    if policy == "equal":
        return "–"
    return "1 ms" if policy in STOCK else "10 ms"


def _table(live: Case, model: Case) -> str:
    columns = ["policy", "decides every", "utility", "the agent's lead", "utility in the model"]
    rows = (
        [_label(p), _decides_every(p), _mean(live, p), _lead(live, AGENT, p), _mean(model, p)]
        for p in _best_first(live)
    )
    return markdown_table(columns, rows)


def _contest_table(study: Rows, channel: str) -> str:
    columns = {f"{_TITLES[channel]} fading": [*map(_label, _CONTENDERS)]}
    for ms in SPANS_MS:
        case = _case(study, f"{channel} {ms} ms")
        means = _best_in_bold([_mean(case, policy) for policy in _CONTENDERS])
        means[_CONTENDERS.index(TUNED)] += f" at {best_window(study, channel, ms)} ms"
        columns[f"utility over {ms} ms"] = means
        columns[f"the agent's lead, {ms} ms"] = [_lead(case, AGENT, p) for p in _CONTENDERS]
    return markdown_table([*columns], zip(*columns.values(), strict=True))


def _logarithm_table(study: Rows) -> str:
    cases = [_case(study, f"{channel} {SPANS_MS[-1]} ms") for channel in _TITLES]
    rows = (
        [_label(rival), *(_lead(case, FOR_LOGARITHM, rival, LOGARITHM) for case in cases)]
        for rival in ("ns3-pf", TUNED_FOR_LOGARITHM)
    )
    return markdown_table(["the agent's lead in `Σ ln R` over", *_TITLES.values()], rows)


def _windows_table(study: Rows) -> str:
    cases = {
        f"{title}, over {ms} ms": f"{name} {ms} ms"
        for name, title in _TITLES.items()
        for ms in SPANS_MS
    }
    cases |= {f"{title}, in a frame": name for name, title in _TITLES.items()}
    rows = []
    for label, name in (cases | {"flat, in a frame, 60 Hz": "fast"}).items():
        case = _case(study, f"{name} windows")
        rows.append([label, *_best_in_bold([_mean(case, str(ms)) for ms in WINDOWS_MS])])
    return markdown_table(["window in ms", *map(str, WINDOWS_MS)], rows)


def _fast_table(case: Case) -> str:
    rows = (
        [_label(policy), _decides_every(policy), _mean(case, policy), _lead(case, policy, ON_MEANS)]
        for policy in _best_first(case)
    )
    return markdown_table(["policy", "decides every", "utility", f"lead over {ON_MEANS}"], rows)


def _curves(case: Case, corner: str, heading: str, cell: str) -> str:
    rows = ([name, *map(cell.format, values.values())] for name, values in case.items())
    return markdown_table([corner, *map(heading.format, next(iter(case.values())))], rows)


def _figure(study: Rows) -> bytes:
    figure = Figure(figsize=(11, 8.4), layout="constrained")
    (contest, link), (flat, eva) = figure.subplots(2, 2)
    _leads(contest, _cells(study))
    _bars(flat, study, "flat", "Flat fading, each frame's own rate")
    _bars(eva, study, "eva", "Selective fading, each frame's own rate")
    figure.legend(*flat.get_legend_handles_labels(), loc="outside lower center", ncols=3)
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


def _leads(axes: Axes, cells: dict[str, Case]) -> None:
    places = np.arange(len(cells))
    for policy, shift, colour in zip(
        (AGENT, *RULES), (-0.2, 0, 0.2), (_LIVE, _RULE, _MODEL), strict=True
    ):
        lead, low, _ = np.array([_paired(case, policy, TUNED) for case in cells.values()]).T
        axes.errorbar(lead, places + shift, xerr=lead - low, fmt="o", color=colour, label=policy)
    axes.axvline(0, color=_STOCK)
    axes.set_yticks(places, cells)
    axes.invert_yaxis()
    axes.set(title="The contest", xlabel="lead in summed utility over ns-3's PF at its best window")
    axes.legend(frameon=False)


def _bars(axes: Axes, study: Rows, channel: str, title: str) -> None:
    """For each policy a bar from the model above one from ns-3, best in ns-3 first."""
    model, live = _case(study, f"{channel} model"), _case(study, f"{channel} ns-3")
    order = _best_first(live)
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
        means = [case[policy][UTILITY].mean() for policy in policies]
        bars = axes.barh(places, means, 0.4, color=colour, label=label)
        axes.bar_label(bars, fmt="%.2f", fontsize=8, padding=2)
    axes.set_yticks(range(len(order)), order)
    axes.set(title=title, xlabel="summed utility", xlim=(0, 9), ylim=(len(order) - 0.4, -0.6))
