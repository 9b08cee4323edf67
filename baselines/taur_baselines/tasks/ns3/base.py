"""In ns-3 no optimum is known. Score 1 is the model's optimum, played on the reports."""

from typing import ClassVar

from taur_baselines.tasks.base import Baselines, Reference
from taur_gym.ns3.installation import find_ns3
from taur_gym.support.errors import InputError
from taur_gym.tasks.ns3_cell import Ns3Task


class Ns3Baselines(Baselines[Ns3Task]):
    reference_rule: ClassVar[tuple[str, str]]
    """What it is called in a result, and among the rules."""

    def reference(self) -> Reference:
        if name := self.task.scheduler:
            raise InputError(
                f"With scheduler={name!r} ns-3 ignores every policy. Leave it out, and score the "
                f"policy ns3-{name}."
            )
        title, rule = self.reference_rule
        caveat = (
            "It takes each CQI for the truth, so a score above 1 is possible. "
            f"Every policy was played in ns-{find_ns3().version}."
        )
        return Reference(f"{title} on the reports", "rule", rule, caveat)
