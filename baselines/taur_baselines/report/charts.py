"""The report's charts, as SVG."""

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator
from numpy.typing import ArrayLike

from taur_baselines.report.comparison import Curve
from taur_baselines.report.summary import Summary
from taur_baselines.report.table import ceiling_text, score_text
from taur_baselines.scoring.measures import Histogram
from taur_baselines.scoring.result import Result
from taur_gym.support.arrays import Floats
from taur_gym.support.text import plot_label

_COLOURS = (
    "#2563eb",
    "#d97706",
    "#059669",
    "#db2777",
    "#7c3aed",
    "#0891b2",
    "#65a30d",
    "#b91c1c",
    "#78716c",
    "#0f172a",
)
_MARKERS = "osD^vPX<>"
_LINES = ("-", "--", "-.")  # so that curves which coincide can be told apart
_GREY = "#6b7280"
_LOWEST = -1.0  # scores below this are named at the edge, so that they do not squash the rest
_NEAR_ONE = 0.9, 1.02  # learning curves that peak in this range are drawn by their distance from 1
_MOST_NINES = 4


@dataclass(frozen=True)
class Chart:
    """A picture, as a data address, with its heading and how to read it."""

    heading: str
    caption: str
    source: str
    wide: bool = False


def scores(entries: Sequence[Result | Summary]) -> Chart:
    """Each score with its interval."""
    figure, axes = _canvas(height=max(3.2, 0.28 * len(entries) + 0.9))
    known = [entry.score for entry in entries if entry.score is not None]
    left = min(0.0, max(min(known, default=0.0), _LOWEST)) - 0.08
    for row, entry in enumerate(entries):
        if entry.score is None:
            continue
        colour, off = _colour(row), entry.score < left
        x = left + 0.03 if off else entry.score
        if entry.score_ci and not off:
            axes.plot(entry.score_ci, [row, row], color=colour, linewidth=2.5)
        axes.plot(x, row, "<" if off else "o", color=colour)
        side = -1 if x > 0.5 else 1
        edge = entry.score_ci[side > 0] if entry.score_ci and not off else x
        axes.annotate(
            score_text(entry.score),
            (edge, row),
            (8 * side, 0),
            textcoords="offset points",
            ha="right" if side < 0 else "left",
            va="center",
            fontsize=9,
            bbox={"color": "white", "pad": 0.5},
        )
    for mark in (0, 1):
        axes.axvline(mark, color=_GREY, linewidth=0.8, linestyle="--", zorder=0)
    axes.set_yticks(range(len(entries)), [_label(entry.policy) for entry in entries])
    axes.set(
        xlim=(left, max([1.0, *known]) + 0.06), ylim=(len(entries) - 0.4, -0.6), xlabel="score"
    )
    caption = "Dashed lines mark equal shares and the reference. An arrow is a score off the scale."
    if (ceiling := entries[0].ceiling) is not None and ceiling < 1:
        axes.axvspan(ceiling, axes.get_xlim()[1], color=_GREY, alpha=0.15, linewidth=0, zorder=0)
        caption += f" The shaded part lies above the ceiling, {ceiling_text(ceiling)}."
    return Chart("Scores with 95% intervals", caption, _source(figure))


def learning(curves: Mapping[str, Sequence[Curve]], order: Sequence[str], reference: str) -> Chart:
    """The score of each run as it trained. `order` is that of the policies in the other charts."""
    figure, axes = _canvas()
    values = [0.0]
    for name, runs in curves.items():
        for index, curve in enumerate(runs):
            points = np.array([(point["steps"], point["score"]) for point in curve], dtype=float)
            colour, label = _colour(order.index(name)), None if index else _label(name)
            axes.plot(*points.reshape(-1, 2).T, ".-", color=colour, linewidth=1.3, label=label)
            values += [point["score"] for point in curve if point["score"] is not None]
    axes.axhline(1, color="black", linewidth=0.8, linestyle="--", label=_label(reference))
    axes.set(xlabel="training steps", ylabel="score")
    low, best = max(min(values), _LOWEST), max(values)
    caption = "On validation episodes of the settings in which each run trained, not those above."
    if _NEAR_ONE[0] < best < _NEAR_ONE[1]:
        _spread_nines(axes, low, values)
        caption += " Each further 9 takes the same height."
    else:
        axes.set_ylim(low - 0.05, max(1.0, best) + 0.05)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(frameon=False, fontsize=9)
    return Chart("Learning curves", caption, _source(figure))


