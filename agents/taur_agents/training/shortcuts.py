"""Work that stable-baselines3 would repeat, done once. None of it changes what is learned."""

import copy
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn
from torch import Tensor, nn

from taur_agents.networks.inputs import Inputs
from taur_agents.networks.shared import SharedNetwork, Trunk
from taur_gym.support.arrays import Observations

_LAST, _TRUNCATED = "terminal_observation", "TimeLimit.truncated"


def with_ready_inputs(env: VecEnv, network: SharedNetwork) -> tuple[VecEnv, SharedNetwork]:
    """An environment that shows a `Trunk`'s inputs, and a network that takes them as they are.

    Else every pass of every network works them out anew. The weights stay those of `network`.
    """
    kind = network.body
    if not issubclass(kind, Trunk):
        return env, network

    def body(*args: Any) -> Trunk:
        trunk = kind(*args)
        trunk.inputs = _ReadyInputs(trunk.inputs.size)  # type: ignore[assignment]
        return trunk

    ready = copy.copy(network)
    ready.body = body  # type: ignore[assignment]
    with torch.random.fork_rng(devices=[]):
        return _InputsVecEnv(env, kind(network.shape).inputs), ready


class _ReadyInputs(nn.Module):
    def __init__(self, size: int) -> None:
        super().__init__()
        self.features = range(size)

    def forward(self, values: Tensor) -> Tensor:
        return values.reshape(len(values), -1, len(self.features))


class _InputsVecEnv(VecEnvWrapper):
    def __init__(self, env: VecEnv, inputs: Inputs) -> None:
        self._inputs = inputs
        users = np.prod(env.observation_space.shape or ()) // len(inputs.features)
        super().__init__(env, spaces.Box(-np.inf, np.inf, (int(users) * inputs.size,)))

    def reset(self) -> Observations:
        return self._shown(self.venv.reset())

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        assert isinstance(observations, np.ndarray)
        ended = [infos[row] for row in np.flatnonzero(dones)]
        shown = self._shown(np.vstack([observations, *(info[_LAST] for info in ended)]))
        for info, last in zip(ended, shown[self.num_envs :], strict=True):
            info[_LAST] = last
        return shown[: self.num_envs], rewards, dones, infos

    def _shown(self, observations: Any) -> NDArray[Any]:
        with torch.inference_mode():
            return self._inputs(torch.from_numpy(observations)).flatten(1).numpy()


class BatchedBootstrap(BaseCallback):
    """Adds the value of what follows truncated episodes to their last rewards, all in one pass.

    PPO and A2C would run the critic once for each.
    """

    def _on_step(self) -> bool:
        model: Any = self.model
        rewards, dones, infos = (self.locals[name] for name in ("rewards", "dones", "infos"))
        if rows := [row for row in np.flatnonzero(dones) if infos[row].pop(_TRUNCATED, False)]:
            last = model.policy.obs_to_tensor(np.stack([infos[row][_LAST] for row in rows]))[0]
            with torch.no_grad():
                rewards[rows] += model.gamma * model.policy.predict_values(last)[:, 0].cpu().numpy()
        return True
