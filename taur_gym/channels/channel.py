"""What every channel offers a cell, and the channel of a fading model."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from taur_gym.channels.fading import Fading, GaussMarkovFading, Nakagami, Rayleigh, Rician
from taur_gym.channels.own_fading import NO_TWIN, checked_gains
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError


class Channel(ABC):
    """A user's SNR is `mean_snr` (linear, after the gap) times a gain that averages 1."""

    mean_snr: Floats
    model: GaussMarkovFading | None = None
    """The fading, where it is one of ours and so has a known law."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the gains in one frame: the users, and then any further axis."""
        return self.mean_snr.shape

    @abstractmethod
    def start(self, rng: np.random.Generator, window: int, first_frame: int | None) -> Any:
        """The state in which an episode of `window` frames begins."""

    @abstractmethod
    def gains(self, rng: np.random.Generator, frames: int, state: Any) -> tuple[Floats, Any]:
        """The next gains, `[frames, *shape]`, and the state after them."""

    def fill(self, rng: np.random.Generator, out: Floats, state: Any) -> Any:
        """Write the next gains into `out`, and return the state after them."""
        out[:], state = self.gains(rng, len(out), state)
        return state

    @abstractmethod
    def typical_runs(self, lag: int) -> Floats:
        """A fixed sample of the gains, `[runs, frames, users]`, in runs longer than `lag`."""

    @cached_property
    def typical_gains(self) -> Floats:
        """A fixed sample of the gains' law, `[samples, users]`."""
        return np.moveaxis(self.typical_runs(0), 2, -1).reshape(-1, len(self.mean_snr))

    def quantile(self, probability: Floats) -> Floats:
        """Each user's gain at the given probabilities, `[..., users]`."""
        if self.model:
            return self.model.quantile(probability)
        samples, users = self._sorted_gains.shape
        rank = np.minimum((probability * samples).astype(np.int64), samples - 1)
        return self._sorted_gains[rank, np.arange(users)]

    def gain_correlation(self, lag: int) -> float:
        """The correlation of power gains `lag` frames apart, over all users; 0 if negative."""
        gains = self.typical_runs(lag)
        gains = gains - gains.mean(axis=(0, 1))
        earlier, later = gains[:, : gains.shape[1] - lag], gains[:, lag:]
        spread = np.sqrt(np.sum(earlier**2) * np.sum(later**2))
        return float(np.clip(np.sum(earlier * later) / spread, 0, 1)) if spread > 0 else 1.0

    @property
    def frame_correlation(self) -> float:
        """Of power gains a frame apart. For a model of ours it is that of Rayleigh fading."""
        return self.model.correlation**2 if self.model else self.gain_correlation(1)

    @cached_property
    def _sorted_gains(self) -> Floats:
        return np.sort(self.typical_gains, axis=0)


class FadingChannel(Channel):
    """Gains drawn from a fading model."""

    def __init__(self, fading: Fading, mean_snr: Floats) -> None:
        self.fading, self.mean_snr = fading, mean_snr
        if isinstance(fading, GaussMarkovFading) and type(fading) in (Rayleigh, Rician, Nakagami):
            self.model = fading

    def start(self, rng: np.random.Generator, window: int, first_frame: int | None) -> None:
        if first_frame is not None:
            raise InputError("The reset option 'start' is a frame of a trace, but there is none.")

    def gains(self, rng: np.random.Generator, frames: int, state: Any) -> tuple[Floats, Any]:
        if self.model:
            return self.model.sample(rng, frames, len(self.mean_snr), state)
        return checked_gains(self.fading, rng, frames, len(self.mean_snr), state)

    def fill(self, rng: np.random.Generator, out: Floats, state: Any) -> Any:
        if type(self.fading) is Rayleigh and not self.fading.correlation and out.ndim == 2:
            rng.standard_exponential(out=out)  # what `sample` draws, without the copy
            return None
        return super().fill(rng, out, state)

    def typical_runs(self, lag: int) -> Floats:
        # Many short episodes, so that slow fading is sampled as widely as fast fading.
        rng, frames = np.random.default_rng(0), 16 + lag
        runs = np.clip(2**21 // (frames * len(self.mean_snr)), 8, 4096)
        state = None if self.model else NO_TWIN
        return np.array([self.gains(rng, frames, state)[0] for _ in range(runs)])
