"""What training and loading may ask about a task."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from torch import nn

from taur_agents.networks.shared import LAYERS, Architecture, Body, SharedNetwork
from taur_agents.networks.water_filling import WaterFilling, WaterFillingNetwork
from taur_agents.training.physics import Physics
from taur_agents.training.shaping import Shaping
from taur_baselines.scoring.mix import Range, TrainingMix
from taur_gym.support import checks
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task

if TYPE_CHECKING:
    from taur_agents.training.recipe import Recipe

TRAININGS: dict[str, type["Training"]] = {}


class Training:
    """How agents learn a task. Declare it with `of=` its task."""

    shaping: type[Shaping[Any]] = Shaping
    network: type[SharedNetwork] = SharedNetwork
    water_filling: type[WaterFilling] | None = None
    branches_stay_apart: ClassVar[bool] = False
    """Whether each branch keeps its own state, so that its later rewards may count too."""
    physics: type[Physics] | None = None
    default_algos: ClassVar[Mapping[str, str]] = {}
    """By a recipe's name, where the task has another than the recipe's."""
    ranges: ClassVar[Mapping[str, Range]] = {}
    """What a generalist's cells vary in, besides the ranges of the suite."""
    wide_ranges: Mapping[str, Range] = {
        "mean_snr_db": Range(-10, 60, unequal=0.7),
        "concavity": Range(0.005, 20, "log"),
    }
    """Wider ranges for a few of its cells, which keep it sane outside the others."""

    def __init_subclass__(cls, of: type[Task] | None = None) -> None:
        if of:
            TRAININGS[of.name] = cls

    def __init__(self, task: Task) -> None:
        self.task = task

    def shared_network(self, width: int, depth: int, blocks: int | None = None) -> SharedNetwork:
        """The task's network, by default with as many outputs as an action has."""
        task, layout = self.task, self.task.layout
        shape = Architecture(layout.names, width, depth, layout.axes, task.model or task.name)
        return self.network(shape, blocks or layout.actions.blocks)

    def network_of(self, recipe: "Recipe") -> SharedNetwork:
        """The shared network that `recipe` asks for."""
        plain, task = self.shared_network(recipe.width, recipe.depth), self.task
        if recipe.body:
            bodies = {name: kind for name, kind in LAYERS.items() if issubclass(kind, Body)}
            known = [name for name, kind in bodies.items() if not issubclass(kind, WaterFilling)]
            plain.body = bodies[checks.choice("body", recipe.body, known)]
        if not recipe.log_weights:
            plain.share_head = plain.plain_head
        if not recipe.water_filling:
            return plain
        if not (self.water_filling and task.shows_context) or task.layout.actions.choices:
            raise InputError(
                "water_filling is for MaxMin-v0, and TimeSharing-v0 with a rate_window above 1, "
                f"with context=True and shares, not for {task.title()}."
            )
        return WaterFillingNetwork(plain.shape, plain.blocks, self.water_filling)

    def price_critic(self, width: int, depth: int) -> nn.Sequential:
        """For apg: from observations to one number for each user."""
        return self.shared_network(width, depth, 1).actor()

    def learners(self) -> Mapping[str, type[Any]]:
        """The algorithms that only this task has, by their names."""
        return {}

    def recipe_files(self) -> list[Path]:
        """The task's own values in each recipe of `training/recipes.toml`. Later files win."""
        return [Path(inspect.getfile(type(self))).with_name("recipes.toml")]

    @classmethod
    def mix(cls, env_id: str, suite: str) -> TrainingMix:
        """The cells that a generalist is made for."""
        return TrainingMix(env_id, suite).widened(cls.ranges)

    @property
    def pretrained(self) -> str:
        """The folder in `trained/` of the agent that ships for it."""
        name = self.task.model or self.task.name
        return f"{name}-window" if self.task.rate_window > 1 else name
