"""Stored scores, brought to today's zero.

The first releases took the all-zero action for score 0 everywhere. With whole slots, that gives
the spare ones to the first users in every frame. Episodes and objectives are as they were, so such
a score can be worked out again. Only values that are exactly that action's are ever replaced.
"""

import dataclasses

import numpy as np

from taur_baselines.episodes import Episodes
from taur_baselines.policies.base import Policy
from taur_baselines.policies.classic import Equal
from taur_baselines.rollout import play
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.result import Result
from taur_baselines.scoring.statistics import is_about_scale
from taur_baselines.tasks import baselines_of
from taur_gym.tasks import Task


def corrected_zero(task: Task, seed: int, stored: list[float]) -> list[float] | None:
    """What `equal` earns in each evaluation episode, if `stored` is what the former zero earned."""
    baselines = baselines_of(task)
    if (rule := baselines.rules["equal"]) is Equal:
        return None
    episodes = Episodes.plan(task, len(stored), seed)

    def earned(policy: Policy[Task]) -> list[float]:
        return [baselines.objective(episode) for episode in play(policy, episodes)]

    def is_stored(values: list[float]) -> bool:
        return len(values) == len(stored) and np.allclose(values, stored, rtol=1e-9, atol=0)

    now = earned(rule(task))
    return now if not is_stored(now) and is_stored(earned(Equal(task))) else None


def rescored(result: Result, task: Task) -> Result:
    """A stored `result` of `task`, as it would be scored today."""
    if corrected_zero(task, result.seed, result.per_episode["equal"]) is None:
        return result
    zero = Evaluator(task, result.episodes, result.seed).score("equal", "equal")
    if result.policy == "equal" and result.objective == result.equal:
        return zero
    per_episode = zero.per_episode | {"objective": result.per_episode["objective"]}
    score, interval = dataclasses.replace(zero, per_episode=per_episode).lead_over(zero)
    notes = [note for note in result.notes if not is_about_scale(note)]
    return dataclasses.replace(
        result,
        score=score,
        score_ci=interval if zero.score_ci else None,
        ceiling=zero.ceiling,
        equal=zero.equal,
        notes=(*dict.fromkeys([*notes, *zero.notes]),),
        per_episode=per_episode,
    )
