"""What the trainer asks of a learner, and what all learners do alike."""

from abc import ABC, abstractmethod

import numpy as np
import torch
from stable_baselines3.common.logger import Logger

from taur_agents.agent import Agent
from taur_agents.storage.run import Arrays
from taur_agents.training.recipe import Recipe
from taur_baselines.episodes import Purpose
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task


class BaseLearner(ABC):
    """Learns a round at a time, after `steps` that an earlier stretch of the run has taken."""

    def __init__(self, task: Task, recipe: Recipe, seed: int, steps: int = 0) -> None:
        self.task, self.recipe, self.steps, self._rounds = task, recipe, steps, 0
        self.logger = Logger(None, [])
        # A resumed run goes on with episodes and noise that it has not had yet.
        seeds = np.random.SeedSequence([Purpose.TRAINING.seed(seed), steps])
        self._seed = int(seeds.generate_state(1)[0])

    @abstractmethod
    def learn_round(self) -> None:
        """Take some steps, and learn from them."""

    def close(self) -> None:  # noqa: B027
        """End the environments, which may hold processes."""

    @property
    def progress(self) -> float:
        """The finished part of the run."""
        return min(self.steps / self.recipe.steps, 1.0)

    def agent(self) -> Agent:
        """The present policy, apart from the learner."""
        return Agent.of(self._acting_layers(), self.task)

    def start_from(self, agent: Agent) -> None:
        """Take over the weights of `agent`. A critic starts afresh."""
        theirs, ours = agent.fitted_to(self.task).description, self.agent().description
        if theirs["layers"] != ours["layers"]:
            raise InputError(
                f"Cannot start from {agent.name}: its layers are {theirs['layers']}, but this "
                f"recipe's are {ours['layers']}. Use its algo, network, width and depth."
            )
        weights = {name: torch.tensor(values) for name, values in agent.weights.items()}
        self._acting_layers().load_state_dict(weights)

    def state(self) -> Arrays:
        """All that is learned, as plain arrays. A replay buffer is not part of it."""
        tensors = dict(self._tensors())
        for name, optimizer in self._optimizers().items():
            for index, entries in optimizer.state_dict()["state"].items():
                tensors |= {f"{name}/{index}/{key}": value for key, value in entries.items()}
        arrays = {name: tensor.detach().cpu().numpy() for name, tensor in tensors.items()}
        for name, learned in self._prices().items():
            arrays |= {f"{name}/{key}": np.asarray(value) for key, value in learned.items()}
        return arrays

    def restore(self, arrays: Arrays) -> None:
        """The inverse of `state`."""
        for name, tensor in self._tensors().items():
            tensor.data.copy_(torch.from_numpy(arrays[name]))
        for name, optimizer in self._optimizers().items():
            state: dict[int, dict[str, torch.Tensor]] = {}
            for path, array in _under(name, arrays).items():
                index, key = path.split("/")
                state.setdefault(int(index), {})[key] = torch.from_numpy(array)
            optimizer.load_state_dict(optimizer.state_dict() | {"state": state})
        for name, learned in self._prices().items():
            learned.update(_under(name, arrays))

    @abstractmethod
    def _acting_layers(self) -> torch.nn.Sequential:
        """From observation to deterministic action."""

    @abstractmethod
    def _tensors(self) -> dict[str, torch.Tensor]:
        """All learned weights, by name."""

    @abstractmethod
    def _optimizers(self) -> dict[str, torch.optim.Optimizer]:
        """By name."""

    def _prices(self) -> dict[str, Arrays]:
        """What reward shaping has learned."""
        return {}


def _under(name: str, arrays: Arrays) -> Arrays:
    prefix = f"{name}/"
    return {key.removeprefix(prefix): v for key, v in arrays.items() if key.startswith(prefix)}
