"""In ns-3 no optimum is known. Score 1 is the model's optimum, played on the reports.

With a `rate_window` it is the best of a few rules.
"""

from collections.abc import Mapping
from typing import ClassVar

from taur_baselines.policies.base import MakePolicy
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.ns3.damped import DampedOnReports
from taur_baselines.tasks.rate_window.rules import WINDOW_RULES
from taur_gym.ns3.installation import find_ns3
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task
from taur_gym.tasks.ns3_cell import Ns3Task

_CONTENDERS = ("damped", "gs", "ns3-pf-matched")
"""Few, since each is played in ns-3 for every score."""


class Ns3Baselines(Baselines[Ns3Task]):
    reference_rule: ClassVar[tuple[str, str]]
    """What it is called in a result, and among the rules."""

    def reference(self) -> Reference:
        if name := self.task.scheduler:
            raise InputError(
                f"With scheduler={name!r} ns-3 ignores every policy. Leave it out, and score the "
                f"policy ns3-{name}."
            )
        where = f"Every policy was played in ns-{find_ns3().version}."
        if self.task.rate_window > 1:
            first, names = _CONTENDERS[0], ", ".join(_CONTENDERS)
            caveat = f"It is the best of {names}, so a score above 1 is possible. {where}"
            return Reference(first, "rule", first, caveat, per_frame=False, among=_CONTENDERS)
        title, rule = self.reference_rule
        caveat = f"It takes each CQI for the truth, so a score above 1 is possible. {where}"
        return Reference(f"{title} on the reports", "rule", rule, caveat)

    @classmethod
    def rules_of(cls, kind: type[Task]) -> Mapping[str, MakePolicy]:
        return {**WINDOW_RULES, "damped": DampedOnReports, **super().rules_of(kind)}

    def playable(self) -> list[str]:
        is_averaged = self.task.rate_window > 1
        return [name for name in super().playable() if is_averaged or name not in WINDOW_RULES]

    def rivals(self) -> list[str]:
        return ["damped" if self.task.rate_window > 1 else self.reference_rule[1]]