def _spread_nines(axes: Axes, low: float, scores: Sequence[float]) -> None:
    """A scale that is logarithmic in the distance from 1, and turns linear so as to pass 1."""
    nearest = max(min(abs(1 - score) for score in scores), 10.0**-_MOST_NINES)
    nines = min(int(np.ceil(-np.log10(nearest))), _MOST_NINES)
    linear = 10.0**-nines / 2

    def height(score: ArrayLike) -> Floats:
        return np.arcsinh((np.asarray(score) - 1) / linear)

    def score_at(height: ArrayLike) -> Floats:
        return 1 + linear * np.sinh(height)

    axes.set_yscale("function", functions=(height, score_at))
    digits = range(1, nines + 1)
    ticks = [0.0, *(1 - 0.1**n for n in digits), 1.0, *(1 + 0.1**n for n in digits)]
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_ylim(*score_at(height([low, max(1.0, *scores)]) + np.array([-0.4, 0.4])))
    axes.grid(axis="y", color="#e5e7eb", linewidth=0.6)


def trade_off(results: Sequence[Result]) -> Chart:
    """Mean rate against its oscillation."""
    figure, axes = _canvas()
    for index, result in enumerate(results):
        axes.plot(
            result.rate_oscillation,
            result.mean_rate,
            _MARKERS[index % len(_MARKERS)],
            color=_colour(index),
            markersize=11 if index == 0 else 8,
            markerfacecolor="none",
            markeredgewidth=1.6,
            label=_label(result.policy),
        )
    axes.set(xlabel="rate oscillation (bit/s/Hz)", ylabel="mean rate (bit/s/Hz)")
    axes.update_datalim([(0, 0)])
    axes.margins(0.07)
    axes.autoscale_view()
    axes.set(xlim=(0, None), ylim=(0, None))
    figure.legend(frameon=False, fontsize=9, loc="outside right upper")
    caption = "Per user. Up is more data, and left is a steadier rate."
    return Chart("Mean rate against oscillation", caption, _source(figure))


def cdf(label: str, histograms: Mapping[str, Histogram], order: Sequence[str]) -> Chart:
    """How each policy's values are distributed. `order` is that of the other charts."""
    figure, axes = _canvas()
    for name, (values, counts) in histograms.items():
        if counts.sum() > 0:
            ranks, index = np.argsort(values), order.index(name)
            x, y = values[ranks], counts[ranks].cumsum() / counts.sum()
            style = _LINES[index % len(_LINES)]
            axes.step(
                [x[0], *x], [0, *y], style, where="post", c=_colour(index), label=_label(name)
            )
    axes.set(xlabel=plot_label(label), ylabel="part at or below", ylim=(0, 1.02))
    if axes.lines:
        figure.legend(frameon=False, fontsize=9, loc="outside right upper")
    return Chart(f"CDF of the {label.partition(' (')[0]}", "Over all episodes.", _source(figure))


def shares(first_shares: Mapping[str, Floats]) -> Chart:
    """Each policy's shares in the same frames, side by side. Sub-bands are averaged."""
    first_shares = {name: np.atleast_3d(v).mean(axis=2) for name, v in first_shares.items()}
    figure = Figure(figsize=(11, 2.7), layout="constrained")
    row = figure.subplots(1, len(first_shares), sharey=True, squeeze=False)[0]
    top = max(float(np.quantile(values.max(axis=1), 0.9)) for values in first_shares.values())
    for axes, (name, values) in zip(row, first_shares.items(), strict=True):
        image = axes.imshow(
            values.T, cmap="Blues", vmin=0, vmax=top, aspect="auto", interpolation="none"
        )
        axes.set_title(_label(name), fontsize=11)
        axes.set_xlabel("frame")
        axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    row[0].set_ylabel("user")
    figure.colorbar(image, ax=row, label="share of the frame", pad=0.015, extend="max")
    caption = "The first frames of the first episode. White is no time at all."
    return Chart("Shares beside the reference's", caption, _source(figure), wide=True)


def _canvas(height: float = 3.2) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(4.4, height), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def _label(name: str) -> str:
    return plot_label(name if len(name) <= 28 else f"…{name[-27:]}")


def _source(figure: Figure) -> str:
    svg = io.BytesIO()
    # Text stays text, so the browser draws scripts that Matplotlib's own font lacks.
    with (
        mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "taur"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
