"""One number for several cases, and an interval that covers both episodes and training seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from taur_baselines.scoring.result import Result
from taur_baselines.scoring.statistics import Interval, percentile_interval, resamples
from taur_baselines.scoring.suite import Suite
from taur_gym.support.arrays import Floats

WHAT_INTERVALS_COVER = (
    "An interval covers the luck of the episodes and of the training seeds. With one seed, as for "
    "a rule, it covers the episodes alone."
)
_TRIMMED_VARIANCE = 1.2  # of an interquartile mean of normal values, over that of their mean


class Gains(NamedTuple):
    """What one case was worth, over equal shares or over a rival."""

    gain: Floats
    """`[seeds, episodes]`"""
    room: Floats
    """`[episodes]`: the reference's lead over equal shares."""

    @classmethod
    def of(cls, *seeds: Result) -> "Gains":
        """From the result of each training seed, all on the same episodes."""
        scale = seeds[0].per_episode
        gain = np.subtract([one.per_episode["objective"] for one in seeds], scale["equal"])
        return cls(gain, np.subtract(scale["reference"], scale["equal"]))

    @property
    def scores(self) -> Floats:
        """Of each seed."""
        return self.gain.mean(axis=1) / self.room.mean()

    @property
    def score(self) -> float:
        """The interquartile mean over seeds."""
        return float(interquartile_mean(self.scores))

    @property
    def score_ci(self) -> Interval:
        """95%, over episodes and seeds. With one seed it is the interval of its result."""
        return joint_interval([("", self)])


@dataclass(frozen=True)
class Overall:
    """The interquartile mean of the scores of a suite's cases, and the worst of them."""

    score: float
    score_ci: Interval
    worst_case: str
    worst_score: float

    @classmethod
    def of(cls, suite: Suite, cases: Mapping[str, Gains]) -> "Overall":
        """`cases` must hold every case that counts. No other has a part in it."""
        scores = {case: cases[case].score for case in suite.counted}
        worst = min(scores, key=scores.__getitem__)
        interval = joint_interval([(suite.agent_of(case), cases[case]) for case in scores])
        return cls(float(interquartile_mean([*scores.values()])), interval, worst, scores[worst])


def interquartile_mean(values: Sequence[float] | Floats) -> Floats:
    """The mean along the last axis, without the lowest and the highest quarter, rounded down."""
    ranked = np.sort(values)
    cut = ranked.shape[-1] // 4
    return ranked[..., cut : ranked.shape[-1] - cut].mean(axis=-1)


def joint_interval(cases: Sequence[tuple[str, Gains]]) -> Interval:
    """95% for the interquartile mean of the cases' scores, each given with its agent's name.

    The cases are fixed. On each side, the margin for the episodes and that for the seeds add as
    squares. Seeds are not resampled: three of them never leave their own range, which holds the
    truth only three times in four.
    """
    scores = np.array([gains.score for _, gains in cases])
    centre, seeds = interquartile_mean(scores), _margin_for_seeds(cases, scores)
    low, high = _interval_over_episodes([gains for _, gains in cases])
    below, above = np.hypot([centre - low, high - centre], seeds)
    return float(centre - below), float(centre + above)


def _interval_over_episodes(cases: Sequence[Gains]) -> Interval:
    """Cases with as many episodes are resampled in step: those of one index share their fading."""
    scores = []
    for gain, room in cases:
        weights = _weights(len(room))
        scores.append(interquartile_mean(weights @ gain.T) / np.maximum(weights @ room, 1e-300))
    fewest = min(len(one.room) for one in cases)
    return percentile_interval(interquartile_mean(np.stack(scores, axis=1)), fewest)


@lru_cache(maxsize=2)
def _weights(count: int) -> Floats:
    """How often each resample holds each episode."""
    return np.array([np.bincount(row, minlength=count) for row in resamples(count)], np.float64)


def _margin_for_seeds(cases: Sequence[tuple[str, Gains]], scores: Floats) -> float:
    """Student's t. A seed moves all cases of its agent at once, and agents train independently.

    Satterthwaite's degrees of freedom are too many where the agent that varies most happens to
    look steady. So these are their geometric mean with those of a single agent.
    """
    from scipy import stats

    moves: dict[tuple[str, int], Floats] = {}
    for index, (agent, gains) in enumerate(cases):
        if (seeds := len(gains.gain)) > 1:
            own = moves.setdefault((agent, seeds), np.zeros((seeds, len(cases))))
            own[:, index] = _errors(gains.scores)
    variances = np.zeros(len(moves))
    for index, own in enumerate(moves.values()):
        effects = (interquartile_mean(scores + own) - interquartile_mean(scores - own)) / 2
        variances[index] = np.sum(effects**2)
    if not variances.any():
        return 0.0
    freedoms = np.array([seeds - 1 for _, seeds in moves])
    satterthwaite = 1 / np.sum((variances / variances.sum()) ** 2 / freedoms)
    freedom = np.sqrt(satterthwaite * freedoms.min())
    return float(stats.t.ppf(0.975, freedom) * np.sqrt(variances.sum()))


def _errors(scores: Floats) -> Floats:
    """A term for each seed. Their squares sum to the variance of the seeds' interquartile mean.

    The spread is that of all seeds. The two that are left of four would say next to nothing of it.
    """
    count = len(scores)
    variance = (_TRIMMED_VARIANCE if count >= 4 else 1) / (count * (count - 1))
    return (scores - scores.mean()) * np.sqrt(variance)
