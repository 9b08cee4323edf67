"""The native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from taur_gym.envs.view import METADATA, SimulatorView
from taur_gym.support import checks, limits
from taur_gym.support.arrays import Bools, Floats, Info, Observations
from taur_gym.support.errors import InputError, unknown
from taur_gym.tasks import Task, make_task


class CellVectorEnv(SimulatorView, VectorEnv[Observations, Any, Any]):
    """Many `CellEnv` at once, as `SyncVectorEnv` would play them. Make it with `make_vec`.

    Sub-environment i, seeded s, plays what a single environment seeded s + i plays.
    """

    def __init__(
        self,
        task: str | Task,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        task = task if isinstance(task, Task) else make_task(task, keywords)
        self._attach(task, num_envs, render_mode)
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = [mode.value for mode in AutoresetMode]
            raise unknown("autoreset_mode", autoreset_mode, modes) from None
        self._step_limit = 0
        if max_episode_steps not in (None, -1):  # -1 is Gymnasium's word for no limit
            self._step_limit = checks.whole(
                "max_episode_steps", max_episode_steps, 1, limits.MAX_FRAMES
            )
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}
        self.num_envs = self.simulator.n_envs
        self.single_observation_space = self.layout.observation_space
        self.single_action_space = self.layout.actions.space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._rngs: dict[int, tuple[np.random.Generator, int]] = {}
        self._ended, self._everyone = np.zeros(self.num_envs, bool), np.ones(self.num_envs, bool)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observations, dict[str, Any]]:
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise InputError(f"reset_mask must be {self.num_envs} booleans, at least one true.")
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(int(seed), int(seed) + self.num_envs)
        if seed is not None and len(seed) != self.num_envs:
            raise InputError(f"Give one seed, or one for each of {self.num_envs} environments.")
        for row in np.flatnonzero(mask).tolist():
            if seed is not None and (own := seed[row]) is not None:
                self._rngs[row] = seeding.np_random(
                    int(own) if isinstance(own, np.integer) else own
                )
        self._restart(mask, options)
        return self.simulator.observe(), self._infos({}, np.zeros_like(mask), mask)

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats, Bools, Bools, dict[str, Any]]:
        checked = self.layout.actions.checked(actions, (self.num_envs,))
        playing = ~self._ended
        all_playing = np.count_nonzero(playing) == self.num_envs
        if not all_playing and self.autoreset_mode == AutoresetMode.DISABLED:
            raise ResetNeeded("An episode is over: call reset(options={'reset_mask': ended}).")
        # An environment whose episode is over is stepped with the rest, and its step thrown away.
        if not all_playing:
            self.simulator.freeze(self._ended)
        rewards, info = self.simulator.step(checked)
        if not all_playing:
            rewards[self._ended] = 0
            self._restart(self._ended)
        terminated, truncated = self._endings()
        self._ended = terminated | truncated
        if self.autoreset_mode != AutoresetMode.SAME_STEP or not self._ended.any():
            return (
                self.simulator.observe(),
                rewards,
                terminated,
                truncated,
                self._infos(info, playing),
            )

        ended, last = self._ended.copy(), self.simulator.observe()
        final_obs = np.full(self.num_envs, None, dtype=object)
        for row in np.flatnonzero(ended):
            final_obs[row] = last[row]
        infos = self._infos(info, ~ended) | {
            "final_obs": final_obs,
            "_final_obs": ended,
            "final_info": self._infos(info, ended, ended),
            "_final_info": ended.copy(),
        }
        self._restart(ended)
        return self.simulator.observe(), rewards, terminated, truncated, infos

    def render(self) -> tuple[Any, ...] | None:
        return None if self.render_mode is None else self.call("render")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each sub-environment's attribute `name`, or the result of calling it."""
        if name in ("reset", "step", "close"):
            raise InputError(f"These environments form one batch: call {name}() on it.")
        if name in (seeded := ("np_random", "np_random_seed")):
            return tuple(self._seeded(row)[seeded.index(name)] for row in range(self.num_envs))
        if name == "render":
            return tuple(self._render(row) for row in range(self.num_envs))
        value = getattr(
            self, f"single_{name}" if name in ("observation_space", "action_space") else name
        )
        return tuple(
            value(*args, **kwargs) if callable(value) else value for _ in range(self.num_envs)
        )

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each sub-environment's attribute `name`."""
        return self.call(name)

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """Each sub-environment's seed."""
        return self.call("np_random_seed")

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "simulator"):  # an older Gymnasium closes one that failed to be made
            self.simulator.close()

    def _seeded(self, row: int) -> tuple[np.random.Generator, int]:
        if row not in self._rngs:
            self._rngs[row] = seeding.np_random()
        return self._rngs[row]

    def _restart(self, mask: Bools, options: dict[str, Any] | None = None) -> None:
        rows = np.flatnonzero(mask)
        self.simulator.reset(rows, [self._seeded(row)[0] for row in rows.tolist()], options)
        self._ended = self._ended & ~mask

    def _endings(self) -> tuple[Bools, Bools]:
        never, simulator = np.zeros(self.num_envs, bool), self.simulator
        over = simulator.played >= simulator.frames if simulator.any_over else never.copy()
        terminated, truncated = (over, never) if self.layout.terminates else (never, over)
        if self._step_limit:
            truncated |= self.simulator.played >= self._step_limit
        return terminated, truncated

    def _infos(self, info: Info, played: Bools, present: Bools | None = None) -> dict[str, Any]:
        """Gymnasium's form: zeros where no frame was `played`, and a mask for each entry."""
        whole = np.count_nonzero(played) == self.num_envs
        infos: dict[str, Any] = {}
        for name, idle in self.task.idle_info.items():
            if whole:
                infos[name] = info[name]
            else:
                infos[name] = np.repeat(idle, self.num_envs, axis=0)
                if info:
                    infos[name][played] = info[name][played]
            infos[f"_{name}"] = (self._everyone if present is None else present).copy()
        return infos
