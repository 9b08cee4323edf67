"""The PettingZoo form: an agent for each cell."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray
from pettingzoo import ParallelEnv

from taur_gym.envs.single import CellEnv
from taur_gym.support.arrays import Floats, Observations
from taur_gym.support.errors import InputError
from taur_gym.tasks import task_type
from taur_gym.tasks.multicell import MultiCell
from taur_gym.tasks.multicell.simulator import MultiCellSimulator

ByCell = dict[str, Any]


class MultiCellParallelEnv(ParallelEnv):  # type: ignore[misc]
    """`MultiCell-v0` in the local view, with the agents `cell_0`, `cell_1` and so on.

    Each gets its own part of the observation and of the info, and all get the summed utility as
    their reward. `state()` is the central view. A seed gives the Gymnasium form's episode.
    """

    def __init__(self, env_id: str, render_mode: str | None = None, **keywords: Any) -> None:
        if not issubclass(kind := task_type(env_id), MultiCell):
            raise InputError(
                f"{kind.name} has one scheduler: make it with gymnasium.make. parallel_env is for "
                f"{MultiCell.name}."
            )
        self.task = task = kind({"view": "local"} | keywords)
        if task.view != "local":
            raise InputError("Each agent has the local view. The central view is env.state().")
        self._env, self.render_mode = CellEnv(task, render_mode), render_mode
        self._central = task.changed(view="central").layout
        self.metadata = self._env.metadata | {"name": task.name, "is_parallelizable": True}
        self.possible_agents = task.agent_names
        self.agents: list[str] = []
        self.layout = own = task.one_agent.layout
        # Each agent has spaces of its own, so that each can be seeded.
        self.observation_spaces = {k: deepcopy(own.observation_space) for k in self.possible_agents}
        self.action_spaces = {name: deepcopy(own.actions.space) for name in self.possible_agents}
        self.state_space = self._central.observation_space
        self.features = self.layout.features
        """The names of each user's features in an agent's observation."""

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def action_for(self, shares: ArrayLike, power: float = 1.0) -> NDArray[Any]:
        """One agent's action for `shares` (or any multiple of them), at `power` from 0 to 1."""
        return self.layout.actions.action_for(shares, np.expand_dims(power, -1))

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByCell, ByCell]:
        """Begin an episode. On a trace, the option `start` chooses it. Others are ignored."""
        start = (options or {}).get("start")
        observation, info = self._env.reset(seed=seed, options={"start": start})
        self.agents = self.possible_agents.copy()
        return self._by_cell(observation), self._infos(info)

    def step(self, actions: Mapping[str, ArrayLike]) -> tuple[ByCell, ...]:
        agents = self.agents
        if not agents:
            raise ResetNeeded("No episode is under way: call reset() before step().")
        if not isinstance(actions, Mapping) or actions.keys() != set(agents):
            given = list(actions) if isinstance(actions, Mapping) else type(actions).__name__
            raise InputError(f"step takes a dict with an action for each of {agents}, not {given}.")
        joint = np.concatenate([self._checked(name, actions[name]) for name in agents])
        observation, reward, terminated, truncated, info = self._env.step(joint)
        if terminated or truncated:
            self.agents = []
        return (
            self._by_cell(observation),
            *(dict.fromkeys(agents, common) for common in (reward, terminated, truncated)),
            self._infos(info),
        )

    def state(self) -> Observations:
        """The central view of the coming frame, for a critic in training."""
        simulator = self._env.simulator
        assert isinstance(simulator, MultiCellSimulator)
        if not simulator.started:
            raise ResetNeeded("Call reset() before state().")
        return simulator.observe_as(self._central)[0]

    def render(self) -> str | NDArray[np.uint8] | None:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _checked(self, agent: str, action: ArrayLike) -> Floats:
        try:
            return self.layout.actions.checked(action, ())
        except InputError as error:
            raise InputError(f"{agent}: {error}") from error

    def _infos(self, info: dict[str, Any]) -> ByCell:
        """Without `gains`, which no cell can know."""
        parts = {key: self._by_cell(values) for key, values in info.items() if key != "gains"}
        return {name: {key: parts[key][name] for key in parts} for name in self.possible_agents}

    def _by_cell(self, values: NDArray[Any]) -> ByCell:
        """Copies, since a view would lead back to the other cells' values."""
        rows = values.reshape(len(self.possible_agents), -1)
        return {agent: row.copy() for agent, row in zip(self.possible_agents, rows, strict=True)}
