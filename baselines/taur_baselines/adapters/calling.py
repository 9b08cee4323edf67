"""Users' functions, objects and torch modules, in the form of stable-baselines3's `predict`."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import Space

from taur_baselines.adapters.decentralised import is_several, members
from taur_baselines.adapters.networks import is_module, module_function
from taur_gym.support.errors import InputError, users_code

_ARGUMENTS = ("state", "episode_start", "deterministic")


def owner_of(policy: Any) -> Any:
    """The object behind a class or a bound `predict`; any other policy as it is."""
    if inspect.isclass(policy):
        with users_code(f"Making the policy {policy.__name__} with no arguments"):
            return policy()
    method = policy
    if isinstance(policy, functools.partial) and not policy.args:
        method = policy.func if policy.keywords in ({}, {"deterministic": True}) else None
    return method.__self__ if inspect.ismethod(method) and method.__name__ == "predict" else policy


def name_of(policy: Any) -> str:
    """What to call `policy` in a result."""
    if isinstance(policy, str):
        return policy
    if is_several(policy):
        return " + ".join(dict.fromkeys(map(name_of, members(policy))))
    return str(getattr(policy, "name", getattr(policy, "__name__", type(policy).__name__)))


class _ShapeError(InputError):
    """An action has the wrong shape."""


class UsersPolicy:
    """Gives a policy one observation at a time, and calls its `reset` before each episode.

    Code for one observation can go wrong on a batch without a sign, while code for batches fails
    on one observation or gives the wrong shape. Only then does it get batches of one.
    """

    def __init__(self, policy: Any, name: str, action_space: Space[Any]) -> None:
        self._name, self._shape = name, action_space.shape
        self._reset = getattr(getattr(policy, "__self__", policy), "reset", None)
        self._is_predict = callable(getattr(policy, "predict", None))
        self._call = policy.predict if self._is_predict else policy
        if is_module(self._call):
            self._call = module_function(policy, action_space)
        if not callable(self._call):
            raise InputError(
                "A policy is a name, an object with predict(), a torch module, or a function from "
                f"observation to action, not {policy!r}."
            )
        self._takes, self._takes_more = _parameters(self._call) if self._is_predict else ((), True)
        self._wants_batches: bool | None = None

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        given = dict(zip(_ARGUMENTS, (state, episode_start, deterministic), strict=True))
        if self._wants_batches is not None:
            return self._act(observation, given, int(self._wants_batches))
        try:
            outcome, self._wants_batches = self._act(observation, given, 0), False
        except InputError as failure:
            try:
                if isinstance(failure, _ShapeError):  # a wrong slice would pass on a batch of one
                    self._act(observation, given, np.size(observation) + 1)
                outcome, self._wants_batches = self._act(observation, given, 1), True
            except InputError:
                raise failure from failure.__cause__
        return outcome

    def _act(self, observation: Any, given: dict[str, Any], copies: int) -> tuple[Any, Any]:
        """The action for `observation`, which is given by itself or as a batch of `copies`."""
        if copies > 1:
            given = given | {"episode_start": np.ones(copies, bool)}
        with users_code(f"The policy {self._name}"):
            if callable(self._reset) and np.any(given["episode_start"]):
                self._reset()
            seen = np.array([observation] * copies) if copies else observation
            action, state = self._call(seen, **{key: given[key] for key in self._takes}), None
        if isinstance(action, tuple | list) and len(action) == 2 and not self._is_pair(action):
            action, state = action
        if state is not None and "state" not in self._takes and self._takes_more:
            raise InputError(
                f"The policy {self._name} returns something beside its action, which would be "
                "lost. Return the action alone, or write predict(observation, state)."
            )
        if hasattr(action, "detach"):
            action = action.detach().cpu().numpy()
        if self._shape is None:
            return action, state
        try:
            action = np.asarray(action)
        except ValueError as error:
            raise InputError(f"The action of {self._name} is not an array: {error}") from error
        fitting = [(copies, *self._shape)] if copies > 1 else [self._shape, (1, *self._shape)]
        if action.shape not in fitting:
            raise _ShapeError(
                f"The action of {self._name} has shape {action.shape}, but must have shape "
                f"{self._shape}."
            )
        return action.reshape(-1, *self._shape)[0], state

    def _is_pair(self, values: Any) -> bool:
        """Whether two values are an action for two users, and not an action and a state."""
        return self._shape == (2,) and all(
            np.isscalar(one) or getattr(one, "ndim", None) == 0 for one in values
        )


def _parameters(predict: Callable[..., Any]) -> tuple[tuple[str, ...], bool]:
    """Which of stable-baselines3's arguments `predict` takes, and whether it has others."""
    rest = [*inspect.signature(predict).parameters.values()][1:]
    required = [one for one in rest if one.default is one.empty and one.name not in _ARGUMENTS]
    if needed := [one.name for one in required if one.kind == one.POSITIONAL_OR_KEYWORD]:
        raise InputError(
            f"This predict() needs {' and '.join(needed)} beside the observation. Score a function "
            "that supplies the rest. A wrapper can put the last reward in the observation for it."
        )
    if any(one.kind == one.VAR_KEYWORD for one in rest):
        return _ARGUMENTS, False
    names = {one.name for one in rest}
    return tuple(name for name in _ARGUMENTS if name in names), bool(names - set(_ARGUMENTS))
