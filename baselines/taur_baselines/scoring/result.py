"""The outcome of scoring one policy."""

import dataclasses
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from taur_baselines.scoring.statistics import Interval, paired_score
from taur_gym import __version__
from taur_gym.support.errors import InputError

RESULT_FORMAT = 1
MEASURE_FIELDS = ("mean_delay", "dropped_share")
"""Measures that are fields of a result too."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """A policy's score, and the figures behind it. `evaluate` makes one.

    Objectives are per frame, and rates are in bit/s/Hz. A figure is a mean over the episodes.

    Examples:
        >>> result = evaluate("ts", "taur_gym/TimeSharing-v0", episodes=4, frames=50)
        >>> round(result.score, 3), result.reference_kind
        (1.0, 'optimum')
        >>> rival = evaluate("pf", "taur_gym/TimeSharing-v0", episodes=4, frames=50)
        >>> lead, (low, high) = result.lead_over(rival)
        >>> low > 0
        True
        >>> Result.from_dict(result.to_dict()) == result
        True
    """

    policy: str
    """Its name: a rule's, `pretrained`, a run's folder, or that of a function or class."""
    env_id: str
    """The task, such as `"taur_gym/TimeSharing-v0"`."""
    score: float | None
    """`(objective − equal) / (reference − equal)`, never clipped. If None, `notes` says why."""
    score_ci: Interval | None
    """The score's 95% interval, `(low, high)`, by a paired bootstrap over episodes. If None,
    `notes` says why."""
    ceiling: float | None = None
    """An upper bound on the score that a causal policy can expect: 1 if the reference is an
    optimum, unless the best pick is known to reach less. None if there is no score or nothing
    better than the reference is known."""
    objective: float
    """The policy's mean reward in a frame; on `MaxMin-v0`, the worst user's utility."""
    reference: float
    """The objective that scores 1. Of a solver, it is the upper end of its certificate."""
    equal: float
    """The objective of equal shares, which scores 0."""
    ratio: float | None
    """`objective / reference`, where that is positive. It flatters: cite the score."""
    reference_name: str
    """The solver or rule that `reference` is of."""
    reference_kind: str
    """`"optimum"` if a policy can attain the reference, `"bound"` if none can, and `"best known"`
    or `"rule"` if one may beat it."""
    mean_rate: float
    """A user's rate in bit/s/Hz, averaged over users and frames."""
    rate_oscillation: float
    """The standard deviation of a user's rate over an episode, averaged over users."""
    worst_utility: float | None
    """The smallest mean utility of a user in an episode. None if the reward is not by user."""
    jain_index: float
    """Jain's index of the users' mean rates in an episode: 1 if all are equal, and 1/users if one
    user gets everything."""
    measures: dict[str, float] = field(default_factory=dict)
    """The task's own figures by name, such as `missed_share` on `Deadline-v0`."""
    mean_delay: float | None = None
    """The frames that data waits, on `Queued-v0` and `Deadline-v0`. It is in `measures` too, and
    None where the task has no such measure."""
    dropped_share: float | None = None
    """The part of the arrivals that overflowed, on `Queued-v0`. It is in `measures` too, and None
    where the task has no such measure."""
    episodes: int
    """How many were played. A trace may hold fewer than were asked for."""
    frames: int
    """The steps of each episode."""
    seed: int
    """The series of evaluation episodes. It is not a training seed."""
    settings: dict[str, Any]
    """The environment's keywords as given; an object stands as a description."""
    weights_digest: str | None = None
    """Names the weights of a shipped agent or a run's, as `Agent.weights_digest` does. Where cells
    ran different agents, it is each cell's in turn, with commas between them and `none` for a cell
    without one. None for any other policy."""
    version: str | None = None
    """The release of taur-gym that played the episodes. None if that was not recorded."""
    notes: tuple[str, ...]
    """Sentences on what to know before citing the score, such as why it may mislead."""
    per_episode: dict[str, list[float]] = field(repr=False)
    """`objective`, `reference` and `equal` of each episode, each a list of `episodes` numbers."""

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in MEASURE_FIELDS}
        measures = {name: value for name, value in given.items() if value is not None}
        measures |= self.measures
        object.__setattr__(self, "measures", measures)
        for name in MEASURE_FIELDS:
            object.__setattr__(self, name, measures.get(name))

    def lead_over(self, other: "Result") -> tuple[float | None, Interval | None]:
        """This score minus `other`'s, and its 95% interval from the episodes that both played.

        Args:
            other: a result of the same settings, episodes and seed.

        Returns:
            The lead and its interval. Either is None where a score's would be.
        """
        ours, theirs = self.per_episode, other.per_episode
        if (ours["reference"], ours["equal"]) != (theirs["reference"], theirs["equal"]):
            raise InputError("Only results of the same settings, episodes and seed can be paired.")
        if self.score is None:
            return None, None
        lead = np.subtract(ours["objective"], theirs["objective"])
        return paired_score(lead, np.subtract(ours["reference"], ours["equal"]), 0.0)[:2]

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain JSON values."""
        return dataclasses.asdict(self)

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Result":
        """The inverse of `to_dict`, also after a trip through JSON.

        Args:
            fields: by name. Those that an earlier release did not write take their defaults.
        """
        interval = fields["score_ci"] and tuple(fields["score_ci"])
        if fields["reference_kind"] == "optimum" and fields["score"] is not None:
            fields = {"ceiling": 1.0} | fields  # older results lack it
        fields = {**fields, "score_ci": interval, "notes": tuple(fields["notes"])}
        return cls(**fields)


def results_json(results: Iterable[Result], **header: Any) -> str:
    """The document that `--json` prints."""
    document = {"format": RESULT_FORMAT, "version": __version__, **header}
    return json.dumps(document | {"results": [r.to_dict() for r in results]}, allow_nan=False)
