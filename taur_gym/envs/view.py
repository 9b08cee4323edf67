"""What the single, vector and stable-baselines3 environments have in common."""

import os
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike, NDArray

from taur_gym.support import checks
from taur_gym.tasks import Task

METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 10}


class SimulatorView:
    """A view of a task's simulator. `task`, `layout` and `simulator` are internal."""

    render_mode: str | None
    _spec: EnvSpec | None = None

    def _attach(self, task: Task, n_envs: int, render_mode: str | None) -> None:
        if render_mode is not None:
            checks.choice("render_mode", render_mode, METADATA["render_modes"])
        self.task, self.layout, self.render_mode = task, task.layout, render_mode
        self.simulator = task.simulator(task.checked_envs(n_envs))

    @property
    def spec(self) -> EnvSpec | None:
        """How to make this environment again. Numpy values and paths stand as JSON values."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec:
            spec.kwargs = {name: _jsonable(value) for name, value in spec.kwargs.items()}
        self._spec = spec

    @property
    def n_users(self) -> int:
        """The number of users."""
        return self.task.n_users

    @property
    def features(self) -> tuple[str, ...]:
        """The names of each user's features: `observation.reshape(n_users, len(features))`."""
        return self.layout.features

    def action_for(self, shares: ArrayLike, power: ArrayLike | None = None) -> NDArray[Any]:
        """The action that asks for a schedule, in this environment's form of action.

        Args:
            shares: each user's part of the frame, or any multiple of the parts: `[users]`, or
                `[users, subbands]`. A first axis of environments gives an action for each.
            power: each user's in `PowerControl-v0`, as a multiple of the nominal, `[users]`; or
                each cell's in `MultiCell-v0`, as a part of the full power, `[cells]`. By default 1.
        """
        return self.layout.actions.action_for(shares, power)

    def _render(self, row: int) -> str | NDArray[np.uint8] | None:
        if self.render_mode is None:
            return None
        scene = self.task.scene(self.simulator, row)
        return scene.as_text() if self.render_mode == "ansi" else scene.as_image()


def _jsonable(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_jsonable, value))
    if isinstance(value, np.ndarray | np.generic) and value.ndim < 2:
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
