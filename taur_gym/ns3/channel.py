"""The SINR that ns-3 is given for each millisecond, user and sub-band.

All of an episode is fixed by the draws at its start, so every policy meets the same channel.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from taur_gym.channels.multipath import DELAY_PROFILES
from taur_gym.channels.replay import TraceChannel
from taur_gym.ns3.messages import EFFICIENCY, SUBBAND_HZ, SUBBANDS
from taur_gym.support.arrays import Floats, capacity_of, from_db
from taur_gym.support.errors import InputError
from taur_gym.traces import Trace

EpisodeSinr = Callable[[int, int], Floats]
"""From a first millisecond and a count to `[count, users, 1 or SUBBANDS]`. The lead-in is < 0."""

_PATHS = 64  # for each tap: the fourth moment is then within 1% of Rayleigh's
_BLOCK_MS = 12
_QUANTILES = 1024
_COHERENCE_RADIANS = 1.33  # where J0², the correlation of power gains, has fallen to 1/e
_SINR_DB_OF_CQI = (
    *(-10, -4.38, -2.6, -0.85, 1, 2.9, 4.9, 6.8),
    *(8.85, 10.7, 12.35, 14.35, 16.2, 17.9, 19.3, 21),
)
"""Measured: at these, ns-3's users report CQI 0 to 15, for the band and for a sub-band."""


def usual_report(sinr: Floats, by_cqi: Floats = EFFICIENCY) -> Floats:
    """About the bit/s/Hz of the CQI that a user reports at a linear SINR."""
    return np.interp(sinr, from_db(_SINR_DB_OF_CQI), by_cqi)


class ClarkeChannel:
    """Rayleigh fading with Clarke's Doppler spectrum: each tap is a sum of plane waves.

    The Gauss-Markov fading of the other tasks fits one lag only. Here several matter at once:
    the age of a report, the HARQ round trip and the frame.
    """

    def __init__(self, mean_snr: Floats, doppler_hz: float, profile: str) -> None:
        self.mean_snr, self._doppler_hz = mean_snr, doppler_hz
        if profile in DELAY_PROFILES:
            real, imaginary = DELAY_PROFILES[profile].response(SUBBANDS, SUBBAND_HZ / 1e3)[:, ::2]
            self._response = real + 1j * imaginary
        else:
            self._response = np.eye(1 if profile == "flat" else SUBBANDS, dtype=complex)

    def typical_sinr(self) -> Floats:
        """A fixed sample of the SINR's law, `[samples, users]`."""
        return -np.log((np.arange(_QUANTILES)[:, None] + 0.5) / _QUANTILES) * self.mean_snr

    def gain_correlation(self, ms: int) -> float:
        """Of power gains `ms` apart."""
        from scipy.special import j0

        return float(j0(2e-3 * np.pi * self._doppler_hz * ms) ** 2)

    def markov_correlation(self, ms: int) -> float:
        """The same under the Gauss-Markov fading whose fades last as long.

        Clarke's is smooth: fitted over a millisecond, a fade of the model would last far too long.
        """
        return math.exp(-2e-3 * np.pi * self._doppler_hz * ms / _COHERENCE_RADIANS)

    def episode(self, rng: np.random.Generator, start: int | None) -> EpisodeSinr:
        if start is not None:
            raise InputError("The reset option 'start' is a frame of a trace, but there is none.")
        users, taps = len(self.mean_snr), len(self._response)
        shape = (users, taps, 1, _PATHS)
        angles = np.pi * (np.arange(_PATHS) + rng.random(shape)) / _PATHS  # one in each sector
        radians_per_ms = 2e-3 * np.pi * self._doppler_hz * np.cos(angles)
        phases = rng.uniform(0, 2 * np.pi, shape)
        # The turn of each wave within a block is worked out once.
        turns = np.exp(1j * radians_per_ms.swapaxes(2, 3) * np.arange(_BLOCK_MS))
        power = self.mean_snr[:, None] / _PATHS

        def sinr(first: int, count: int) -> Floats:
            blocks = np.arange(first, first + count, _BLOCK_MS)[:, None]
            waves = np.exp(1j * (phases + radians_per_ms * blocks))
            by_tap = (waves @ turns).reshape(users, taps, -1)[..., :count]
            h = by_tap.transpose(2, 0, 1) @ self._response
            return (h.real**2 + h.imag**2) * power

        return sinr


class TimedReplay:
    """A trace at its own pace, or at one row in each frame if it has none.

    The lead-in holds the first row of the episode, so nothing outside its window is read.
    """

    def __init__(self, trace: Trace, split: str, frame_ms: int) -> None:
        if trace.subbands not in (None, 1, SUBBANDS):
            raise InputError(
                f"The trace {trace.name} has {trace.subbands} sub-bands, but the ns-3 cell has "
                f"{SUBBANDS}. Give a trace with {SUBBANDS}, or a flat one (`Trace.wideband`)."
            )
        self._frame_ms = frame_ms
        self._row_ms = 1e3 * trace.frame_seconds if trace.frame_seconds else frame_ms
        notes = [*trace.notes, f"In ns-3 each frame of the trace lasts {self._row_ms:g} ms."]
        snr = trace.snr
        if trace.includes_gap:
            snr = from_db(np.interp(capacity_of(snr), EFFICIENCY, _SINR_DB_OF_CQI))
            notes.append(
                "Each CQI became an SINR at which ns-3's users report its efficiency, up to the "
                f"{EFFICIENCY[-1]:.2f} bit/s/Hz of 64-QAM."
            )
        trace = dataclasses.replace(trace, snr=snr, includes_gap=False, notes=tuple(notes))
        self.replay = TraceChannel(trace, split, 1.0)
        self.room = math.floor(self.replay.length * self._row_ms / frame_ms + 1e-9)
        """The most frames that an episode can have."""

    def typical_sinr(self) -> Floats:
        """The rows and sub-bands that can be played, as `[samples, users]`."""
        sinr = np.atleast_3d(self.replay.typical_runs(0)[0] * self.replay.mean_snr)
        return sinr.swapaxes(1, 2).reshape(-1, sinr.shape[1])

    def window(self, frames: int) -> int:
        """The rows of the trace that an episode of `frames` frames spans."""
        return int(self._row(np.array(frames * self._frame_ms - 1))) + 1

    def episode(self, rng: np.random.Generator, start: int | None, frames: int) -> EpisodeSinr:
        replay, last_ms = self.replay, frames * self._frame_ms - 1
        first_row = replay.start(rng, self.window(frames), start)

        def sinr(first: int, count: int) -> Floats:
            rows = self._row(np.arange(first, first + count).clip(0, last_ms))
            gains, _ = replay.gains(rng, rows[-1] - rows[0] + 1, first_row + rows[0])
            return np.atleast_3d(gains[rows - rows[0]] * replay.mean_snr)

        return sinr

    def _row(self, ms: np.ndarray) -> np.ndarray:
        return np.floor(ms / self._row_ms + 1e-9).astype(np.int64)
