"""Models of stable-baselines3 and sb3-contrib, with what their `VecEnv` did to observations."""

import copy
import os
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from taur_baselines.scoring.provenance import Provenance
from taur_gym.support.errors import InputError, MisfitError, users_code
from taur_gym.tasks import TASKS, Task

_PASS_THROUGH = {
    *("VecMonitor", "VecCheckNan", "VecVideoRecorder", "SB3VecEnvWrapper"),
    *("CellEnv", "_MixEnv", "PassiveEnvChecker", "OrderEnforcing", "TimeLimit"),
    *("Monitor", "RecordEpisodeStatistics", "RecordVideo", "RegretWrapper", "NormalizeReward"),
}
"""What changes neither observations nor actions."""
_GIVE_STATISTICS = (
    "Give the file that VecNormalize.save wrote, with --vecnormalize FILE or "
    "evaluate(..., vecnormalize=FILE)."
)


def is_model(policy: object) -> bool:
    """Whether `policy` is a model or a policy of stable-baselines3."""
    if "stable_baselines3" not in sys.modules:
        return False
    from stable_baselines3.common.base_class import BaseAlgorithm
    from stable_baselines3.common.policies import BasePolicy

    return isinstance(policy, BaseAlgorithm | BasePolicy)


def read_statistics(source: Any) -> Any:
    """A `VecNormalize`, given as such or as its file. Loading a file runs the code in it."""
    from stable_baselines3.common.vec_env import VecNormalize

    found = source
    if isinstance(source, str | os.PathLike):
        content = Path(source).read_bytes()
        try:
            found = pickle.loads(content)
        except Exception as error:  # a damaged pickle can raise anything
            raise InputError(f"{source} is not a file of VecNormalize.save: {error!r}.") from error
    if not isinstance(found, VecNormalize):
        raise InputError(f"{source} is not a VecNormalize, or a file of VecNormalize.save.")
    return found


class Sb3Model:
    """A model behind its `steps`, in order: a frozen `VecNormalize`, or a count of frames to stack.

    They are read from the model's environment, if it still has one.
    """

    plays_batches = True

    def __init__(self, model: Any) -> None:
        self.model, self.name = model, type(model).__name__
        self.steps: list[Any] = []
        self.provenance: Provenance | None = None
        self.notes: list[str] = []
        self.needs_statistics = False
        self.needs_wrapper = ""
        """The wrappers that it is known to have trained behind."""
        if getattr(model, "env", None) is not None:
            self._read(model.env)

    def normalised_by(self, statistics: Any) -> "Sb3Model":
        """The same model with these statistics in place of any that it has."""
        other = copy.copy(self)
        at = next((i for i, step in enumerate(self.steps) if not isinstance(step, int)), None)
        other.steps = [*self.steps]
        if at is None:
            other.steps.insert(0, statistics)
        else:
            other.steps[at] = statistics
        return other

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        """Actions for episodes that began together, when `state` was None."""
        memory, stacks = state or (None, dict[int, Any]())
        for index, step in enumerate(self.steps):
            if isinstance(step, int):
                width = observation.shape[-1]
                older = stacks[index] if state else np.tile(np.zeros_like(observation), step)
                observation = np.concatenate([older[..., width:], observation], axis=-1)
                stacks[index] = observation
            else:
                observation = step.normalize_obs(observation)
        with users_code(f"The policy {self.name}"):
            actions, memory = self.model.predict(
                observation, state=memory, episode_start=episode_start, deterministic=deterministic
            )
        return actions, (memory, stacks)

    def check(self, task: Task, seen: gym.Space[Any], wrapped: bool) -> Iterator[str]:
        """Refuse to play on observations in `seen` unless it trained on such. Yields notes."""
        if self.needs_wrapper and not wrapped:
            raise InputError(
                f"{self.name} was trained behind {self.needs_wrapper}. Give a function that "
                "applies the same to an environment, with --wrapper module:name."
            )
        theirs, space = self.model.observation_space, seen
        for step in self.steps:
            if isinstance(step, int):
                assert isinstance(space, gym.spaces.Box)
                space = gym.spaces.Box(np.tile(space.low, step), np.tile(space.high, step))
            elif step.norm_obs and step.observation_space.shape != space.shape:
                kind = MisfitError if theirs.shape != space.shape else InputError
                raise kind(
                    f"The statistics for {self.name} are of observations of shape "
                    f"{step.observation_space.shape}, but here they have shape {space.shape}. Use "
                    "the settings that it was trained with, and its own file."
                )
        stacked = any(isinstance(step, int) for step in self.steps)
        if theirs.shape != space.shape or not (wrapped or stacked or theirs == space):
            raise misfit(self.name, "observation", theirs, space, task)
        yield from self.notes
        yield from self._normalisation(space)
        if self.provenance is None:
            twins = [name for name in TASKS if name != task.name and _alike(name, task)]
            also = f" Its spaces fit {' and '.join(twins)} too." if twins else ""
            yield (
                f"The task that {self.name} was trained on is unknown.{also} This score holds "
                f"only if it was trained for {task.name}."
            )

    def _normalisation(self, space: gym.Space[Any]) -> Iterator[str]:
        statistics = [step for step in self.steps if not isinstance(step, int)]
        if any(step.norm_obs for step in statistics):
            yield f"{self.name} saw observations normalised by its VecNormalize statistics, frozen."
        last = getattr(self.model, "_last_obs", None)
        if statistics or not isinstance(space, gym.spaces.Box):
            return
        outside = isinstance(last, np.ndarray) and ((last < space.low) | (last > space.high)).any()
        if outside or self.needs_statistics:
            sign = "its last ones lie outside their space" if outside else "RL Zoo's file says so"
            raise InputError(
                f"{self.name} was trained on normalised observations: {sign}. {_GIVE_STATISTICS} "
                "For other changes to observations, give a wrapper."
            )
        # On-policy models keep this only under VecNormalize, which may have been for rewards alone.
        was_wrapped = getattr(self.model, "_last_original_obs", None) is not None
        if was_wrapped and hasattr(self.model, "rollout_buffer"):
            yield (
                f"{self.name} was trained under VecNormalize, and played on raw observations. That "
                f"is wrong unless only rewards were normalised. {_GIVE_STATISTICS}"
            )

    def _read(self, env: Any) -> None:
        from stable_baselines3.common.vec_env import VecEnvWrapper, VecFrameStack, VecNormalize

        unknown = []
        while isinstance(env, VecEnvWrapper):
            if isinstance(env, VecNormalize):
                self.steps.insert(0, env)
            elif isinstance(env, VecFrameStack):
                self.steps.insert(0, env.stacked_obs.n_stack)
            elif type(env).__name__ not in _PASS_THROUGH:
                unknown.append(type(env).__name__)
            env = env.venv
        with suppress(EOFError, OSError):  # its worker processes have ended
            if not getattr(env, "closed", False):
                found, wrappers = (
                    _inside(env) if hasattr(env, "has_attr") else _inside_supersuit(env)
                )
                tasks = [task for task in found if isinstance(task, Task)]
                self.provenance = Provenance.of(tasks) if tasks else None
                unknown += dict.fromkeys(wrappers)
        if unknown:
            self.notes.append(
                f"{self.name} was trained behind {' and '.join(unknown)}. This score holds only if "
                "the wrapper that it is scored with, if any, does the same."
            )


