"""One number for several cases, and an interval that covers both episodes and training seeds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from taur_baselines.scoring.result import Result
from taur_baselines.scoring.statistics import Interval, percentile_interval, resamples
from taur_baselines.scoring.suite import OPEN_CASES, Suite
from taur_gym.support.arrays import Floats

WHAT_INTERVALS_COVER = (
    "An interval covers the luck of the episodes and of the training seeds. With one seed, as for "
    "a rule, it covers the episodes alone."
)
Average = Callable[[Floats], Floats]
"""Along the last axis."""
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
    """One number for the scores of several cases, and the worst of them."""

    score: float
    score_ci: Interval
    worst_case: str
    worst_score: float

    @classmethod
    def of(
        cls, suite: Suite, cases: Mapping[str, Gains], group: str = OPEN_CASES
    ) -> "Overall | None":
        """The mean of a group, or without groups the interquartile mean of the cases that count.

        No other case has a part in it. None if `cases` lacks one of them.
        """
        names = suite.groups[group] if suite.groups else suite.counted
        if not cases.keys() >= {*names}:
            return None
        average = _mean if suite.groups else interquartile_mean
        scores = {case: cases[case].score for case in names}
        worst = min(scores, key=scores.__getitem__)
        interval = joint_interval([(suite.agent_of(case), cases[case]) for case in names], average)
        return cls(float(average(np.array([*scores.values()]))), interval, worst, scores[worst])


class SuiteScores(NamedTuple):
    """The numbers that stand for one policy on a suite. Only a held-out suite has any."""

    overall: Overall | None
    groups: dict[str, Overall | None]

    @classmethod
    def of(cls, suite: Suite, cases: Mapping[str, Gains]) -> "SuiteScores":
        groups = {group: Overall.of(suite, cases, group) for group in suite.groups}
        if groups or not suite.held_out:
            return cls(groups.get(OPEN_CASES), groups)
        return cls(Overall.of(suite, cases), groups)


def _mean(values: Floats) -> Floats:
    return values.mean(axis=-1)


def interquartile_mean(values: Sequence[float] | Floats) -> Floats:
    """The mean along the last axis, without the lowest and the highest quarter, rounded down."""
    ranked = np.sort(values)
    cut = ranked.shape[-1] // 4
    return ranked[..., cut : ranked.shape[-1] - cut].mean(axis=-1)


def joint_interval(
    cases: Sequence[tuple[str, Gains]], average: Average = interquartile_mean
) -> Interval:
    """95% for the `average` of the cases' scores, each given with its agent's name.

    The cases are fixed. On each side, the margin for the episodes and that for the seeds add as
    squares. Seeds are not resampled: three of them never leave their own range, which holds the
    truth only three times in four.
    """
    scores = np.array([gains.score for _, gains in cases])
    centre, seeds = average(scores), _margin_for_seeds(cases, scores, average)
    low, high = _interval_over_episodes([gains for _, gains in cases], average)
    below, above = np.hypot([centre - low, high - centre], seeds)
    return float(centre - below), float(centre + above)


def _interval_over_episodes(cases: Sequence[Gains], average: Average) -> Interval:
    """Cases with as many episodes are resampled in step: those of one index share their fading."""
    scores = []
    for gain, room in cases:
        weights = _weights(len(room))
        scores.append(interquartile_mean(weights @ gain.T) / np.maximum(weights @ room, 1e-300))
    fewest = min(len(one.room) for one in cases)
    return percentile_interval(average(np.stack(scores, axis=1)), fewest)


@lru_cache(maxsize=2)
def _weights(count: int) -> Floats:
    """How often each resample holds each episode."""
    return np.array([np.bincount(row, minlength=count) for row in resamples(count)], np.float64)


def _margin_for_seeds(
    cases: Sequence[tuple[str, Gains]], scores: Floats, average: Average
) -> float:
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
        effects = (average(scores + own) - average(scores - own)) / 2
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
