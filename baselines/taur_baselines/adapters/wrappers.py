"""Users' Gymnasium wrappers and environment ids, over a cell that keeps the true record."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from taur_gym.core.registry import find_task
from taur_gym.envs.single import CellEnv
from taur_gym.support import checks
from taur_gym.support.arrays import Info
from taur_gym.support.errors import InputError, users_code
from taur_gym.tasks import Task, make_task

Env = gym.Env[Any, Any]
Wrap = Callable[[Env], Env]
# RL Zoo puts a subclass in the place of Gymnasium's, before or after this module is imported.
TimeLimit: Any = next(
    kind for kind in gym.wrappers.TimeLimit.__mro__ if kind.__module__.startswith("gymnasium.")
)
_OF_MAKE = (gym.wrappers.PassiveEnvChecker, gym.wrappers.OrderEnforcing, TimeLimit)


class Recorder(gym.Wrapper[Any, Any, Any, Any]):
    """Lies under a user's wrappers: it plays the `episode` being scored and keeps its infos."""

    def __init__(self, task: Task) -> None:
        super().__init__(CellEnv(task))
        self.episode: tuple[int, int | None] = (0, None)
        self.infos: list[Info] = []

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if self.infos:
            raise InputError("A wrapper reset the environment during an episode being scored.")
        return self.env.reset(seed=self.episode[0], options={"start": self.episode[1]})

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        outcome = self.env.step(action)
        frame = {**outcome[4], "reward": outcome[1]}
        self.infos.append({key: np.array(value, np.float64) for key, value in frame.items()})
        return outcome


def wrapped(recorder: Recorder, wrap: Wrap | None) -> Env:
    """`recorder` behind the user's wrappers, with any normalisation frozen."""
    if wrap is None:
        return recorder
    with users_code("The wrapper"):
        env = wrap(recorder)
    if not any(layer is recorder for layer in _layers(env)):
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


def environment(
    env_id: str, keywords: Mapping[str, Any], wrap: Wrap | None
) -> tuple[Task, Wrap | None]:
    """The task of our id or of a user's own, and all wrappers to play through."""
    if wrap is not None and not callable(wrap):
        raise InputError(f"wrapper must be a function from environment to environment: {wrap!r}.")
    if find_task(env_id) or not (env_id in gym.registry or ":" in str(env_id)):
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

    def rewrap(inner: Env) -> Env:
        outer = make()
        *_, lowest, spare = _layers(outer)
        spare.close()
        lowest.env = inner
        return wrap(outer) if wrap else outer

    return task, rewrap if own else wrap


def _layers(env: Any) -> Iterator[Any]:
    yield env
    if isinstance(env, gym.Wrapper):
        yield from _layers(env.env)
