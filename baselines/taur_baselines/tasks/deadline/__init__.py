"""`Deadline-v0` is scored against a linear program in hindsight."""

from functools import partial

from taur_baselines.policies.classic import FLAT_CELL
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.deadline import mix as mix
from taur_baselines.tasks.deadline.bound import solve_deadline
from taur_baselines.tasks.deadline.lookahead import Lookahead
from taur_baselines.tasks.deadline.rules import CLASSIC
from taur_gym.tasks.deadline import Deadline


class DeadlineBaselines(Baselines[Deadline], of=Deadline):
    rules = {
        "lookahead": Lookahead,
        **CLASSIC,
        **{name: rule for name, rule in FLAT_CELL.items() if name not in CLASSIC},
    }

    def rivals(self) -> list[str]:
        return ["lookahead"]

    def reference(self) -> Reference:
        caveat = (
            "It knows the whole episode in advance, and counts every timely bit, so a score of 1 "
            "is out of reach."
        )
        solve = partial(solve_deadline, self.task)
        return Reference("the hindsight bound", "bound", solve, caveat, per_frame=False)
