"""Benchmark suites: named cases with fixed settings and evaluation episodes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from taur_gym.ns3.installation import find_compiler, find_ns3
from taur_gym.support import checks
from taur_gym.support.documents import read_toml
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task, make_task

OPEN_CASES = "open"
"""The group over which a suite with groups takes its one number."""


class Foil(NamedTuple):
    """A rule that ignores what a case tests. A case is admitted only if that rule loses there."""

    rule: str
    ignores: str


@dataclass(frozen=True)
class Suite:
    """Cases by name, each scored on `episodes` episodes of the evaluation series `seed`."""

    name: str
    cases: dict[str, Task]
    episodes: int
    seed: int
    held_out: bool = False
    """Whether one agent for each task plays cells that it did not train on, for one number."""
    in_ns3: tuple[str, ...] = ()
    """Cases that need ns-3. They stand beside that number, so that it means the same for all."""
    own_episodes: dict[str, int] = field(default_factory=dict)
    own_agents: dict[str, str] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)
    """Cases that are reported apart, each group by the plain mean of its scores."""
    foils: dict[str, Foil] = field(default_factory=dict)

    @classmethod
    def named(cls, name: str) -> "Suite":
        """A suite of `suites.toml`."""
        suite = _suites()[checks.choice("suite", name, _suites())]
        in_ns3, groups = suite.pop("ns3", {}), suite.pop("groups", {})
        tables = (suite.pop("cases", {}), *groups.values(), in_ns3)
        given = {case: own for table in tables for case, own in table.items()}
        episodes, agents, foils, tests = (
            {case: own.pop(key) for case, own in given.items() if key in own}
            for key in ("episodes", "agent", "foil", "tests")
        )
        return cls(
            name,
            {case: make_task(own.pop("env"), own) for case, own in given.items()},
            **suite,
            in_ns3=(*in_ns3,),
            own_episodes=episodes,
            own_agents=agents,
            groups={group: [*cases] for group, cases in groups.items()},
            foils={case: Foil(rule, tests[case]) for case, rule in foils.items()},
        )

    @property
    def counted(self) -> list[str]:
        """The cases that everyone can play."""
        return [case for case in self.cases if case not in self.in_ns3]

    @property
    def required(self) -> list[str]:
        """The cases without which there is no entry. With groups, one without all has no number."""
        return self.counted if self.held_out and not self.groups else []

    def cases_in(self, names: Sequence[str]) -> list[str]:
        """The cases that `names` stand for, each being a case or a group."""
        known = {case: [case] for case in self.cases} | self.groups
        chosen = (known[checks.choice("case", name, known)] for name in names)
        return list(dict.fromkeys(case for cases in chosen for case in cases))

    def playable(self) -> list[str]:
        """The cases that can be played on this machine."""
        return list(self.cases) if self.in_ns3 and _has_ns3() else self.counted

    def episodes_of(self, case: str) -> int:
        return self.own_episodes.get(case, self.episodes)

    def agent_of(self, case: str) -> str:
        """The task whose agent plays `case`: what `{task}` stands for in a policy's name."""
        task = self.cases[case]
        return self.own_agents.get(case, task.model or task.name)


def suite_names() -> list[str]:
    """Oldest first."""
    return list(_suites())


def _suites() -> dict[str, Any]:
    return read_toml(Path(__file__).with_name("suites.toml"))


def _has_ns3() -> bool:
    try:
        return bool(find_ns3() and find_compiler())
    except InputError:
        return False
