"""A channel as a Markov chain, for rules that plan ahead."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taur_baselines.numerics.interpolation import Curves
from taur_gym.channels.channel import Channel
from taur_gym.support.arrays import Floats, Ints


@dataclass(frozen=True)
class MarkovLevels:
    """A chain of levels for each of several quantities, such as the users' gains."""

    values: Floats
    """The mean of each level, rising, `[chains, levels]`."""
    transitions: Floats
    """`[chains, levels, levels]`, or `[chains, 1, levels]` where no frame tells of the next."""
    probabilities: Floats
    """Of each level in every chain, `[levels]`."""

    @classmethod
    def of_channel(cls, channel: Channel, most: int, fine_peaks: bool = False) -> "MarkovLevels":
        """Each user's gain, in the levels of `levels_in`."""
        users, model = len(channel.mean_snr), channel.model
        if not model:
            return cls.of_runs(channel.typical_runs(1), most, fine_peaks)
        # Its users are alike, so one sample of pairs of frames serves all.
        pairs = model.sample(np.random.default_rng(0), 2, 2**16, None)[0].T[..., None]
        one = cls.of_runs(pairs, most, fine_peaks)
        moves = one.transitions if model.correlation else one.probabilities[None, None]
        if not model.correlation and not fine_peaks:  # equal, though they do not divide the sample
            moves = np.full(moves.shape, 1 / most)
        return cls(one.values.repeat(users, axis=0), moves.repeat(users, axis=0), one.probabilities)

    @classmethod
    def of_runs(cls, runs: Floats, most: int, fine_peaks: bool = False) -> "MarkovLevels":
        """Counted in a sample of the quantities, `[runs, frames, chains]`."""
        values, transitions = [], []
        for own in np.moveaxis(runs, -1, 0):
            path = levels_in(own, most, fine_peaks)
            visits = np.bincount(path.ravel())
            count = len(visits)
            values.append(np.bincount(path.ravel(), own.ravel()) / visits)
            moves = np.bincount((path[:, :-1] * count + path[:, 1:]).ravel(), minlength=count**2)
            seen = moves.reshape(count, count) + 1e-3
            transitions.append(seen / seen.sum(axis=1, keepdims=True))
        return cls(np.array(values), np.array(transitions), visits / visits.sum())

    def place(self, values: Floats) -> Floats:
        """Where `values`, `[envs, chains]`, lie among the levels, as fractional indices."""
        return self._places(values.T).T

    def sums_ahead(self, by_level: Floats, doublings: int) -> Floats:
        """The expected sum of `by_level` over the 0, 1, 2, 4, … frames that follow each level.

        `by_level` is `[chains, levels]`, and the result `[doublings + 2, chains, levels]`.
        """
        moves = np.broadcast_to(self.transitions, (*by_level.shape, by_level.shape[1]))
        sums = [np.zeros((*by_level.shape, 1)), moves @ by_level[..., None]]
        for _ in range(doublings):
            sums.append(sums[-1] + moves @ sums[-1])
            moves = moves @ moves
        return np.array(sums)[..., 0]

    @cached_property
    def _places(self) -> Curves:
        rising = np.maximum.accumulate(self.values, axis=1)  # rounding may upset equal levels
        return Curves(rising, np.arange(float(rising.shape[1])))


def levels_in(sample: Floats, most: int, fine_peaks: bool = False) -> Ints:
    """The level of each value in `sample`, by its rank. No level is empty.

    The levels are equally likely, or with `fine_peaks` ever less likely towards the top.
    """
    size = sample.size
    by_rank = np.arange(size) * min(most, size) // size
    if fine_peaks:
        stretched = np.floor(most * (1 - np.sqrt(1 - np.arange(size) / size)))
        by_rank = np.unique(stretched, return_inverse=True)[1]
    levels = np.empty(size, np.int64)
    levels[np.argsort(sample, axis=None, kind="stable")] = by_rank
    return levels.reshape(sample.shape)
