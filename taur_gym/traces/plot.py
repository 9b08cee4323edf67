"""A picture of a trace as it is replayed."""

import io
import math
import warnings
from pathlib import Path

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.support.files import write_atomically
from taur_gym.support.text import plot_label
from taur_gym.traces.trace import Trace

_POINTS = 1000
_MOST_PANELS = 8
_ABSENT = "0.88"


def save_plot(trace: Trace, path: Path) -> None:
    """Write `draw(trace)` in the format that the suffix of `path` names."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"--plot needs a name that ends in .png, .svg or .pdf, not {path.name!r}.")
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(trace).savefig(picture, format=kind, dpi=130)
    write_atomically(path, picture.getvalue())


def draw(trace: Trace) -> Figure:
    """Each user's SNR over time: a panel each for a few users, a heat map for many."""
    frames, users = trace.snr.shape[:2]
    block = math.ceil(frames / _POINTS)
    starts = np.arange(0, frames, block)
    edges = np.append(starts, frames) * (trace.frame_seconds or 1)
    flat = trace.wideband().snr
    low, mean, high = np.stack([_blocks(column, block) for column in flat.T], axis=1)
    labels = [plot_label(user if len(user) <= 32 else f"…{user[-31:]}") for user in trace.users]
    quantity = "SNR that the capacity stands for (dB)" if trace.includes_gap else "SNR (dB)"
    legend = "grey: absent or out of coverage"
    if users <= _MOST_PANELS:
        figure = Figure(figsize=(10, 1.8 + 1.1 * users), layout="constrained")
        panels = figure.subplots(users, sharex=True, sharey=True, squeeze=False)[:, 0]
        for label, axes in zip(labels, panels, strict=True):
            axes.set_title(f"user {label}", loc="left", fontsize="small", pad=2)
    if users <= _MOST_PANELS and trace.subbands:
        maps = np.array(
            [[_blocks(band, block)[1] for band in own] for own in trace.snr.transpose(1, 2, 0)]
        )
        scale = Normalize(*np.nanpercentile(maps, [1, 100]))
        bands = np.arange(trace.subbands + 1) - 0.5
        for decibels, axes in zip(maps, panels, strict=True):
            mesh = axes.pcolormesh(edges, bands, decibels, norm=scale, rasterized=True)
            axes.set_facecolor(_ABSENT)
            axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        figure.supylabel("sub-band", fontsize="medium")
        figure.colorbar(mesh, ax=panels, label=quantity)
    elif users <= _MOST_PANELS:
        for user, axes in enumerate(panels):
            axes.stairs(high[user], edges, baseline=low[user], fill=True, alpha=0.25, linewidth=0)
            axes.stairs(mean[user], edges, baseline=None, color="C0", linewidth=0.8)
            across = axes.get_xaxis_transform()
            axes.stairs(np.isnan(mean[user]), edges, fill=True, color=_ABSENT, transform=across)
            axes.spines[["top", "right"]].set_visible(False)
        floor = max(np.nanmin(low), np.nanmin(mean) - 8)  # single deep fades would flatten the rest
        axes.set(xlim=edges[[0, -1]], ylim=(floor - 2, np.nanmax(high) + 2))
        figure.supylabel(quantity, fontsize="medium")
        if block > 1:
            legend = f"line and band: mean and range of {block:,} frames; {legend}"
    else:
        figure = Figure(figsize=(10, 6), layout="constrained")
        axes = figure.subplots()
        mesh = axes.pcolormesh(edges, np.arange(users + 1) - 0.5, mean, rasterized=True)
        every = math.ceil(users / 32)
        axes.set_yticks(range(0, users, every), labels[::every], fontsize="small")
        axes.set(ylabel="user", facecolor=_ABSENT, ylim=(users - 0.5, -0.5))
        figure.colorbar(mesh, label=quantity)
        if trace.subbands:
            legend = f"at the mean capacity of {trace.subbands:,} sub-bands; {legend}"
    axes.set_xlabel(f"{'time (s)' if trace.frame_seconds else 'frame'}\n{legend}")
    figure.suptitle(plot_label(trace.name))
    return figure


def _blocks(snr: Floats, block: int) -> Floats:
    """The least, mean and greatest dB in each block of frames, NaN where the user is absent."""
    decibels = 10 * np.log10(np.where(snr > 0, snr, np.nan))
    rows = np.append(decibels, np.full(-len(snr) % block, np.nan)).reshape(-1, block)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.array([reduce(rows, axis=1) for reduce in (np.nanmin, np.nanmean, np.nanmax)])