def _inside(env: Any) -> tuple[list[Any], list[str]]:
    """The tasks in a `VecEnv`, and the wrappers in it that may change observations or actions."""
    harmless = _PASS_THROUGH | set(_reward_wrappers(gym.RewardWrapper))
    # An environment's text, `<Outer<Inner<…>>>`, is all that worker processes tell of its layers.
    layers = []
    with suppress(AttributeError, NotImplementedError, TypeError):  # a VecEnv of the user's own
        layers = re.findall(r"<(\w+)(?=[< ])", " ".join(env.env_method("__str__")))
    tasks = env.get_attr("task") if env.has_attr("task") else []
    return tasks, [name for name in layers if name not in harmless]


def _inside_supersuit(env: Any) -> tuple[list[Any], list[str]]:
    """The same for SuperSuit's copies of a PettingZoo environment. Its workers tell nothing."""
    copies = [getattr(one, "par_env", one) for one in getattr(env, "vec_envs", ())]
    if not copies:
        return [], ["whatever wrappers its worker processes hold"]
    bare = [getattr(one, "unwrapped", one) for one in copies]
    wrappers = ["PettingZoo wrappers"] if bare[0] is not copies[0] else []
    return [getattr(one, "task", None) for one in bare], wrappers


def _reward_wrappers(kind: type[object]) -> Iterator[str]:
    for child in kind.__subclasses__():
        if not {"step", "reset"} & vars(child).keys():
            yield child.__name__
            yield from _reward_wrappers(child)


def misfit(name: str, kind: str, theirs: Any, ours: Any, task: Task) -> MisfitError:
    """The error for a policy whose space of observations or actions is another."""
    what = f"{type(ours).__name__}{ours.shape}"
    bounds = " with other bounds" if what == f"{type(theirs).__name__}{theirs.shape}" else ""
    return MisfitError(
        f"The policy {name} has {kind}s of {type(theirs).__name__}{theirs.shape}, but {task.name} "
        f"with {task.n_users} users has {what}{bounds}. Use the settings that it was trained "
        "with, and give any wrappers with --wrapper module:name or evaluate(..., wrapper=f)."
    )


def _alike(name: str, task: Task) -> bool:
    """Whether the task `name` has the spaces of `task`, and means something else by them."""
    try:
        ours, theirs = task.layout, TASKS[name]({"n_users": task.n_users}).layout
    except InputError:
        return False
    same = theirs.observation_space == ours.observation_space
    return same and theirs.actions.space == ours.actions.space and theirs.names != ours.names
