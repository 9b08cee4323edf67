"""Wrappers around each cell of a network, as if it were an environment of its own."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from taur_baselines.adapters.wrappers import Env, Wrap, wrapped
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task


class OneCell(gym.Env[Any, Any]):
    """A cell's own part of the observation, the action and the info, with the common reward."""

    def __init__(self, network: Task) -> None:
        self.layout = layout = network.one_agent.layout
        self.observation_space, self.action_space = layout.observation_space, layout.actions.space
        self.n_users, self.features = layout.n_users, layout.features
        self.answer: Callable[[Any], Any] | None = None
        """Gives the outcome of the next `reset` or `step`, and serves once."""

    def action_for(self, shares: ArrayLike, power: float = 1.0) -> NDArray[Any]:
        """The action for `shares` (or any multiple of them), at `power` from 0 to 1."""
        return self.layout.actions.action_for(shares, np.expand_dims(power, -1))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        return self._ask(None)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        return self._ask(self.layout.actions.checked(action, ()))

    def _ask(self, action: Any) -> Any:
        answer, self.answer = self.answer, None
        if answer is None:
            raise _out_of_step()
        return answer(action)


class CellWrappers(gym.Wrapper[Any, Any, Any, Any]):
    """The network with each cell behind its own `wraps`. Observations and actions are lists.

    No cell's step can return before all have acted. So the step of one cell, on reaching the
    bottom of its wrappers, calls that of the next, and the last steps the network.
    """

    def __init__(self, env: Env, task: Task, wraps: Sequence[Wrap | None]) -> None:
        super().__init__(env)
        self._hidden, self._cells = task.hidden, [OneCell(task) for _ in wraps]
        self._stacks = [wrapped(cell, wrap) for cell, wrap in zip(self._cells, wraps, strict=True)]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        observations = []
        for index, (cell, stack) in enumerate(zip(self._cells, self._stacks, strict=True)):
            own = self._part(observation, index), self._own_info(info, index)
            cell.answer = partial(lambda outcome, _: outcome, own)
            observations.append(stack.reset(seed=int(self.np_random.integers(2**32)))[0])
        return observations, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        applied, outcomes, network = list[Any](), list[Any](), list[Any]()

        def step_from(index: int) -> None:
            if index == len(self._cells):
                network.extend(self.env.step(np.concatenate(applied)))
                return
            self._cells[index].answer = partial(answer, index)
            outcomes.insert(0, self._stacks[index].step(action[index]))
            if not network:
                raise _out_of_step()

        def answer(index: int, own_action: Any) -> tuple[Any, ...]:
            applied.append(own_action)
            step_from(index + 1)
            observation, *common, info = network
            return self._part(observation, index), *common, self._own_info(info, index)

        step_from(0)
        observations, _, terminated, truncated, _ = zip(*outcomes, strict=True)
        return list(observations), network[1], any(terminated), any(truncated), network[4]

    def close(self) -> None:
        for stack in self._stacks:
            stack.close()
        super().close()

    def _own_info(self, info: dict[str, Any], index: int) -> dict[str, Any]:
        return {key: self._part(v, index) for key, v in info.items() if key not in self._hidden}

    def _part(self, values: NDArray[Any], index: int) -> NDArray[Any]:
        return values.reshape(len(self._cells), -1)[index].copy()


def _out_of_step() -> InputError:
    return InputError(
        "All cells play each frame together, so a cell's wrapper must pass on each reset and "
        "each step exactly once. To hold an action for several frames, repeat it in the policy."
    )
