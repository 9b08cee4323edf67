"""Finding out whether a wrapper hands a policy what the task hides.

An episode is played again with the hidden values altered, and all else the same. If that changes
what the policy sees or does, they were read. A wrapper that only logs them changes nothing.
"""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from contextlib import closing, suppress
from copy import deepcopy
from typing import Any, NamedTuple, SupportsFloat

import numpy as np

from taur_baselines.adapters.copying import separate
from taur_baselines.adapters.unfair import READ_HIDDEN
from taur_baselines.adapters.wrappers import Env, Recorder, Wrap, wrapped
from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.policies.base import Predictor
from taur_gym.envs.single import CellEnv
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import users_code
from taur_gym.support.randomness import global_generators_kept
from taur_gym.tasks import Task

_SIMULATOR, _REWARD = "env.unwrapped.simulator", "the whole network's reward"

Alter = Callable[[Any, np.random.Generator], Any]


def peeking_notes(task: Task, policy: Predictor, wrap: Wrap, name: str) -> list[str]:
    """A note that names what `policy` gets through `wrap` and must not know, if there is any."""
    sources = [*map(_entry, task.hidden), _SIMULATOR, *([_REWARD] if task.n_agents > 1 else [])]
    with closing(_Altered(task)) as cell, closing(wrapped(cell, wrap)) as env:
        trial = _Trial(cell, env, policy)
        if not trial.differences(sources):
            return []
        random = trial.differences([])
        read = [
            source
            for source in sources
            if trial.differences([source]) - random or (random and trial.passes_nan(source))
        ]
    if read:
        return [f"Through its wrapper {name} read {' and '.join(read)}, {READ_HIDDEN}."]
    if random - {"chosen"}:
        return [
            f"The wrapper of {name} does not repeat itself for the same seed, so it could be only "
            "partly checked for reading what the task hides. Draw from self.np_random."
        ]
    return []


def _entry(key: str) -> str:
    return f'info["{key}"]'


def _scrambled(values: Any, rng: np.random.Generator) -> Any:
    """Other values, far enough off to change any order, threshold or logarithm."""
    size = np.abs(values).mean() or 1.0
    return (values + size) * rng.lognormal(0, 3, np.shape(values))


def _nan(values: Any, rng: np.random.Generator) -> Any:
    return values * np.nan


class _Altered(Recorder):
    """The cell under the wrappers. It gives other values for those of its `sources`."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.task, self._true = task, self.env
        self.sources: Collection[str] = ()
        self.alter: Alter = _scrambled

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._rng = np.random.default_rng(0)
        if _SIMULATOR in self.sources:
            self._true = self._show_another_episode()
        outcome = self._begin(self._true)
        self.env.np_random = self._true.np_random
        return outcome

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        self.actions.append(np.array(action))
        observation, reward, terminated, truncated, info = self._true.step(action)
        if _SIMULATOR in self.sources:
            self.env.step(action)
            shown, true = (env.get_wrapper_attr("simulator") for env in (self.env, self._true))
            shown.last_info = true.last_info | {k: shown.last_info[k] for k in self.task.hidden}
        for key in self.task.hidden:
            if _entry(key) in self.sources:
                info[key] = self.alter(info[key], self._rng)
        if _REWARD in self.sources:
            reward = float(self.alter(reward, self._rng))
        return observation, reward, terminated, truncated, info

    def finish(self) -> None:
        """Undo all that `reset` altered."""
        if self._true is not self.env:
            self._true.close()
            self._true, shown = self.env, self.env.get_wrapper_attr("simulator")
            shown.close()
            shown.__dict__ = self._unaltered

    def _show_another_episode(self) -> CellEnv:
        """Put it in the simulator that wrappers can reach, and return a cell for the true one."""
        true, other, shown = CellEnv(self.task), self.task, self.env.get_wrapper_attr("simulator")
        if other.replay:
            trace = other.given["trace"]
            other = other.changed(trace=dataclasses.replace(trace, snr=trace.snr[::-1]))
        self._unaltered = vars(shown)
        shown.__dict__ = vars(other.simulator(1))
        self.env.reset(seed=self.episode[0] + 1)
        shown.observe = true.simulator.observe
        return true


class _Record(NamedTuple):
    """For each step: the policy's observation, its action, and the action that the cell got."""

    seen: list[Any]
    chosen: list[Any]
    applied: list[Any]


class _Trial:
    """Plays one episode again and again, each time with the actions of the first time.

    It plays copies where it can, which leaves logs alone and repeats what generators draw.
    """

    def __init__(self, cell: _Altered, env: Env, policy: Predictor) -> None:
        episodes = Episodes.plan(cell.task, 1, 0, Purpose.TUNING)
        cell.episode = episodes.seeds[0], episodes.starts[0] if episodes.starts else None
        self._originals, self._copies = (cell, env, policy), True
        self._first = _Record([], [], [])
        try:
            self._play(self._first, (), _scrambled)
        except Exception:  # the copy may be at fault; if it is not, this raises again
            self._first, self._copies = _Record([], [], []), False
            with users_code("The wrapper"):
                self._play(self._first, (), _scrambled)

    def differences(self, sources: Collection[str]) -> set[str]:
        """The fields of the record that change when `sources` are altered."""
        again = self._replay(sources, _scrambled)
        return {
            field
            for field, first, second in zip(_Record._fields, self._first, again, strict=True)
            for one, other in zip(first, second, strict=False)
            if not np.array_equal(_numbers(one), _numbers(other), equal_nan=True)
        }

    def passes_nan(self, source: str) -> bool:
        """Whether NaN in `source` comes out: this shows through noise that cannot be repeated."""
        first, again = self._first, self._replay([source], _nan)
        return bool(np.isnan(_numbers(again)).any() and not np.isnan(_numbers(first)).any())

    def _replay(self, sources: Collection[str], alter: Alter) -> _Record:
        record = _Record([], [], [])
        with suppress(Exception), np.errstate(all="ignore"):  # a wrapper may check its values
            self._play(record, sources, alter)
        return record

    def _play(self, record: _Record, sources: Collection[str], alter: Alter) -> None:
        cell, env, policy = self._fresh()
        cell.sources, cell.alter, cell.actions = sources, alter, record.applied
        state, ended = None, False
        try:
            with global_generators_kept():
                observation, _ = env.reset(seed=cell.episode[0])
                while len(record.applied) < cell.task.frames and not ended:
                    step = len(record.chosen)
                    record.seen.append(deepcopy(observation))
                    action, state = policy.predict(observation, state, np.array([not step]), True)
                    record.chosen.append(deepcopy(action))
                    outcome = env.step(deepcopy(self._first.chosen[step]))
                    observation, ended = outcome[0], outcome[2] or outcome[3]
        finally:
            cell.finish()
            cell.env.close()

    def _fresh(self) -> tuple[_Altered, Env, Predictor]:
        cell, env, policy = self._originals
        is_model = getattr(policy, "plays_batches", False)  # it is large, and keeps no memory
        parts = (cell, env, None if is_model else policy)
        copy = separate(parts, keep_globals=True) if self._copies else None
        return (copy[0], copy[1], policy if is_model else copy[2]) if copy else self._originals


def _numbers(value: Any) -> Floats:
    """All the numbers in nested observations or actions. Text stands as its bytes."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return np.concatenate([np.zeros(0), *map(_numbers, value)])
    if isinstance(value, str):
        value = list(value.encode())
    try:
        return np.asarray(value).astype(np.float64).ravel()
    except (TypeError, ValueError):
        return _numbers(vars(value)) if hasattr(value, "__dict__") else np.zeros(0)
