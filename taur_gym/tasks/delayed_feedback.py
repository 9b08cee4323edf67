"""`DelayedFeedback-v0`."""

import numpy as np

from taur_gym.core.context import Context
from taur_gym.core.features import CAPACITY, MEAN_SNR
from taur_gym.core.feedback import Feedback
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support import limits
from taur_gym.support.arrays import Floats, Rows, capacity_of, snr_of

DELAY = "log_delay"


class DelayedFeedback(SingleCellTask):
    """Split each frame by reports that are out of date.

    Observation:
        Each user's `sqrt_capacity` as it was `delay` frames ago, and `mean_snr`, which on a trace
        is the mean of the reports so far.

    Action:
        A number for each user's share. With `action="user"`, the one user to serve.

    Reward:
        `Σ U(r)`, on the true channel.

    End:
        By truncation, after `frames` frames.

    Keyword Args:
        delay: The age of a report, in frames.
    """

    name = "DelayedFeedback-v0"
    defaults = {"utility": "log", "delay": 1, "correlation": 0.8}
    keyword_ranges = {"delay": (0, limits.MAX_DELAY)}
    batched = True
    delay: int

    def setup(self) -> None:
        self.lead_in = self.delay
        self.hidden = ("snr",) if self.delay > 1 else ()  # at 1, the next report says the same

    def feedback(self, n_envs: int) -> Feedback:
        kind = StaleFeedbackWithMean if self.replay else StaleFeedback
        return kind(n_envs, self.n_users, self.delay)

    def context(self) -> Context:
        return super().context() | {DELAY: np.log10(1 + self.delay)}

    def sizes(self) -> dict[str, tuple[int, int]]:
        in_transit = self.n_users * self.delay, limits.MAX_DELAY_VALUES
        return super().sizes() | {"users times delay": in_transit}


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
