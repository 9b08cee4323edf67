"""The Gymnasium environment."""

import copy
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from taur_gym.envs.view import METADATA, SimulatorView
from taur_gym.support.arrays import Observations
from taur_gym.tasks import Task, make_task


class CellEnv(SimulatorView, gym.Env[Observations, Any]):
    """The environment of any task. Make it with `gymnasium.make("taur_gym/TimeSharing-v0")`.

    `docs/api/environments.md` gives each task's observation, action, reward and keywords. On a
    trace, `reset(options={"start": frame})` chooses the window.

    Examples:
        >>> import gymnasium as gym
        >>> env = gym.make("taur_gym/PowerControl-v0", n_users=2)
        >>> env.unwrapped.features
        ('sqrt_capacity', 'energy_left', 'time_left', 'mean_snr')
        >>> observation, info = env.reset(seed=0)
        >>> action = env.unwrapped.action_for(shares=[3, 1], power=[1, 0])
        >>> observation, reward, terminated, truncated, info = env.step(action)
        >>> info["shares"].round(2).tolist(), info["power"].tolist()
        ([0.75, 0.25], [1.0, 0.0])
    """

    metadata = METADATA

    def __init__(self, task: str | Task, render_mode: str | None = None, **keywords: Any) -> None:
        self._attach(task if isinstance(task, Task) else make_task(task, keywords), 1, render_mode)
        self.observation_space = self.layout.observation_space
        self.action_space = self.layout.actions.space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        self._origin = self.np_random.bit_generator.state, (options or {}).get("start")
        self.simulator.reset(np.zeros(1, np.int64), [self.np_random], options)
        idle = {name: zeros[0].copy() for name, zeros in self.task.idle_info.items()}
        return self.simulator.observe()[0], idle

    def step(self, action: ArrayLike) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        simulator, layout = self.simulator, self.layout
        if simulator.any_over:
            raise ResetNeeded("The episode is over: call reset() before the next step().")
        rewards, batch = simulator.step(layout.actions.checked(action, ())[None])
        over, ends = simulator.any_over, layout.terminates
        info = {}
        for name, values in batch.items():  # measurably faster than a comprehension
            info[name] = values[0]
        return simulator.observe()[0], rewards.item(), over and ends, over and not ends, info

    def episode_origin(self) -> tuple[np.random.Generator, dict[str, Any]]:
        """Internal: a generator and options with which `reset` begins this episode again."""
        rng = copy.deepcopy(self.np_random)
        rng.bit_generator.state, start = self._origin
        return rng, {"start": start}

    def render(self) -> str | NDArray[np.uint8] | None:
        return self._render(0)

    def close(self) -> None:
        self.simulator.close()
