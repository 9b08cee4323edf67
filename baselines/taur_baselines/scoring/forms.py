"""What the built-in rules reach where the action cannot ask for any shares."""

from typing import NamedTuple

import numpy as np

from taur_baselines.episodes import Episodes
from taur_baselines.policies.classic import Equal
from taur_baselines.policies.registry import make_policy
from taur_baselines.rollout import play
from taur_baselines.scoring.scale import Ticker
from taur_baselines.tasks import baselines_of
from taur_gym.core.features import DEMAND
from taur_gym.support.arrays import Floats
from taur_gym.tasks import Task


class BestInForm(NamedTuple):
    """The best built-in rule, played in the form of the task's action."""

    rule: str
    objectives: Floats
    """Of each episode."""
    is_optimal: bool
    """Whether no policy in this form can expect more."""

    @classmethod
    def on(cls, episodes: Episodes, ticker: Ticker) -> "BestInForm | None":
        """None where the action is shares, or no rule plays in its form."""
        task, baselines = episodes.task, baselines_of(episodes.task)
        if task.in_shares is task:
            return None
        optimal = baselines.best_pick if baselines.reference().kind == "optimum" else None
        names = [optimal] if optimal else baselines.rivals()
        rules, played = {name: make_policy(name, task) for name in names}, {}
        if DEMAND in task.layout.columns:
            rules["equal priorities"] = _EqualPriorities(task)
        for name, rule in rules.items():
            trajectories = play(rule, episodes, ticker(name))
            played[name] = np.array([*map(baselines.objective, trajectories)])
        best = max(played, key=lambda name: played[name].mean(), default=None)
        return cls(best, played[best], best == optimal) if best else None

    def note(self, task: Task, score: float | None) -> str:
        """What a result says of it, given its `score`."""
        reaches = f"earns {self.objectives.mean():.4g}" if score is None else f"scores {score:z.3f}"
        what = "the best possible policy" if self.is_optimal else "the best built-in rule"
        note = (
            f"With action={task.keywords.get('action', task.defaults['action'])} {what}, "
            f"{self.rule}, {reaches}: scores 0 and 1 are those of shares, whatever the action."
        )
        is_short = score is None or score < 0
        if is_short and "rate_window" in task.defaults and task.rate_window == 1:
            note += (
                " Each frame's rate is judged by itself, so a pick leaves all others with nothing. "
                "To judge rates that are averaged over time, set rate_window, such as to 20."
            )
        return note


class _EqualPriorities(Equal):
    """The all-zero action, which shares by demand. Unlike `equal`, it is scored in that form."""

    def scored_on(self, task: Task) -> Task:
        return task
