"""The entries of `info` that come from the scenario's reports, which are `[envs, users]`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_gym.core.layout import Layout
from taur_gym.core.rate_window import AVERAGE_RATE, AVERAGE_RATES
from taur_gym.ns3.messages import BANDWIDTH_HZ, BLOCK_RATE, EFFICIENCY, REPORT, SUBBANDS
from taur_gym.support.arrays import Floats, Info


def reported(reports: NDArray[Any], layout: Layout) -> Info:
    """What the base station knows before a frame.

    Beside an average rate, a capacity must be in the same terms: what a grant would add to it.
    """
    cqi: NDArray[Any] = reports["subband_cqi" if layout.axes else "wideband_cqi"].astype(np.int64)
    by_cqi = BLOCK_RATE if AVERAGE_RATE in layout.columns else EFFICIENCY
    return {"cqi": cqi, "capacity": by_cqi[cqi]}


def delivered(reports: NDArray[Any], snr: Floats, frame_ms: int, layout: Layout) -> Info:
    """What happened in a frame, whose mean `snr` is `[envs, users, SUBBANDS]`."""
    granted = reports["granted_ttis"] / frame_ms
    if not layout.axes:
        snr, granted = snr.sum(axis=2) / SUBBANDS, granted.sum(axis=2) / SUBBANDS
    bits_per_second = reports["delivered_bytes"] * (8e3 / frame_ms)
    return {
        "snr": snr,
        "granted": granted,
        "rates": bits_per_second / BANDWIDTH_HZ,
        "throughput_mbps": bits_per_second / 1e6,
        "transmissions": reports["transmissions"].copy(),
        "failed_transmissions": reports["failed_transmissions"].copy(),
    }


def sent_rates(reports: NDArray[Any], frame_ms: int) -> Floats:
    """The new data that was granted in a frame, in bit/s/Hz, whenever it arrives."""
    return reports["sent_bytes"] * (8e3 / frame_ms / BANDWIDTH_HZ)


def idle(layout: Layout) -> Info:
    """One environment's info, all zeros."""
    reports = np.zeros((1, layout.n_users), REPORT)
    info = reported(reports, layout)
    info |= delivered(reports, np.zeros((1, layout.n_users, SUBBANDS)), 1, layout)
    if AVERAGE_RATE in layout.columns:
        info[AVERAGE_RATES] = info["rates"].copy()
    return info | {"shares": info["granted"].copy(), "utilities": info["rates"].copy()}
