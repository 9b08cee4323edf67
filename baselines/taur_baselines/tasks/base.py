"""What scoring and regret may ask about a task."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic

from taur_baselines.episodes import Episodes
from taur_baselines.numerics.solution import Solution
from taur_baselines.numerics.water_filling import has_closed_form
from taur_baselines.policies.base import MakePolicy, Policy, T
from taur_baselines.policies.classic import ANY_TASK, FLAT_CELL
from taur_baselines.policies.marked import marked_rules
from taur_baselines.policies.tuning import summed_utility
from taur_baselines.rollout import Trajectory
from taur_gym.support.arrays import Floats
from taur_gym.tasks import Task
from taur_gym.utility import Utility

KINDS = {
    "optimum": "the optimum",  # a policy can attain it
    "bound": "an upper bound",  # it knows more than any policy can
    "best known": "the best known schedule, not a proven optimum",
    "rule": "a rule, since no optimum is known",
}
SEES_TRUTH = "This reference sees the true channel, so a score of 1 is out of reach."
BASELINES: dict[str, type["Baselines[Any]"]] = {}


@dataclass(frozen=True)
class Reference:
    """What scores 1: a solver of an episode's true frames, or the name of a rule to be played."""

    name: str
    kind: str
    """One of `KINDS`."""
    source: Callable[[Trajectory], Solution] | str
    caveat: str = ""
    per_frame: bool = True
    """Whether each frame has a best value of its own."""
    cache_key: bytes | None = None
    """For a solver that is slow enough to be cached: all that it reads besides the episode."""
    runs_users_code: bool = False
    """Such code may read anything, which no key can cover. Only a sweep's jobs share its values."""
    ignores: tuple[str, ...] = ()
    """Keywords that change nothing for such a solver, so that a sweep's cases share its work."""
    if_unproven: "Reference | None" = None
    """What its own schedules are called, and scored as, if its gap stays above 0.01 of score."""
    if_relaxed: "Reference | None" = None
    """What its bound is called if its own schedules stay short of it."""
    in_threads: bool = False
    """Whether the solver releases Python's lock, so that episodes can be solved side by side."""
    among: tuple[str, ...] = ()
    """Rules of which the best on the scored episodes is the reference."""
    others: tuple[str, ...] = ()
    """Rules that are named if they beat it, and replace it if it does not beat equal shares."""

    @classmethod
    def in_hindsight(cls, name: str, solve: Callable[[Trajectory], Solution]) -> "Reference":
        caveat = "It knows the whole episode in advance, so a score of 1 is out of reach."
        return cls(name, "bound", solve, caveat, per_frame=False)

    @classmethod
    def in_expectation(cls, name: str, rule: str, utility: Utility) -> "Reference":
        caveat = "It is the best on average, so chance can put a score slightly above 1."
        if not has_closed_form(utility):
            caveat += " If your utility has kinks, quadrature error can add a few thousandths."
        return cls(name, "optimum", rule, caveat)


class Baselines(ABC, Generic[T]):
    """A task's reference, objective and rules. Declare it with `of=` its task."""

    rules: ClassVar[Mapping[str, type[Policy[Any]]]] = FLAT_CELL
    best_pick: ClassVar[str | None] = None
    """The rule that no other pick can beat, wherever the reference is an optimum."""

    def __init_subclass__(cls, of: type[Task] | None = None) -> None:
        super().__init_subclass__()
        if of:
            BASELINES[of.name] = cls

    def __init__(self, task: T) -> None:
        self.task, self.utility = task, task.utility

    @classmethod
    def rules_of(cls, kind: type[Task]) -> Mapping[str, MakePolicy]:
        """Those that the task has marked as its own, and then `rules`."""
        own = marked_rules(kind)
        return own | {name: rule for name, rule in cls.rules.items() if name not in own}

    @abstractmethod
    def reference(self) -> Reference:
        """The optimum where the task's keywords let it be known, and else the next best thing."""

    def ceiling(self, episodes: Episodes, tight: bool) -> Floats | None:
        """Where the reference is a loose bound, a figure for each episode that is a closer one.

        No causal policy's expected objective may exceed the figures' expectation. `tight` asks for
        a still closer one, which may take minutes.
        """
        return None

    def playable(self) -> list[str]:
        """The rules that fit the task's keywords."""
        return list(self.rules_of(type(self.task)))

    def rivals(self) -> list[str]:
        """The rules of which a result names the best, where the action is not shares."""
        return [name for name in self.playable() if name not in ANY_TASK]

    def objective(self, trajectory: Trajectory) -> float:
        """What the task asks for, per frame."""
        return summed_utility(trajectory)

    @property
    def reward_scale(self) -> float:
        """The default reward per frame that a unit of the objective stands for."""
        return 1
