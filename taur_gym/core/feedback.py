"""What the scheduler is told of the channel."""

import numpy as np

from taur_gym.core.features import CAPACITY, Feature
from taur_gym.support import limits
from taur_gym.support.arrays import Floats, Rows


def snr_at(mean_snr: Floats, gains: Floats) -> Floats:
    """The SNR of gains `[frames, envs, users]` and any further axis, for means `[envs, users]`."""
    snr = gains * mean_snr.reshape(mean_snr.shape + (1,) * (gains.ndim - 3))
    return snr if snr.max() <= limits.MAX_SNR else np.minimum(snr, limits.MAX_SNR)


class Feedback:
    """Exact feedback. It works on runs of frames, shaped `[frames, envs, users]`."""

    features: tuple[Feature, ...] = (CAPACITY,)

    def start(self, row: int, earlier_snr: Floats) -> None:
        """Begin an episode that follows the frames `earlier_snr`, `[frames, users]`."""

    def report(
        self, rows: Rows, mean_snr: Floats, gains: Floats, capacity: Floats
    ) -> tuple[Floats, ...]:
        """The value of each of `features` in the next frames of the environments `rows`."""
        return (capacity,)
