"""Making the true reward easier to learn from, with nothing but `reset` and `step`."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from taur_agents.storage.run import Arrays
from taur_agents.vec_env import Sb3VecEnv
from taur_gym.support.arrays import Observations


class StaggeredVecEnv(Sb3VecEnv):
    """Cuts each first episode at another frame, so that a batch holds all stages of an episode."""

    def reset(self) -> Observations:
        ranks = np.arange(1, self.num_envs + 1)
        self._cut_in = np.ceil(ranks * self.vector.task.frames / self.num_envs)
        return super().reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = super().step_wait()
        assert isinstance(observations, np.ndarray)
        self._cut_in -= 1
        if (cut := (self._cut_in == 0) & ~dones).any():
            for row in np.flatnonzero(cut).tolist():
                infos[row] = {
                    "terminal_observation": observations[row],
                    "TimeLimit.truncated": True,
                }
            observations = self.restart(cut)
        return observations, rewards, dones | cut, infos


class RewardMoments:
    """The running mean and spread of one cell's rewards."""

    def __init__(self) -> None:
        self.learned: Arrays = {"moments": np.zeros(3)}
        """The rewards' count, sum and sum of squares."""

    def add(self, rewards: NDArray[Any]) -> None:
        values = rewards.astype(np.float64)
        sums = [len(values), values.sum(), values @ values]
        self.learned["moments"] = self.learned["moments"] + sums

    def standardised(self, rewards: NDArray[Any], gamma: float) -> NDArray[Any]:
        """`rewards` less the mean, scaled so that discounted returns spread by about 1."""
        _, mean, square = self.learned["moments"] / self.learned["moments"][0]
        spread = math.sqrt(max(square - mean**2, 1e-6 * square)) or 1.0
        scale = math.sqrt(max(1 - gamma**2, 1e-3))
        return ((rewards - mean) * (scale / spread)).astype(np.float32)


class StandardisedRewards(VecNormalize):
    """Rewards that are standardised by their running mean and spread.

    Episodes have a fixed length, so the best policy stays the same. As a `VecNormalize`, it lets a
    replay buffer keep the raw rewards and standardise them when they are drawn.
    """

    def __init__(self, venv: VecEnv, gamma: float) -> None:
        super().__init__(venv, norm_obs=False)
        self._discount, self._moments = gamma, RewardMoments()
        self.learned = self._moments.learned
        """What a checkpoint must keep."""

    def _update_reward(self, reward: NDArray[Any]) -> None:
        self._moments.add(reward)

    def normalize_reward(self, reward: NDArray[Any]) -> NDArray[Any]:
        return self._moments.standardised(reward, self._discount)
