"""What Python and the scenario tell each other. `scenario/messages.h` is the other side."""

import numpy as np
from numpy.typing import NDArray

from taur_gym.support.arrays import Floats
from taur_gym.support.cqi import CQI_EFFICIENCY

SUBBANDS = 12
SUBBAND_HZ = 360e3
BANDWIDTH_HZ = SUBBANDS * SUBBAND_HZ
"""What can be granted: 24 of the cell's 25 resource blocks."""
LEAD_IN_MS = 200
"""Before the first frame users attach and report, and proportional fairness finds its averages."""
EFFICIENCY = np.array(CQI_EFFICIENCY["64qam"])
"""Bit/s/Hz by CQI. ns-3's LTE has no 256-QAM."""
_BLOCK_BYTES = (0, 81, 133, 217, 309, 421, 469, 597, 775, 903, 967, 1191, 1383, 1620, 1836, 2196)
BLOCK_RATE = np.array(_BLOCK_BYTES) * 8e3 / BANDWIDTH_HZ
"""Bit/s/Hz by CQI, measured: what ns-3 puts in a transport block of the whole band."""

SCHEDULERS = {
    "pf": "ns3::PfFfMacScheduler",
    "rr": "ns3::RrFfMacScheduler",
    "mt": "ns3::FdMtFfMacScheduler",
    "pf-matched": "ns3::PfFfMacScheduler",
}
SHORTEST_PF_WINDOW_MS = 2
"""At 1, the average of each user who was just passed over is 0. ns-3 divides by it and takes the
first of the infinite ratios, so two users would take turns and the others starve."""

REPORT = np.dtype(
    [
        ("sent_bytes", np.int32),
        ("delivered_bytes", np.int32),
        ("transmissions", np.int32),
        ("failed_transmissions", np.int32),
        ("granted_ttis", np.int32, SUBBANDS),
        ("wideband_cqi", np.int32),
        ("subband_cqi", np.int32, SUBBANDS),
    ]
)
"""What the scenario says of each user after each frame."""

_SINR_RANGE = (1e-6, 1e6)  # far past both ends of the CQI scale, and safe for ns-3's arithmetic


def arguments(
    users: int, frame_ms: int, scheduler: str | None, run: int, pf_window_ms: float | None = None
) -> list[str]:
    """The scenario's command line. `run` seeds ns-3's own draws, such as of decoding errors."""
    stock = [f"--scheduler={SCHEDULERS[scheduler]}"] if scheduler else []
    if pf_window_ms is not None:
        stock.append(f"--pf-window-ms={pf_window_ms}")
    timing = [f"--lead-in-ms={LEAD_IN_MS}", f"--frame-ms={frame_ms}"]
    return [f"--users={users}", *timing, f"--RngRun={run}", *stock]


def encoded(values: Floats) -> NDArray[np.float32]:
    """Shares or SINR as the scenario reads them. A last axis of size 1 serves every sub-band."""
    message = np.empty((*values.shape[:-1], SUBBANDS), np.float32)
    message[...] = values
    return message


def encoded_sinr(sinr: Floats) -> NDArray[np.float32]:
    return encoded(sinr.clip(*_SINR_RANGE))
