"""A recipe: all that decides how an agent is trained, apart from the task and the seed."""

import dataclasses
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from taur_agents.storage.loading import starting_folder
from taur_agents.storage.run import Run
from taur_agents.tasks import training_of
from taur_gym.core.subbands import SUBBANDS
from taur_gym.support import checks, limits
from taur_gym.support.documents import read_toml
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task

ALGORITHMS = ("ppo", "sac", "td3", "a2c", "dqn", "apg", "td")
ON_POLICY = ("ppo", "a2c")
MODEL_BASED = ("apg", "td")
_NOT_VALUES = ("base", "algo", "default_algo")
_LATER_KEYS = (
    *("start_from", "suite", "standardise", "stagger", "curve_points"),
    *("action", "body", "sizes", "cells", "water_filling", "log_weights", "size_quantile"),
)
_NETWORK_KEYS = ("width", "depth", "body", "water_filling", "log_weights")
_ROLLOUT_USERS = 2**15  # users in all the environments of a tuned recipe, at most


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The defaults here are those of stock stable-baselines3."""

    algo: str
    steps: int
    """Environment steps, rounded up to whole rollouts."""
    network: str
    """`"shared"` across users, or stable-baselines3's `"mlp"`."""
    width: int = 32
    depth: int = 2
    """The shared network's units per layer, and its layers that pool over users."""
    body: str | None = None
    """The class of the shared network's first layers, where it is not the task's usual one."""
    water_filling: bool = False
    """Whether the shared network only corrects the weights and floors of a fixed water-filling."""
    log_weights: bool = True
    """Whether ppo, a2c and apg learn the logarithms of the users' weights, or else the actions."""
    action: str | None = None
    """The form of action to train with. The environment's keyword `action` overrides a file's."""
    n_envs: int = 1
    branches: int = 1
    """Actions tried on each frame. Above 1, rewards are shaped and `gamma` defaults to 0."""
    price_stiffness: float = 1.0
    price_rate: float = 0.01
    """How sharply a shaping price answers to the state, and how fast its base is learned."""
    standardise: bool = False
    """Whether the plain reward is centred and scaled by its running mean and spread."""
    stagger: bool = False
    """Whether the first episodes are cut short, each at another frame."""
    learning_rate: float | None = None
    decay: bool = False
    """Whether the learning rate falls linearly to 0."""
    noise: list[float] | None = None
    """Exploration at the start and the end: the actions' standard deviation, or DQN's ε."""
    mix: list[dict[str, Any]] = field(default_factory=list)
    """Changes to the environment's keywords. Training takes the resulting cells in turn, or with a
    `suite`, makes one of the changes at random to each cell that it draws."""
    suite: str | None = None
    """The suite from whose training mix the cells are drawn, with `context=True`."""
    sizes: int = 1
    cells: int = 1
    """For stable-baselines3 on a suite's mix: the sizes of cell that take turns, and the cells of
    each size that its `n_envs` environments play at a time."""
    size_quantile: float = 1.0
    """Those sizes lie below this quantile of the mix's. In a small cell, each user's action has a
    larger part in the reward, which makes it easier to learn."""
    start_from: str | None = None
    """The agent whose weights training begins with: `"pretrained"`, or a run folder."""
    curve_points: int = 12
    """Validations after the first. They cost time, and change nothing that is learned."""
    options: dict[str, Any] = field(default_factory=dict)
    """Further arguments of the stable-baselines3 algorithm."""

    def __post_init__(self) -> None:
        checks.choice("algorithm", self.algo, ALGORITHMS)
        checks.choice("network", self.network, ("shared", "mlp"))
        for name, high in (
            ("steps", 10**12),
            ("width", 1024),
            ("depth", 16),
            ("curve_points", 1000),
            ("n_envs", limits.MAX_ENVS),
            ("branches", limits.MAX_ENVS),
            ("sizes", 1000),
            ("cells", limits.MAX_ENVS),
        ):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), 1, high))
        checks.number("price_stiffness", self.price_stiffness, 0, 100)
        checks.number("price_rate", self.price_rate, 0, 1)
        checks.number("size_quantile", self.size_quantile, 0.05, 1)
        if self.learning_rate is not None:
            checks.number("learning_rate", self.learning_rate, 1e-12, 1)
        if self.noise is not None and checks.numbers("noise", self.noise, 1e-4, 1).shape != (2,):
            raise InputError("noise takes two numbers, for the start and the end: [0.3, 0.05].")
        if self.start_from is not None:
            if not isinstance(self.start_from, str | os.PathLike):
                raise InputError("start_from must be 'pretrained' or a run folder.")
            object.__setattr__(self, "start_from", os.fspath(self.start_from))
        for name in ("decay", "standardise", "stagger", "water_filling", "log_weights"):
            if not isinstance(flag := getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {flag!r}.")
        if self.branches > 1 and (self.standardise or self.stagger):
            raise InputError("standardise and stagger need the plain reward: set branches=1.")
        if self.water_filling and (self.draws_cells or self.algo not in (*ON_POLICY, "apg")):
            raise InputError(
                "water_filling is for apg, or for ppo or a2c on cells that are listed."
            )
        if self.n_envs % self.branches:
            raise InputError(
                f"n_envs ({self.n_envs}) must be a multiple of branches ({self.branches})."
            )
        if not isinstance(self.mix, list) or not all(isinstance(c, dict) for c in self.mix):
            raise InputError("mix must be a list of tables of environment keywords.")
        self._check_cells()
        try:
            json.dumps(self.flat())
        except TypeError as error:
            raise InputError(f"Hyperparameters must be plain JSON values: {error}.") from error

    def _check_cells(self) -> None:
        is_shared = self.network == "shared"
        if self.algo in MODEL_BASED and not (self.suite and is_shared):
            raise InputError(
                "apg and td train the shared network on a mix of cells: use the recipe "
                "'generalist' with its own algo and network."
            )
        if not self.draws_cells:
            if len(self.mix) > 1 and not (is_shared and self.algo in ON_POLICY):
                raise InputError(
                    "Training on a mix of cells needs the shared network with ppo or a2c."
                )
            if (self.sizes, self.cells, self.size_quantile) != (1, 1, 1):
                raise InputError(
                    "size_quantile, sizes and cells are for the recipe 'standard-generalist'."
                )
        elif not is_shared or self.branches > 1:
            raise InputError("A suite's mix of cells needs the shared network, and branches=1.")
        elif self.n_envs % self.cells or self.n_envs < 2 * self.cells:
            raise InputError(
                f"n_envs ({self.n_envs}) must be a multiple of cells ({self.cells}), with at "
                "least 2 environments for each."
            )

    @property
    def draws_cells(self) -> bool:
        """Whether an algorithm of stable-baselines3 trains on a suite's mix."""
        return bool(self.suite) and self.algo not in MODEL_BASED

    def flat(self) -> dict[str, Any]:
        """Every key with its value, as overrides are written."""
        values = {key: getattr(self, key) for key in ("algo", *OWN_KEYS)} | self.options
        for key in _LATER_KEYS:  # the names of a sweep's jobs are made from the values
            if values[key] == getattr(Recipe, key):
                del values[key]
        return values


OWN_KEYS = tuple(f.name for f in dataclasses.fields(Recipe) if f.name not in ("algo", "options"))


def in_form(task: Task, action: str | None) -> Task:
    """`task` with a recipe's form of action, if that has one."""
    return task if action is None else task.changed(action=action)


def make_recipe(task: Task, name: str, algo: str | None, overrides: Mapping[str, Any]) -> Recipe:
    """The recipe `name` of `recipes.toml` for a task and an algorithm, with `overrides` on top."""
    book = read_toml(Path(__file__).with_name("recipes.toml"))
    chosen = book[checks.choice("recipe", name, book)]
    algo = algo or training_of(task).default_algos.get(name) or chosen.get("default_algo", "ppo")
    algo = checks.choice("algorithm", str(algo).lower(), ALGORITHMS)
    if "suite" in chosen and (algo in MODEL_BASED) != (chosen.get("default_algo") in MODEL_BASED):
        raise InputError(
            f"The recipe {name!r} is not for {algo}. Use 'generalist' with its own algo, or "
            "'standard-generalist' with one of stable-baselines3."
        )
    values: dict[str, Any] = {}
    training = training_of(task)
    own_books = [*map(read_toml, training.recipe_files())]
    for layer in (chosen["base"], name) if "base" in chosen else (name,):
        tables = [book[layer], *(own.get(layer, {}) for own in own_books)]
        for table in (*tables, *(table.get("algo", {}).get(algo, {}) for table in tables)):
            values |= {key: value for key, value in table.items() if key not in _NOT_VALUES}
    if "action" in task.keywords:
        values.pop("action", None)
    task = in_form(task, overrides.get("action", values.get("action")))
    choices = task.layout.actions.choices
    if algo == "dqn" and choices != 1:
        raise InputError(
            "dqn needs one discrete choice: a task in one cell with action=user, or action=slots "
            "and slots=1. For a pick on each sub-band, use ppo."
        )
    if algo in ("sac", "td3") and choices:
        raise InputError(
            f"{algo} needs continuous actions: leave out the keyword action, or use ppo."
        )
    if "branches" in values:  # fewer environments for very many users, to bound the memory
        groups = max(1, _ROLLOUT_USERS // task.frame_values // values["branches"])
        values["n_envs"] = min(values["n_envs"], groups * values["branches"])
    if choices > 1 and SUBBANDS not in task.layout.axes:
        values["network"] = "mlp"  # a shared one must give users who report alike the same slots
    if isinstance(start := overrides.get("start_from"), str | os.PathLike):
        theirs = Run.read(starting_folder(task, start)).recipe
        values |= {key: theirs.get(key, getattr(Recipe, key)) for key in _NETWORK_KEYS}
    values |= overrides
    own = {key: values.pop(key) for key in OWN_KEYS if key in values}
    recipe = Recipe(algo=algo, options=values, **own)
    if recipe.branches > 1 and values.get("gamma") and not training.branches_stay_apart:
        raise InputError("A gamma above 0 needs the plain reward: set branches=1 as well.")
    return recipe
