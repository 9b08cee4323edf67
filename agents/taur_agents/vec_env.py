"""The cell as a stable-baselines3 `VecEnv`."""

import time
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from taur_gym.envs.vector import CellVectorEnv
from taur_gym.support.arrays import Bools, Observations
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task, make_task


def make_vec_env(
    env_id: str,
    n_envs: int = 1,
    seed: int | None = None,
    render_mode: str | None = None,
    **env_kwargs: Any,
) -> VecEnv:
    """`n_envs` environments for stable-baselines3, stepped as one batch.

    An environment's `info` is filled only when its episode ends: with that step's info,
    `terminal_observation`, `TimeLimit.truncated`, and `episode` as `Monitor` would give it.
    `get_attr("frame_info")` gives the info of every step.

    Args:
        env_id: such as `"taur_gym/TimeSharing-v0"`, where the namespace may be left out.
        n_envs: how many environments.
        seed: of the first environment at the next `reset`. The others count up from it.
        render_mode: `"ansi"`, `"rgb_array"` or None.
        env_kwargs: the environment's keywords.

    Returns:
        A `VecEnv`, whose observations are `[n_envs, users × features]`.

    Examples:
        >>> envs = make_vec_env("taur_gym/TimeSharing-v0", n_envs=16, seed=0, n_users=4)
        >>> envs.reset().shape
        (16, 4)
    """
    env = Sb3VecEnv(make_task(env_id, env_kwargs), n_envs, render_mode)
    if seed is not None:
        env.seed(int(seed) if isinstance(seed, np.integer) else seed)
    return env


class Sb3VecEnv(VecEnv):
    """See `make_vec_env`."""

    def __init__(self, task: Task, n_envs: int, render_mode: str | None = None) -> None:
        self.vector = CellVectorEnv(task, n_envs, AutoresetMode.DISABLED, None, render_mode)
        vector = self.vector
        super().__init__(
            vector.num_envs, vector.single_observation_space, vector.single_action_space
        )
        self.metadata["render_fps"] = vector.metadata["render_fps"]
        self._actions: Any = None
        self._returns = np.zeros(self.num_envs)
        self._began = time.time()

    def reset(self) -> Observations:
        starts = [options.get("start") for options in self._options]
        given = {key: value for options in self._options for key, value in options.items()}
        observations, _ = self.vector.reset(seed=self._seeds, options=given | {"start": starts})
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = 0
        return observations

    def restart(self, mask: Bools) -> Observations:
        """Begin new episodes in the masked environments."""
        self._returns[mask] = 0
        return self.vector.reset(options={"reset_mask": mask})[0]

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, _ = self.vector.step(self._actions)
        self._returns += rewards
        dones = terminated | truncated
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if dones.any():
            seconds = round(time.time() - self._began, 6)
            frames = self.vector.task.frames
            for row in np.flatnonzero(dones).tolist():
                infos[row] = self._frame_info(row) | {
                    "terminal_observation": observations[row],
                    "TimeLimit.truncated": bool(truncated[row]),
                    "episode": {"r": float(self._returns[row]), "l": frames, "t": seconds},
                }
            observations = self.restart(dones)
        return observations, rewards.astype(np.float32), dones, infos

    def get_images(self) -> Sequence[NDArray[Any] | None]:
        return self.vector.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        rows = list(self._get_indices(indices))
        if attr_name == "frame_info":
            return [self._frame_info(row) for row in rows]
        if callable(method := getattr(self.vector, attr_name)):
            return [method] * len(rows)
        values = self.vector.get_attr(attr_name)
        return [values[row] for row in rows]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"Cannot set {attr_name}: settings are fixed when an environment is made.")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        results = self.vector.call(method_name, *args, **kwargs)
        return [results[row] for row in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def close(self) -> None:
        self.vector.close()

    def _frame_info(self, row: int) -> dict[str, Any]:
        return {
            name: values[row].copy() for name, values in self.vector.simulator.last_info.items()
        }
