"""What the scheduler is told of the channel."""

import numpy as np

from taur_gym.channels.channel import Channel
from taur_gym.core.features import CAPACITY, LEVEL, MEAN_SNR, Feature
from taur_gym.support import limits
from taur_gym.support.arrays import Floats, Rows, capacity_of, snr_of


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


class QuantizedFeedback(Feedback):
    """Only the region of the gain, out of `2^bits` that are equally likely for that user."""

    features = (CAPACITY, LEVEL)

    def __init__(self, channel: Channel, bits: int) -> None:
        self._regions, users = 2**bits, len(channel.mean_snr)
        edges = np.tile(np.arange(self._regions) / self._regions, (users, 1)).T
        self._floors = channel.quantile(edges).T.ravel()
        self._medians = channel.quantile(edges + 0.5 / self._regions).T.ravel()
        self._first = np.arange(users) * self._regions

    def report(
        self, rows: Rows, mean_snr: Floats, gains: Floats, capacity: Floats
    ) -> tuple[Floats, ...]:
        # A binary search in every user's own thresholds at once. A dead frame is in the lowest.
        index = np.broadcast_to(self._first, gains.shape)
        step = self._regions
        while step := step // 2:
            index = index + step * (gains >= self._floors.take(index + step))
        index = np.where(gains > 0, index, self._first)
        median = capacity_of(snr_at(mean_snr, self._medians.take(index)))
        return median, (index - self._first + 0.5) / self._regions


class StaleFeedback(Feedback):
    """The capacity of `delay` frames ago."""

    def __init__(self, n_envs: int, users: int, delay: int) -> None:
        self._in_transit = np.zeros((delay, n_envs, users))

    def start(self, row: int, earlier_snr: Floats) -> None:
        self._in_transit[:, row] = capacity_of(earlier_snr)

    def report(
        self, rows: Rows, mean_snr: Floats, gains: Floats, capacity: Floats
    ) -> tuple[Floats, ...]:
        queue = np.concatenate([self._in_transit[:, rows], capacity])
        self._in_transit[:, rows] = queue[len(capacity) :]
        return (queue[: len(capacity)],)


class StaleFeedbackWithMean(StaleFeedback):
    """The same with the mean of the reports so far: a trace's own mean depends on its future."""

    features = (CAPACITY, MEAN_SNR)

    def __init__(self, n_envs: int, users: int, delay: int) -> None:
        super().__init__(n_envs, users, delay)
        self._total, self._count = np.zeros((n_envs, users)), np.zeros((n_envs, 1))

    def start(self, row: int, earlier_snr: Floats) -> None:
        super().start(row, earlier_snr)
        self._total[row] = self._count[row] = 0

    def report(
        self, rows: Rows, mean_snr: Floats, gains: Floats, capacity: Floats
    ) -> tuple[Floats, ...]:
        (stale,) = super().report(rows, mean_snr, gains, capacity)
        total = np.concatenate([self._total[None, rows], snr_of(stale)]).cumsum(axis=0)[1:]
        count = self._count[rows] + np.arange(1, len(stale) + 1)[:, None, None]
        self._total[rows], self._count[rows] = total[-1], count[-1]
        return stale, total / count
