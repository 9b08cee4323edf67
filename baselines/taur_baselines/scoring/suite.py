"""Benchmark suites: named cases with fixed settings and evaluation episodes."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from taur_gym.ns3.installation import find_compiler, find_ns3
from taur_gym.support import checks
from taur_gym.support.documents import read_toml
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task, make_task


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

    @classmethod
    def named(cls, name: str) -> "Suite":
        """A suite of `suites.toml`."""
        suite = _suites()[checks.choice("suite", name, _suites())]
        in_ns3 = suite.pop("ns3", {})
        given = suite.pop("cases") | in_ns3
        episodes, agents = (
            {case: own.pop(key) for case, own in given.items() if key in own}
            for key in ("episodes", "agent")
        )
        cases = {case: make_task(own.pop("env"), own) for case, own in given.items()}
        return cls(
            name, cases, **suite, in_ns3=(*in_ns3,), own_episodes=episodes, own_agents=agents
        )

    @property
    def counted(self) -> list[str]:
        """The cases that everyone can play."""
        return [case for case in self.cases if case not in self.in_ns3]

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
