"""Whether a score is one that a fair policy can have earned."""

from dataclasses import dataclass, replace

import numpy as np

from taur_baselines.adapters.unfair import unfair_notes
from taur_baselines.leaderboard.entry import Case, Played
from taur_baselines.report.table import ceiling_text, score_text
from taur_baselines.scoring.result import Result
from taur_baselines.tasks import baselines_of
from taur_gym.support.arrays import Floats
from taur_gym.tasks import Task

EPISODE_SLACK = 1e-3
"""Of score: solvers may stop a round apart on another processor."""
SCORE_SLACK = 2e-5
"""Too little to show in a table."""
_FALSE_ALARM = 1e-6  # the chance that a policy which is exactly at a ceiling is refused


@dataclass(frozen=True)
class Limit:
    """What is known of the most that a policy can earn in a case."""

    ceiling: float | None = None
    """On the score that it can expect."""
    in_each_episode: bool = False
    """Whether it cannot pass the reference even by luck."""

    @classmethod
    def of(cls, task: Task, result: Result) -> "Limit":
        """`result` is any one of `task`."""
        is_solver = not isinstance(baselines_of(task).reference().source, str)
        return cls(result.ceiling, is_solver and result.reference_kind in ("optimum", "bound"))

    def within(self, ceiling: float | None) -> "Limit":
        """With the lower of its own ceiling and `ceiling`."""
        known = [one for one in (self.ceiling, ceiling) if one is not None]
        return replace(self, ceiling=min(known, default=None))


def objection_to(played: Played, case: Case, limit: Limit) -> str:
    """Why `played` cannot count on the episodes of `case`; empty if it can."""
    if notes := unfair_notes(played.notes):
        return f"{played.policy} knew more than a scheduler can: {' '.join(notes)}"
    room = np.subtract(case.reference, case.equal)
    gain, room = np.subtract(played.objective, case.equal) / room.mean(), room / room.mean()
    excess = gain - room
    if limit.in_each_episode and (excess.max() > EPISODE_SLACK or excess.mean() > SCORE_SLACK):
        return (
            f"{played.policy} passes the reference in episode {excess.argmax()}, as no policy can."
        )
    if limit.ceiling is not None:
        luck = _luck(gain - limit.ceiling * room, room)
        if gain.mean() > limit.ceiling + luck:
            return (
                f"{played.policy} scores {score_text(gain.mean())}, but no causal policy can "
                f"expect more than {ceiling_text(limit.ceiling)}, and chance explains only "
                f"{luck:.3f} more."
            )
    return ""


def _luck(excess: Floats, room: Floats) -> float:
    """By how much chance can lift the mean of `excess` over a ceiling, by Student's t.

    Wild episodes must not buy an entry more of it. A policy that is near the ceiling differs from
    the reference no more than equal shares do, so its spread counts up to twice that of `room`.
    """
    from scipy import stats

    count, spread = len(excess), min(excess.std(ddof=1), 2 * room.std(ddof=1))
    return float(stats.t.isf(_FALSE_ALARM, count - 1) * spread / np.sqrt(count) + EPISODE_SLACK)
