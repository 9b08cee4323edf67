"""Rules for averaged rates. They need only the observation, the window and the utility."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_baselines.episodes import Episodes
from taur_baselines.numerics.quick_ts import QuickTs
from taur_baselines.policies.base import Batch, Memory, Policy
from taur_baselines.policies.tuning import Tuner, training_task
from taur_baselines.rollout import play
from taur_baselines.tasks.ofdma.picks import best_picks
from taur_gym.core.rate_window import AVERAGE_RATE, averaged
from taur_gym.support.arrays import Floats
from taur_gym.tasks import Task

_SWEEPS = 3


class Myopic(Policy[Task]):
    """The shares, or the picks, for the highest `Σ U(R)` after this frame."""

    damping = 0.0

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._fill = QuickTs(self.utility, self.layout.n_users)

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        average = self.average(batch)
        return self.play(self.shares(self.capacity(batch), average, average))

    def average(self, batch: Batch) -> Floats:
        """R before the frame. At a window of 1 nothing is left of it."""
        if self.task.rate_window == 1:
            return np.zeros(batch.shape[:2])
        return self.layout.read(batch, AVERAGE_RATE)

    def shares(self, capacity: Floats, average: Floats, usual: Floats) -> Floats:
        """For the highest `Σ U((R + κ·usual) / (1 + κ))`, with R as it will be after the frame."""
        window, damping = self.task.rate_window, self.damping
        base = (averaged(average, 0 * average, window) + damping * usual) / (1 + damping)
        offers = capacity / (window * (1 + damping))
        if capacity.ndim == 2 and self.sets_shares:
            return self._fill(offers, base=base)
        if capacity.ndim == 2:
            return self.by_gain(lambda shares: self.utility(base + shares * offers), base.shape)
        if self.sets_shares:
            return self._band_by_band(offers, base)
        return best_picks(offers, lambda rates: self.utility(base + rates))

    def _band_by_band(self, offers: Floats, base: Floats) -> Floats:
        """From equal shares, each sub-band in turn is split anew, given all the others."""
        _, users, subbands = offers.shape
        bands = np.moveaxis(offers, 2, 0) / subbands
        shares = np.full(bands.shape, 1 / users)
        total = base + (shares * bands).sum(axis=0)
        for _ in range(_SWEEPS):
            for share, band in zip(shares, bands, strict=True):
                others = np.maximum(total - share * band, 0)
                share[:] = self._fill(band, base=others)
                total = others + share * band
        return np.moveaxis(shares, 0, 2)


class Damped(Myopic):
    """`myopic` for `Σ U((R + κm) / (1 + κ))`, where m is the user's `usual` rate.

    What a user gets now also counts in later frames, by when its R will be back near m. So its
    worth answers less to the present R. Unless a `damping` κ is given, it is tuned for the
    environment's settings, and m comes from pilot runs. Without a `usual` rate, as where episodes
    differ by shadowing or along a trace, m is the mean of R in the episode so far.
    """

    remembers = 2
    USUAL_DAMPING = 0.7
    """For pilot runs, and where there is nothing to tune on."""

    def __init__(
        self, task: Task, damping: float | None = None, usual: Floats | None = None
    ) -> None:
        super().__init__(task)
        self.usual: Floats | None = None
        if task.rate_window > 1:
            self.damping, self.usual = self.tuned() if damping is None else (damping, usual)
            self.note = f"played with a damping κ of {self.damping:.2f}."

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        average, (mean, played) = self.average(batch), memory
        played += 1
        mean += (average - mean) / played
        usual = mean if self.usual is None else self.usual
        return self.play(self.shares(self.capacity(batch), average, usual))

    def tuned(self) -> tuple[float, Floats | None]:
        """κ and m, from episodes that are never scored."""
        if not (task := training_task(self.task)):
            return self.USUAL_DAMPING, None
        episodes = int(np.clip(1024 // task.frame_values, 4, 64))
        tuner, usual = Tuner.on(task, episodes, 200 if task.layout.axes else 500), None
        if not task.replay and not task.keywords.get("shadowing_db"):
            usual = usual_rates(tuner.episodes)
        root = tuner.best_between(lambda root: Damped(task, root**2, usual), 0, 2, tolerance=0.1)
        return root**2, usual


def usual_rates(pilots: Episodes) -> Floats:
    """Each user's mean rate under a `damped` that is not yet tuned."""
    played = play(Damped(pilots.task, Damped.USUAL_DAMPING), pilots)
    return np.mean([one["rates"].mean(axis=0) for one in played], axis=0)


WINDOW_RULES: dict[str, type[Policy[Any]]] = {"damped": Damped, "myopic": Myopic}
