"""Users' Gymnasium wrappers and environment ids, over a cell that keeps the true record."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from taur_baselines.adapters.decentralised import members
from taur_gym.core.registry import find_task
from taur_gym.envs.single import CellEnv
from taur_gym.support import checks
from taur_gym.support.arrays import Info
from taur_gym.support.errors import InputError, users_code
from taur_gym.tasks import Task, make_task

Env = gym.Env[Any, Any]
Wrap = Callable[[Env], Env]
Wraps = Wrap | Sequence[Wrap | None] | Mapping[str, Wrap | None] | None
"""Where cells act apart, each may have wrappers of its own."""
# RL Zoo puts a subclass in the place of Gymnasium's, before or after this module is imported.
TimeLimit: Any = next(
    kind for kind in gym.wrappers.TimeLimit.__mro__ if kind.__module__.startswith("gymnasium.")
)
_OF_MAKE = (gym.wrappers.PassiveEnvChecker, gym.wrappers.OrderEnforcing, TimeLimit)


class Recorder(gym.Wrapper[Any, Any, Any, Any]):
    """Lies under a user's wrappers: it plays the `episode` being scored and keeps the record."""

    def __init__(self, task: Task) -> None:
        super().__init__(CellEnv(task))
        self.episode: tuple[int, int | None] = (0, None)
        self.infos: list[Info] = []
        self.actions: list[Any] = []

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if self.infos:
            raise InputError("A wrapper reset the environment during an episode being scored.")
        return self._begin(self.env)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        outcome = self.env.step(action)
        frame = {**outcome[4], "reward": outcome[1]}
        self.infos.append({key: np.array(value, np.float64) for key, value in frame.items()})
        self.actions.append(np.array(action, np.float64))
        return outcome

    def _begin(self, cell: Env) -> tuple[Any, dict[str, Any]]:
        seed, start = self.episode
        outcome = cell.reset(seed=seed, options={"start": start})
        # The simulator keeps the seeded generator. A wrapper's draws must not move the channel.
        cell.np_random = np.random.default_rng([seed, 1])
        return outcome


def wrapped(cell: Env, wrap: Wrap | None) -> Env:
    """`cell` behind the user's wrappers, with any normalisation frozen."""
    if wrap is None:
        return cell
    with users_code("The wrapper"):
        env = wrap(cell)
    if not any(layer is cell for layer in _layers(env)):
        raise InputError("The wrapper must return the environment that it is given, wrapped.")
    for layer in _layers(env):
        if isinstance(layer, gym.wrappers.NormalizeObservation):
            if layer.obs_rms.count < 1 and not layer.obs_rms.mean.any():
                raise InputError(
                    "The wrapper's NormalizeObservation has no statistics. Set its obs_rms to that "
                    "of the wrapper that the agent trained behind."
                )
            layer.update_running_mean = False
    return env


def environment(env_id: str, keywords: Mapping[str, Any], wrap: Wraps) -> tuple[Task, Wraps]:
    """The task of our id or of a user's own, and all wrappers to play through."""
    for one in members(wrap):
        if one is not None and not callable(one):
            raise InputError(
                f"wrapper must be a function from environment to environment: {one!r}."
            )
    if find_task(env_id) or str(env_id).rpartition(":")[2] not in gym.registry:
        return make_task(env_id, keywords), wrap
    checks.search_working_directory()

    def make() -> Env:
        with users_code(f"Making {env_id}"):
            return gym.make(env_id, **keywords)

    with make() as env:
        cell, layers = env.unwrapped, list(_layers(env))[:-1]
    if type(cell) is not CellEnv:
        raise InputError(f"{env_id} cannot be scored: it is not one of our tasks behind wrappers.")
    task = cell.task
    limits = [one._max_episode_steps for one in layers if isinstance(one, TimeLimit)]
    own = any(not isinstance(layer, _OF_MAKE) for layer in layers)
    if not own and min(limits, default=task.frames) < task.frames:
        if task.layout.terminates:
            raise InputError(
                f"{env_id} cuts episodes short. Register it with frames={min(limits)}."
            )
        task = task.changed(frames=min(limits))

    if not own:
        return task, wrap
    if not (wrap is None or callable(wrap)):
        raise InputError(f"{env_id} has wrappers around all cells, so no cell can have its own.")

    def rewrap(inner: Env) -> Env:
        outer = make()
        *_, lowest, spare = _layers(outer)
        spare.close()
        lowest.env = inner
        return wrap(outer) if wrap else outer

    return task, rewrap


def _layers(env: Any) -> Iterator[Any]:
    yield env
    if isinstance(env, gym.Wrapper):
        yield from _layers(env.env)
