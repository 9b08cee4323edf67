"""A trained policy: plain weights, and a plain description of the layers that they fill."""

import copy
import hashlib
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import nn

from taur_agents import tasks as tasks  # each may have layers of its own
from taur_agents.networks.shared import LAYERS, Architecture, Body
from taur_baselines.scoring.provenance import Provenance
from taur_gym.core.context import COHERENCE
from taur_gym.core.features import DEMAND
from taur_gym.core.subbands import SUBBANDS
from taur_gym.support.errors import InputError, MisfitError
from taur_gym.tasks import Task


class Agent:
    """A deterministic policy with stable-baselines3's `predict`.

    An agent on the shared network plays with any number of users. Where cells act apart, it is one
    cell's agent, and `predict` also runs it on each part of an observation of all cells.

    `load_pretrained`, `load_agent` and `train` make one.

    Args:
        description: the layers and what they were trained on, as `agent` in a run's `run.json`.
        weights: the layers' arrays by name, as in a run's `weights.npz`.

    Examples:
        >>> import gymnasium as gym
        >>> env = gym.make("taur_gym/TimeSharing-v0", n_users=3)
        >>> observation, info = env.reset(seed=0)
        >>> agent = load_pretrained("taur_gym/TimeSharing-v0")
        >>> action, state = agent.predict(observation)
        >>> action.shape
        (3,)
    """

    plays_batches = True
    provenance: Provenance | None = None
    weights_digest: str
    """`sha256:` and the first 12 digits of that hash of the weights: of each array's name, shape
    and bytes, in the order of the names. It is the same however the weights were stored."""

    def __init__(self, description: dict[str, Any], weights: dict[str, NDArray[Any]]) -> None:
        self.weights, self.name, self.trained_on_trace = weights, "agent", False
        self._build(description)

    def _build(self, description: dict[str, Any]) -> None:
        self.description, self.weights_digest = description, _digest(self.weights)
        with torch.random.fork_rng(devices=[]):  # building layers draws from the global generator
            network = nn.Sequential(*(_layer(one, description) for one in description["layers"]))
        network.load_state_dict({key: torch.tensor(w) for key, w in self.weights.items()})
        self._actor = _Actor(network, description["slot choices"], description.get("added context"))

    @property
    def needs_context(self) -> bool:
        """Internal: whether it was trained with `context=True`."""
        return COHERENCE in self.description["features"]

    @property
    def takes(self) -> dict[str, Any]:
        """Internal: its description, with the `features` that an observation must have."""
        return self.description | self.description.get("added context", {})

    def to_module(self) -> nn.Module:
        """A copy as a torch module, from float32 `[batch, observation]` to `[batch, action]`.

        Traced or exported, it still serves any batch size, and as many users as the agent does.
        """
        return copy.deepcopy(self._actor).eval()

    @classmethod
    def of(cls, layers: nn.Sequential, task: Task) -> "Agent":
        """Internal: a copy of `layers`, which were trained on `task`."""
        shared = isinstance(layers[0], Body)
        own = task.one_agent if shared else task
        description = (
            _interface(own) | _sizes(own) | {"layers": [_described(layer) for layer in layers]}
        )
        if shared:
            description |= {"n_users": None} | _joint(task)
        state = layers.state_dict()
        return cls(description, {key: value.cpu().numpy().copy() for key, value in state.items()})

    def fitted_to(self, task: Task) -> "Agent":
        """Internal: this agent for the sizes of `task`, or an error if it cannot play there."""
        description, shared = self.description, self.description["n_users"] is None
        shown = own = task.one_agent if shared else task
        if self.needs_context and not own.shows_context and "context" in own.defaults:
            own = own.changed(context=True)
        description = _with_optional_features(description, own)
        has, needs = description, _interface(own) | ({} if shared else _sizes(own))
        if has["task"] == needs["task"] and _form(has) != _form(needs):
            raise MisfitError(
                f"The agent {self.name} gives {_form(has)}, but here the action is {_form(needs)}. "
                "Set the keyword action as in its training, or train an agent for this one."
            )
        if shared and has["slot choices"] > 1 and SUBBANDS in has.get("axes", {}):
            description = has = has | {"slot choices": needs["slot choices"]}  # one per sub-band
        if (
            shared
            and issubclass(body := LAYERS[description["layers"][0][0]], Body)
            and body.flattens
        ):
            has = has | _flattened(description.get("axes", {}), description["features"])
            needs |= _flattened(own.layout.axes, own.layout.names)
        for key, theirs in needs.items():
            if (ours := has.get(key)) not in (None, theirs):
                raise MisfitError(
                    f"The agent {self.name} does not fit this environment: it was trained with "
                    f"{key} {ours}, but here it would have {theirs}. Use the settings of its "
                    "training, or train another."
                )
        sized = {
            key: value
            for key, value in description.items()
            if key not in ("joint", "added context")
        }
        sized |= {} if own is shown else {"added context": _added_context(shown, own, shared)}
        sized |= (_sizes(own) | _joint(task)) if shared else {}
        if sized == self.description:
            return self
        fitted = copy.copy(self)
        fitted._build(sized)
        return fitted

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], None]:
        """Actions for one observation or a batch of them.

        Args:
            observation: as the environment gives it, `[observation]` or `[batch, observation]`.
            state: ignored, since the agent remembers nothing.
            episode_start: ignored, for the same reason.
            deterministic: ignored, since the agent never draws.

        Returns:
            The action, `[action]` or `[batch, action]`, and None for the state.
        """
        values = np.asarray(observation, dtype=np.float32)
        agents, joint = self.description.get("joint", (1, None))
        if values.ndim in (1, 2) and values.shape[-1] == joint:
            actions, _ = self.predict(values.reshape(-1, joint // agents))
            return actions.reshape(*values.shape[:-1], -1), None
        features, n_users = (about := self.takes)["features"], about["n_users"]
        size = about.get("user size", len(features))
        users, rest = divmod(values.shape[-1], size) if values.ndim in (1, 2) else (0, 0)
        if rest or not users or n_users not in (None, users):
            raise InputError(
                f"An observation of shape {values.shape} does not fit the agent {self.name}, which "
                f"takes {features} of {n_users or 'any number of'} users."
            )
        if (expected := self.description.get("expected users", users)) != users:
            axes = ", ".join(f"{axis}={n}" for axis, n in self.description["axes"].items())
            warnings.warn(
                f"The agent {self.name} expects {expected} users, and reads this observation as "
                f"{users} users with {axes}. A flat observation cannot show whether that is "
                "right: give the environment's keywords to load_pretrained or load_agent.",
                stacklevel=2,
            )
        with torch.inference_mode():
            actions = self._actor(torch.tensor(np.atleast_2d(values))).numpy()
        return (actions if values.ndim == 2 else actions[0]), None


class _Actor(nn.Module):
    """From observations to actions: a network's outputs clipped, or the best user of each slot."""

    def __init__(self, network: nn.Module, slots: int, added: dict[str, Any] | None) -> None:
        super().__init__()
        self.network, self.slots = network, slots
        self.inputs = _WithContext(added) if added else nn.Identity()

    def forward(self, observation: torch.Tensor) -> torch.Tensor:
        outputs = self.network(self.inputs(observation.reshape(-1, observation.shape[-1])))
        if not self.slots:
            actions = outputs.clamp(-1, 1)
        elif self.slots == 1:
            actions = outputs.argmax(1)
        else:
            actions = outputs.unflatten(1, (self.slots, -1)).argmax(2)
        return actions.squeeze(0) if observation.ndim == 1 else actions


class _WithContext(nn.Module):
    """Makes observations without context into those with it."""

    context: torch.Tensor
    order: torch.Tensor

    def __init__(self, added: dict[str, Any]) -> None:
        super().__init__()
        self.size = added["user size"]
        self.register_buffer("context", torch.tensor(added["context"], dtype=torch.float32))
        self.register_buffer("order", torch.tensor(added["order"]))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        users = observations.reshape(observations.shape[0], -1, self.size)
        context = torch.zeros_like(users[..., :1]) + self.context
        return torch.cat([users, context], -1).index_select(2, self.order).flatten(1)


def _digest(weights: dict[str, NDArray[Any]]) -> str:
    """Stored results hold these digests, so the method must never change."""
    digest = hashlib.sha256()
    for name, values in sorted(weights.items()):
        digest.update(f"{name}{values.shape}".encode() + values.tobytes())
    return f"sha256:{digest.hexdigest()[:12]}"  # a spreadsheet could read bare digits as a number


def _added_context(shown: Task, full: Task, shared: bool) -> dict[str, Any]:
    """How to get the observations of `full`, which has the context, from those of `shown`."""
    given, needed = shown.layout.features, full.layout.features
    added = [name for name in needed if name not in given]
    context = full.layout.blank(1)[0][:, [needed.index(name) for name in added]]
    alike = shared and (context == context[0]).all()
    return {
        "features": list(shown.layout.names),
        "user size": len(given),
        "n_users": None if alike else shown.layout.n_users,
        "context": (context[:1] if alike else context).tolist(),
        "order": [[*given, *added].index(name) for name in needed],
    }


def _with_optional_features(description: dict[str, Any], task: Task) -> dict[str, Any]:
    """With the features of `task`, if they differ only in those that the network can do without."""
    (name, *sizes), *later = description["layers"]
    names, body = list(task.layout.names), LAYERS[name]
    optional = {*body.optional} if issubclass(body, Body) else None
    if not optional or {*names} ^ {*sizes[0]} != optional:
        return description
    return description | {"features": names, "layers": [[name, names, *sizes[1:]], *later]}


def _interface(task: Task) -> dict[str, Any]:
    return {
        "task": task.model or task.name,
        "features": list(task.layout.names),
        "slot choices": task.layout.actions.choices,
        "n_users": task.layout.n_users,
    }


def _form(interface: dict[str, Any]) -> str:
    if interface["slot choices"]:
        return "a pick of users"
    return "priorities" if DEMAND.name in interface["features"] else "shares"


def _sizes(task: Task) -> dict[str, Any]:
    layout = task.layout
    sizes = {"axes": layout.axes, "user size": len(layout.features)} if layout.axes else {}
    if layout.features != layout.names:  # then an observation's length does not tell its users
        sizes["expected users"] = layout.n_users
    return sizes


def _joint(task: Task) -> dict[str, Any]:
    """The agents that act apart, and the size of all their observations together."""
    size = task.n_users * len(task.layout.features)
    return {"joint": [task.n_agents, size]} if task.n_agents > 1 else {}


def _described(layer: nn.Module) -> list[Any]:
    name = type(layer).__name__
    if isinstance(layer, Body):
        return [name, list(layer.shape.features), layer.shape.width, layer.shape.depth]
    if isinstance(layer, nn.Linear):
        return [name, int(layer.in_features), int(layer.out_features)]
    return [name]


def _flattened(axes: dict[str, int], features: Sequence[str]) -> dict[str, int]:
    return {f"{name} of size": size for name, size in axes.items() if name in features}


def _layer(layer: list[Any], description: dict[str, Any]) -> nn.Module:
    kind, sizes = LAYERS[layer[0]], layer[1:]
    if not issubclass(kind, Body):
        return kind(*sizes)
    features, width, depth = sizes
    axes, task = description.get("axes", {}), description["task"]
    return kind(Architecture(features, width, depth, axes, task))
