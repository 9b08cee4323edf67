"""Fading models: how a user's power gain moves from frame to frame."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from taur_gym.support import checks
from taur_gym.support.arrays import Floats

_SPEED_OF_LIGHT = 299_792_458.0


class Fading(ABC):
    """A random power gain, which multiplies a user's mean SNR and so should average 1.

    Subclass it with `sample`. One object serves many environments at once, so it keeps what it
    must remember in `state`, and draws only from `rng`. Everything is drawn twice, and a model
    that gives different gains for the same seed is refused.

    Examples:
        >>> import gymnasium as gym
        >>> class Blockage(Fading):
        ...     def sample(self, rng, frames, users, state):
        ...         return rng.choice([0.0, 2.0], (frames, users)), None
        >>> observation, info = gym.make("taur_gym/TimeSharing-v0", fading=Blockage()).reset(seed=0)
    """

    @abstractmethod
    def sample(
        self, rng: np.random.Generator, frames: int, users: int, state: Any
    ) -> tuple[Floats, Any]:
        """The next gains of an episode.

        Args:
            rng: the only source of chance that it may use.
            frames: how many frames to draw.
            users: how many links fade.
            state: what the call before returned; None at the start of an episode.

        Returns:
            Linear power gains, `[frames, users]`, and the state for the next call.
        """


class GaussMarkovFading(Fading):
    """A gain made from a complex Gaussian `h[t] = correlation·h[t−1] + noise` of unit power."""

    def __init__(self, correlation: float = 0.0) -> None:
        self.correlation = checks.number("correlation", correlation, -1.0, 1.0)

    @abstractmethod
    def quantile(self, probability: Floats) -> Floats:
        """The gain that is not exceeded with the given probability."""

    @abstractmethod
    def gain_at(self, real: Floats, imaginary: Floats) -> Floats:
        """The gain at `h = real + j·imaginary`."""

    def sample(
        self, rng: np.random.Generator, frames: int, users: int, state: Any
    ) -> tuple[Floats, Any]:
        h, state = self.amplitudes(rng, frames, users, state)
        return self.gain_at(h[0], h[1]).T, state

    def amplitudes(
        self, rng: np.random.Generator, frames: int, paths: int, state: Any
    ) -> tuple[Floats, Any]:
        """The next real and imaginary parts of h, `[2, paths, frames]`, and the next state."""
        h = rng.standard_normal((2, paths, frames))
        if self.correlation == 0:
            h *= math.sqrt(0.5)
            return h, state
        from scipy.signal import lfilter

        if state is None:
            state = self.correlation * math.sqrt(0.5) * rng.standard_normal((2, paths, 1))
        spread = math.sqrt(0.5 * (1 - self.correlation**2))
        return lfilter([spread], [1.0, -self.correlation], h, zi=state)


class Rayleigh(GaussMarkovFading):
    """No line of sight: the gain `|h|²` is exponential."""

    def sample(
        self, rng: np.random.Generator, frames: int, users: int, state: Any
    ) -> tuple[Floats, Any]:
        if self.correlation == 0:
            return rng.standard_exponential((frames, users)), None
        return super().sample(rng, frames, users, state)

    def quantile(self, probability: Floats) -> Floats:
        return -np.log1p(-probability)

    def gain_at(self, real: Floats, imaginary: Floats) -> Floats:
        return real * real + imaginary * imaginary


class Rician(GaussMarkovFading):
    """A steady path `k` times as strong as the scattered part `h`."""

    def __init__(self, k: float, correlation: float = 0.0) -> None:
        super().__init__(correlation)
        self.k = checks.number("rician_k", k, 0.0, 1000.0)

    def quantile(self, probability: Floats) -> Floats:
        from scipy.stats import ncx2

        return ncx2.ppf(probability, 2, 2 * self.k) / (2 * (self.k + 1))

    def gain_at(self, real: Floats, imaginary: Floats) -> Floats:
        return ((real + math.sqrt(self.k)) ** 2 + imaginary**2) / (self.k + 1)


class Nakagami(GaussMarkovFading):
    """A gamma-distributed gain of shape `m`.

    With correlation, it is the gamma quantile at the rank of a correlated Rayleigh gain: the law
    of each frame is exact for any `m`, and `m = 1` is Rayleigh fading.
    """

    def __init__(self, m: float, correlation: float = 0.0) -> None:
        super().__init__(correlation)
        self.m = checks.number("nakagami_m", m, 0.5, 1000.0)

    def sample(
        self, rng: np.random.Generator, frames: int, users: int, state: Any
    ) -> tuple[Floats, Any]:
        if self.correlation == 0:
            return rng.gamma(self.m, 1 / self.m, (frames, users)), None
        return super().sample(rng, frames, users, state)

    def quantile(self, probability: Floats) -> Floats:
        from scipy.special import gammaincinv

        return gammaincinv(self.m, probability) / self.m

    def gain_at(self, real: Floats, imaginary: Floats) -> Floats:
        from scipy.special import gammainccinv

        return gammainccinv(self.m, np.exp(-(real**2) - imaginary**2)) / self.m


def doppler_correlation(speed: float, carrier_hz: float, frame_seconds: float) -> float:
    """The keyword `correlation` for a user who moves: Clarke's `J0(2π·f_D·frame)`.

    The Gauss-Markov model matches Clarke's at a lag of one frame only.

    Args:
        speed: in m/s.
        carrier_hz: the carrier's frequency in Hz.
        frame_seconds: the length of a frame in seconds.

    Examples:
        >>> round(doppler_correlation(speed=10, carrier_hz=3.5e9, frame_seconds=0.001), 2)
        0.87
    """
    from scipy.special import j0

    speed = checks.number("speed (m/s)", speed, 0.0, 1e5)
    carrier_hz = checks.number("carrier_hz (in Hz, such as 3.5e9)", carrier_hz, 1e3, 1e13)
    frame_seconds = checks.number("frame_seconds", frame_seconds, 1e-9, 1e4)
    return float(j0(2 * math.pi * speed * carrier_hz / _SPEED_OF_LIGHT * frame_seconds))
