"""The features of an observation: how each quantity is scaled, and how to read it back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from taur_gym.support.arrays import Floats
from taur_gym.utility import MAX_RATE

_MEAN_SNR_LIMIT = 15.0  # ±300 dB


class Feature(NamedTuple):
    """A quantity as it appears in observations."""

    name: str
    low: float = 0.0
    high: float = 1.0
    encode: Callable[[Floats], Floats] = np.asarray
    decode: Callable[[Floats], Floats] = np.asarray
    axis: tuple[str, int] | None = None
    """The name and size of a second axis, if each user has several values."""

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each of a user's values."""
        return tuple(f"{self.name}_{i}" for i in range(self.axis[1])) if self.axis else (self.name,)

    def along(self, axis: str, size: int) -> "Feature":
        """The same quantity for each of `size` sub-bands, cells or the like."""
        return self._replace(axis=(axis, size))


def _encode_snr(snr: Floats) -> Floats:
    return np.log10(np.clip(snr, 100.0**-_MEAN_SNR_LIMIT, 100.0**_MEAN_SNR_LIMIT)) / 2


def _decode_snr(feature: Floats) -> Floats:
    return 100.0**feature


# A square root keeps capacities from -40 to 100 dB within a few units, at full relative precision.
CAPACITY = Feature("sqrt_capacity", 0.0, MAX_RATE**0.5, np.sqrt, np.square)
MEAN_SNR = Feature("mean_snr", -_MEAN_SNR_LIMIT, _MEAN_SNR_LIMIT, _encode_snr, _decode_snr)
TIME_LEFT = Feature("time_left")
DEMAND = Feature("demand")
"""The part of the frame that a user's backlog would fill."""
