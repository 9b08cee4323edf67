"""Torch modules, TorchRL's actors and Tianshou's policies, played without exploration."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from gymnasium import Space, spaces
from numpy.typing import NDArray

from taur_gym.support.errors import InputError, users_code
from taur_gym.tasks import Task

_INDEPENDENCE_TRIALS = 16


def is_module(policy: object) -> bool:
    torch = sys.modules.get("torch")
    return bool(torch and isinstance(policy, torch.nn.Module))


def module_function(module: Any, action_space: Space[Any]) -> Callable[[Any], Any]:
    """A torch module or a TorchRL actor as a function of arrays."""
    if not hasattr(module, "out_keys"):
        return _on_arrays(module, module)
    act = _on_arrays(module, _torchrl_forward(module, 1))
    return lambda observation: _indices(act(observation), action_space)


class TianshouPolicy:
    """A policy of Tianshou, played as its collector plays it in a deterministic test."""

    def __init__(self, policy: Any) -> None:
        self._policy, self.name = policy, type(policy).__name__
        self.action_space, self.observation_space = policy.action_space, policy.observation_space

    def predict(self, observation: Any, state: Any = None) -> tuple[Any, Any]:
        from tianshou.data import Batch, to_numpy  # type: ignore[import-not-found,unused-ignore]

        policy, batch = self._policy, Batch(obs=np.array([observation]), info=Batch())
        with _evaluating(policy, deterministic_eval=True, is_within_training_step=False):
            outcome = policy(batch, state)
        return policy.map_action(to_numpy(outcome.act))[0], outcome.get("state")


def from_tianshou(policy: Any) -> Any:
    """Tianshou's algorithm or policy ready to play, by agent if it has several; else `policy`."""
    if not any(kind.__module__.startswith("tianshou.") for kind in type(policy).__mro__):
        return policy
    inner = policy if hasattr(policy, "map_action") else getattr(policy, "policy", None)
    if hasattr(inner, "policies"):
        return {agent: from_tianshou(one) for agent, one in inner.policies.items()}  # type: ignore[union-attr]
    return TianshouPolicy(inner) if hasattr(inner, "map_action") else policy


class MultiAgentActor:
    """A TorchRL actor that takes the observations of all cells at once, by group of agents."""

    def __init__(self, actor: Any, task: Task) -> None:
        self._cells, self._size = task.n_agents, task.layout.observation_space.low.size
        self._act = _on_arrays(actor, _torchrl_forward(actor, task.n_agents, task.agent_names))

    @staticmethod
    def is_one(policy: Any, task: Task) -> bool:
        """An actor whose only group is a single agent is a policy for one cell instead."""
        keys = getattr(policy, "in_keys", ()) if is_module(policy) else ()
        groups = [key[0] for key in keys if isinstance(key, tuple)]
        return len(groups) > 1 or any(group not in task.agent_names for group in groups)

    def __call__(self, observation: Any) -> NDArray[Any]:
        return self._act(observation)

    def is_decentralised(self, name: str) -> bool:
        """Whether no cell's action moves with the observations of the others."""
        rng, cells = np.random.default_rng(0), self._cells
        for _ in range(_INDEPENDENCE_TRIALS):
            first, others = rng.uniform(0, 2, (2, cells, self._size // cells))
            with users_code(f"The policy {name}"):
                actions = self(first.ravel()).reshape(cells, -1)
                for cell in range(cells):
                    mixed = np.where(np.arange(cells)[:, None] == cell, first, others)
                    again = self(mixed.ravel()).reshape(cells, -1)
                    if not np.allclose(again[cell], actions[cell], rtol=0, atol=1e-6):
                        return False
        return True


@contextmanager
def _evaluating(module: Any, **flags: bool) -> Iterator[None]:
    """Evaluation mode without gradients, and those of `flags` that it has. All is put back."""
    import torch

    changes = [(part, "training", False) for part in module.modules() if part.training]
    changes += [(module, name, value) for name, value in flags.items() if hasattr(module, name)]
    before = [(owner, name, getattr(owner, name)) for owner, name, _ in changes]
    try:
        for change in changes:
            setattr(*change)
        with torch.no_grad():
            yield
    finally:
        for change in before:
            setattr(*change)


def _on_arrays(module: Any, forward: Callable[[Any], Any]) -> Callable[[Any], Any]:
    import torch

    weight = next(module.parameters(), torch.zeros(0))

    def act(observation: Any) -> Any:
        with _evaluating(module):
            action = forward(torch.as_tensor(np.asarray(observation)).to(weight))
        return action.cpu().numpy() if isinstance(action, torch.Tensor) else action

    return act


def _torchrl_forward(actor: Any, agents: int, names: Any = ()) -> Callable[[Any], Any]:
    """The deterministic action, from the observations of `agents` side by side in one vector."""
    import torch
    from tensordict import TensorDict
    from tensordict.nn import InteractionType, set_interaction_type

    keys = [key if isinstance(key, tuple) else (key,) for key in actor.in_keys]
    by_agent = {key[0]: key for key in keys}
    if len(keys) == len(names) and by_agent.keys() == set(names):
        keys = [by_agent[name] for name in names]
    elif len(keys) != 1:
        keys = []
    written = [(*key[:-1], "action") if key[1:] else "action" for key in keys]
    if not keys or not set(written) <= set(actor.out_keys):
        raise InputError(
            "A TorchRL actor must read one key and write 'action' beside it, for one group of all "
            f"agents or for a group of each. This one reads {actor.in_keys} and writes "
            f"{actor.out_keys}. Put it in an object with __call__ and reset() that keeps the other "
            "keys."
        )
    is_grouped = len(keys[0]) > 1

    def forward(observation: Any) -> Any:
        batch = observation.shape[:-1]
        data = TensorDict({}, batch)
        for key, own in zip(keys, observation.chunk(len(keys), -1), strict=True):
            if is_grouped:
                own = own.reshape(*batch, agents // len(keys), -1)
                data[key[0]] = TensorDict({}, own.shape[:-1])
            data[key] = own
        with set_interaction_type(InteractionType.DETERMINISTIC):
            data = actor(data)
        if not is_grouped:
            return data["action"]
        return torch.cat([data[key].reshape(*batch, -1) for key in written], -1)

    return forward


def _indices(action: NDArray[Any], space: Space[Any]) -> NDArray[Any]:
    """TorchRL writes discrete actions as one-hot vectors, unless it is told otherwise."""
    if not isinstance(space, spaces.Discrete | spaces.MultiDiscrete):
        return action
    sizes = np.ravel(space.n if isinstance(space, spaces.Discrete) else space.nvec)
    if action.size != sizes.sum() or not np.isin(action, (0, 1)).all():
        return action
    parts = np.split(action.ravel(), sizes.cumsum()[:-1])
    return np.array([part.argmax() for part in parts]).reshape(space.shape or ())
