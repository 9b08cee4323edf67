"""The most that a causal policy can expect on `TimeSharing-v0` with a `rate_window`.

It is the hindsight optimum, less a charge for foresight (an information relaxation). Let R̂ be a
good rule's path, and p what a unit of R turns out to be worth to that rule one frame later. The
charge is `Σ (p − E p)·(R − R̂)`. Under any causal policy its mean is 0, however poor the rule or
the guess at p, so the optimum with the charge bounds them all.
"""

import numpy as np

from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.numerics.duality import best_surplus
from taur_baselines.rollout import Trajectory, play
from taur_baselines.tasks.rate_window.problem import WindowProblem
from taur_baselines.tasks.rate_window.rules import Damped, usual_rates
from taur_baselines.tasks.rate_window.smooth import late_points
from taur_gym.channels.fading import Rayleigh
from taur_gym.core.rate_window import AVERAGE_RATES, RateWindowTask, averaged
from taur_gym.support.arrays import Floats, capacity_of
from taur_gym.support.progress import tracked

MAX_VALUES = 2**15
"""Frames times users."""
_PILOT_FRAMES = 16_000
_AIM = 1e-6
_LEAST_RATE = 1e-12


def window_ceiling(task: RateWindowTask, episodes: Episodes, tight: bool) -> Floats | None:
    """A figure for each episode, whose expectation no causal policy's objective exceeds.

    None unless the law of the next frame is known: flat fading of ours without shadowing, and
    Rayleigh fading if it is correlated. None too for a utility whose kinks defeat the search.
    """
    model = task.channel.model
    if not model or task.shadowing_db or (model.correlation and type(model) is not Rayleigh):
        return None
    if task.layout.axes or task.frames == 1 or task.frames * task.n_users > MAX_VALUES:
        return None
    charge = ForesightCharge(task, draws=256 if tight else 16)
    paths = tracked("bounding causal policies", list(play(charge.rule, episodes)))
    with np.errstate(all="ignore"):
        bounds = np.array([_bound(task, path, charge.on(path)) for path in paths])
    return bounds if np.isfinite(bounds).all() else None


class ForesightCharge:
    """p is fitted on episodes that are never scored, and `E p` is a mean over fresh `draws`."""

    def __init__(self, task: RateWindowTask, draws: int) -> None:
        self.task, self._draws, self._rng = task, draws, np.random.default_rng(0)
        count = int(np.clip(_PILOT_FRAMES // task.frames, 8, 256))
        pilots = Episodes.plan(task, count, 0, Purpose.TUNING)
        self._usual = usual_rates(pilots)
        self.rule = Damped(task, Damped.USUAL_DAMPING, self._usual)
        self._memory = 1 - 1 / task.rate_window
        self._ahead = 1 - self._memory ** np.arange(task.frames)[::-1, None]
        """The part of an average's life that lies within the episode, after each frame."""
        self._weights = self._fitted(list(play(self.rule, pilots)))

    def on(self, path: Trajectory) -> Floats:
        """`p − E p` for a unit of each R, along the rule's `path`. The last frame's is 0."""
        before, snr = path[AVERAGE_RATES][:-1], path["snr"]
        expected = sum(self._worth(before, self._next_snr(snr[:-1])) for _ in range(self._draws))
        surprise = self._worth(before, snr[1:]) - expected / self._draws
        return np.vstack([self._memory * surprise, np.zeros(self.task.n_users)])

    def _next_snr(self, snr: Floats) -> Floats:
        """A fresh draw of the frame after each of `snr`."""
        channel = self.task.channel
        assert channel.model
        if not (correlation := channel.model.correlation):
            return channel.mean_snr * channel.gains(self._rng, len(snr), None)[0]
        # A Rayleigh gain's future does not depend on its phase, so that may as well be 0.
        spread = np.sqrt(channel.mean_snr * (1 - correlation**2) / 2)
        real, imaginary = spread * self._rng.standard_normal((2, *snr.shape))
        return (correlation * np.sqrt(snr) + real) ** 2 + imaginary**2

    def _worth(self, before: Floats, snr: Floats) -> Floats:
        """ν in each frame after the first, once the rule has played it from the R `before`."""
        capacity = capacity_of(snr)
        rates = capacity * self.rule.shares(capacity, before, self._usual)
        after = averaged(before, rates, self.task.rate_window)
        later = np.einsum("tif,if->ti", self._features(after, capacity), self._weights)
        return self._slope(after) + self._ahead[1:] * later

    def _fitted(self, paths: list[Trajectory]) -> Floats:
        """Each user's regression of the slopes of all later frames, discounted, on its features."""
        from scipy.signal import lfilter

        averages, snr = (np.array([one[name] for one in paths]) for name in (AVERAGE_RATES, "snr"))
        backwards = self._slope(averages)[:, ::-1]
        later = lfilter([0, self._memory], [1, -self._memory], backwards, axis=1)[:, ::-1]
        features = self._ahead[..., None] * self._features(averages, capacity_of(snr))
        rows = features.reshape(-1, *features.shape[2:]).swapaxes(0, 1)
        targets = later.reshape(-1, self.task.n_users).T
        return np.array([np.linalg.lstsq(*one)[0] for one in zip(rows, targets, strict=True)])

    def _features(self, average: Floats, capacity: Floats) -> Floats:
        """Each user's own, and then the sums of some over the others, along a last axis."""
        usual_slope = np.maximum(self._slope(self._usual), 1e-100)
        damped = self._slope((average + self._usual) / 2) / usual_slope
        columns = [np.ones(average.shape), self._slope(average) / usual_slope, damped]
        pooled = [damped]
        if self.task.channel.frame_correlation:
            gain = capacity / self.task.mean_capacity
            columns += [gain, np.sqrt(gain), gain * damped, np.sqrt(gain) * damped]
            pooled += [gain, gain**2]
        totals = [one.sum(axis=-1, keepdims=True) - one for one in pooled]
        return np.stack(columns + totals, axis=-1)

    def _slope(self, average: Floats) -> Floats:
        return self.task.utility.derivative(np.maximum(average, _LEAST_RATE))


def _bound(task: RateWindowTask, path: Trajectory, charge: Floats) -> float:
    """The dual bound on the utility per frame, less the charge. It holds at any prices."""
    capacity = capacity_of(path["snr"])[..., None]
    problem = WindowProblem(capacity, task.rate_window, task.equal_rates)
    if not (point := next(late_points(problem, task.utility, _AIM, charge), None)):
        return np.inf
    net = point.slopes - charge
    surplus = best_surplus(task.utility, point.slopes, problem.ceilings[0])
    fixed = net * problem.left + charge * path[AVERAGE_RATES]
    return float((surplus + fixed).sum() + problem.bids(net).max(axis=2).sum()) / task.frames
