"""Policies that each cell runs alone, joined into one policy of the whole network."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from taur_baselines.policies.base import Predictor
from taur_gym.support.errors import InputError, MisfitError
from taur_gym.tasks import Task


class Decentralised:
    """Hands each policy a copy of its own cell's observations, and keeps their states apart.

    Behind `CellWrappers`, observations and actions are lists by cell.
    """

    def __init__(self, policies: Sequence[Predictor]) -> None:
        self.policies = policies
        self.plays_batches = all(getattr(one, "plays_batches", False) for one in policies)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        is_split = isinstance(observation, list)
        parts = observation if is_split else np.split(observation, len(self.policies), axis=-1)
        cells = zip(self.policies, parts, state or [None] * len(parts), strict=True)
        try:
            outcomes = [
                policy.predict(copy(part), own, np.copy(episode_start), deterministic)
                for policy, part, own in cells
            ]
        except InputError as error:
            error.args = (f"{error} Here each cell runs the policy on its own observation.",)
            raise
        actions, states = zip(*outcomes, strict=True)
        return list(actions) if is_split else np.concatenate(actions, axis=-1), states


def is_several(policy: object) -> bool:
    """Whether `policy` is a list or a dict of policies, one for each cell."""
    return isinstance(policy, list | tuple | Mapping)


def members(policy: Any) -> list[Any]:
    """The entries of a list or a dict, and else `policy` alone."""
    if isinstance(policy, Mapping):
        return list(policy.values())
    return list(policy) if is_several(policy) else [policy]


def by_cell(policy: Any, task: Task, kind: str = "policy", kinds: str = "policies") -> list[Any]:
    """Each cell's policy or wrapper: its own in a list or a dict by agent, and else `policy`."""
    names = task.agent_names
    if isinstance(policy, Mapping):
        if policy.keys() != set(names):
            raise MisfitError(f"Give a {kind} for each of {names}, not for {list(policy)}.")
        return [policy[name] for name in names]
    if is_several(policy) and len(policy) != len(names):
        raise MisfitError(f"There are {len(policy)} {kinds} for {len(names)} cells.")
    return list(policy) if is_several(policy) else [policy] * len(names)
