"""What training and loading may ask about a task."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from torch import nn

from taur_agents.networks.shared import Architecture, SharedNetwork
from taur_agents.training.physics import Physics
from taur_agents.training.shaping import Shaping
from taur_baselines.scoring.mix import Range, TrainingMix
from taur_gym.tasks import Task

TRAININGS: dict[str, type["Training"]] = {}


class Training:
    """How agents learn a task. Declare it with `of=` its task."""

    shaping: type[Shaping[Any]] = Shaping
    network: type[SharedNetwork] = SharedNetwork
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
