"""The environment that the tuned recipes train on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3 import DQN
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from taur_agents.tasks import training_of
from taur_agents.training.recipe import Recipe
from taur_agents.training.shaping import NEXT
from taur_agents.vec_env import Sb3VecEnv
from taur_gym.support.arrays import Ints, Observations
from taur_gym.tasks import Task

_PHASES = 16


class BranchingDqn(DQN):
    """DQN in which each group's first member plays its best action, and the others try their own.

    Episodes, and the prices that are learned from them, then follow the policy that is scored.
    """

    def _sample_action(
        self, learning_starts: int, action_noise: Any = None, n_envs: int = 1
    ) -> tuple[Ints, Ints]:
        assert self.env
        assert isinstance(self.action_space, spaces.Discrete)
        best, rng = self.policy.predict(self._last_obs)[0], self.action_space.np_random  # type: ignore[arg-type]
        tries = rng.random(n_envs) < self.exploration_schedule(0)
        tries[:: self.env.unwrapped.branches] = False  # type: ignore[attr-defined]
        actions = np.where(tries, rng.integers(self.action_space.n, size=n_envs), best)
        return actions, actions


class BranchingVecEnv(Sb3VecEnv):
    """Groups of environments that try several actions on the same frame, from the same state.

    Each gets its shaped reward less the mean of its group. The luck of the frame
    cancels, which leaves the effect of the action. The group then goes on from its first member.
    Every member's step counts as a training step. These rewards are for a discount of 0, unless
    the task's branches stay apart.

    For DQN the baseline is the first member's reward. A mean would hold a member's own reward, so
    that the value of an action would depend on who had tried it.
    """

    def __init__(self, task: Task, recipe: Recipe) -> None:
        super().__init__(task, recipe.n_envs)
        layout, self.branches = self.vector.layout, recipe.branches
        training = training_of(task)
        network = training.shared_network(recipe.width, recipe.depth)
        self.shaping = training.shaping(task, recipe.price_stiffness, recipe.price_rate, network)
        self._group = np.arange(self.num_envs) // self.branches
        # Where time left matters, first episodes are cut short in turn, so that every rollout
        # holds all stages of an episode.
        self._cut_at = self._group % _PHASES * task.frames // _PHASES * layout.terminates
        self._steps, self._scale = 0, 0.0
        self._baseline = slice(1 if recipe.algo == "dqn" else None)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        first = super().seed(seed)[0] or 0
        self._seeds = [first + group for group in self._group.tolist()]
        return self._seeds

    def reset(self) -> Observations:
        self._observations = super().reset()
        return self._observations

    def step_wait(self) -> VecEnvStepReturn:
        simulator, branches = self.vector.simulator, self.branches
        after, _, dones, infos = super().step_wait()
        self._steps += 1
        if (cut := self._cut_at == self._steps).any():
            self.restart(cut)
        before, leaders = self.vector.layout.batch(self._observations), slice(None, None, branches)
        info = simulator.last_frame | {NEXT: np.asarray(after)}
        rewards = self.shaping.reward(before, info, dones | cut, leaders)
        simulator.copy_state(self._group * branches)
        self._observations = simulator.observe()

        groups = rewards.reshape(-1, branches)
        advantages = (groups - groups[:, self._baseline].mean(axis=1, keepdims=True)).ravel()
        # About unit size, whatever the utility's scale.
        self._scale += (advantages.std() - self._scale) / min(self._steps, 100)
        scaled = advantages / (self._scale + 1e-300)
        return self._observations, scaled.astype(np.float32), dones, infos
