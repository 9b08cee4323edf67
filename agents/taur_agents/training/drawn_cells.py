"""Cells drawn from a suite's training mix, as environments for stable-baselines3."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from taur_agents.tasks import training_of
from taur_agents.training.conditioning import RewardMoments
from taur_agents.training.recipe import Recipe
from taur_baselines.episodes import Purpose
from taur_gym.envs.vector import CellVectorEnv
from taur_gym.support.arrays import Floats, Observations
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task

_CANDIDATES = 5  # drawn for each size that is kept
_FIRST_PART = 0.2  # of an episode

Draw = Callable[[np.random.Generator], Task]


def draws_by_size(task: Task, recipe: Recipe, rng: np.random.Generator) -> list[Draw]:
    """For each of the recipe's `sizes`, a function that draws cells with the same spaces.

    The sizes lie at even quantiles of the mix, up to the recipe's `size_quantile`, so that no run
    misses the small or the large ones by chance.
    """
    if task.replay or task.model:
        raise InputError("A suite's mix draws its own channels, so it takes no trace and no ns-3.")
    mix = training_of(task).mix(task.name, str(recipe.suite))
    given, changes = mix.fixed(task.keywords), recipe.mix or [{}]

    def draw(rng: np.random.Generator, fixed: dict[str, Any]) -> Task:
        change = changes[rng.integers(len(changes))]
        return task.changed(**mix.draw(rng, **given | change | fixed))

    def draws_like(cell: Task) -> Draw:
        sizes = {name: cell.keywords[name] for name in mix.sizes(cell.keywords)}
        return lambda rng: draw(rng, sizes)

    count = _CANDIDATES * recipe.sizes
    cells = [draw(rng, {}) for _ in range(round(count / recipe.size_quantile))]
    cells.sort(key=lambda cell: cell.frame_values)
    kept = cells[_CANDIDATES // 2 : count : _CANDIDATES]
    return [draws_like(kept[index]) for index in rng.permutation(len(kept))]


class _Group:
    """Environments that each play one episode of the same cell, for at most `frames` frames."""

    def __init__(self, cell: Task, n_envs: int, frames: int, seed: int) -> None:
        self.env = CellVectorEnv(cell, n_envs, AutoresetMode.DISABLED)
        self.first_observations = self.env.reset(seed=seed)[0]
        self.frames_left, self._moments = frames, RewardMoments()

    def standardised(self, rewards: Floats, gamma: float) -> NDArray[Any]:
        """The last frame's `rewards`, by the mean and spread of this cell's so far.

        Where an episode's total is what counts, both are held after its first frames. Else they
        would follow the rewards when a budget runs out, and make light of the frames that are lost.
        """
        task, before = self.env.task, self.env.simulator.played[0] - 1
        if not task.layout.terminates or before < _FIRST_PART * task.frames:
            self._moments.add(rewards)
        return self._moments.standardised(rewards, gamma)


class DrawnCellsVecEnv(VecEnv):
    """Groups of environments. Each group plays a drawn cell, and a new one when its episodes end.

    The recipe's `standardise` holds for each cell by its own rewards, so that all count alike, and
    its `stagger` cuts the first episodes of each group at another frame.
    """

    def __init__(self, draw: Draw, recipe: Recipe, gamma: float, rng: np.random.Generator) -> None:
        self._draw, self._recipe, self._gamma, self._rng = draw, recipe, gamma, rng
        self._groups: list[_Group] = []
        self._actions: Any = None
        self.task = draw(rng)
        """A cell that has the spaces of all."""
        self.task.checked_envs(recipe.n_envs)
        layout = self.task.layout
        super().__init__(recipe.n_envs, layout.observation_space, layout.actions.space)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Episodes are seeded by the generator that draws the cells."""
        return [None] * self.num_envs

    def reset(self) -> Observations:
        self.close()
        count = self._recipe.cells
        parts = 1 - (np.arange(count) + self._rng.random()) / count * self._recipe.stagger
        self._groups = [self._new_group(part) for part in parts]
        return np.concatenate([group.first_observations for group in self._groups])

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        all_observations, all_rewards, dones = [], [], np.zeros(self.num_envs, bool)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        size = self.num_envs // len(self._groups)
        for index, group in enumerate(self._groups):
            rows = slice(index * size, (index + 1) * size)
            observations, rewards, terminated, _, _ = group.env.step(self._actions[rows])
            if self._recipe.standardise:
                rewards = group.standardised(rewards, self._gamma)
            group.frames_left -= 1
            if not group.frames_left:
                cut = {"TimeLimit.truncated": not terminated[0]}
                infos[rows] = [{"terminal_observation": last, **cut} for last in observations]
                dones[rows] = True
                group.env.close()
                self._groups[index] = self._new_group(1.0)
                observations = self._groups[index].first_observations
            all_observations.append(observations)
            all_rewards.append(rewards)
        rewards = np.concatenate(all_rewards, dtype=np.float32)
        return np.concatenate(all_observations), rewards, dones, infos

    def close(self) -> None:
        for group in self._groups:
            group.env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name != "render_mode":
            raise AttributeError(attr_name)
        return [None for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise NotImplementedError

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise NotImplementedError

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _new_group(self, part: float) -> _Group:
        cell, size = self._draw(self._rng), self.num_envs // self._recipe.cells
        if cell.layout.observation_space.shape != self.observation_space.shape:
            raise InputError(
                "The recipe's mix must not change a keyword that sets the size of an observation."
            )
        seed = Purpose.TRAINING.seed(0, int(self._rng.integers(2**63)))
        return _Group(cell, size, math.ceil(part * cell.frames), seed)
