"""Analytic policy gradients: ascent on the objective itself, through a differentiable cell."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from taur_agents.tasks import training_of
from taur_agents.training.base import BaseLearner
from taur_agents.training.learner import check_options
from taur_agents.training.physics import Physics
from taur_agents.training.recipe import Recipe
from taur_agents.training.soap import Soap
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task
from taur_gym.utility import LogUtility

_BATCHES = 12  # learned from in turn, so that successive gradients come from unlike cells
_REPEATS = 2  # episodes of each cell
_BEYOND = 0.1  # the part of the cells that come from wider ranges than the suite's
_WARM_UP = 0.01


class ApgLearner(BaseLearner):
    """Each round plays a window of a batch of episodes, and takes one gradient step.

    Where a window ends before its episodes do, the state that it leaves is worth the prices of a
    critic, which learns the gradient of the return with respect to the state.
    """

    def __init__(self, task: Task, recipe: Recipe, seed: int, steps: int = 0) -> None:
        super().__init__(task, recipe, seed, steps)
        check_options(recipe)
        if recipe.algo != "apg":
            raise InputError(f"{task.name} has no algorithm {recipe.algo}: leave algo out.")
        training = training_of(task)
        self._mix = training.mix(task.name, str(recipe.suite))
        self._wide_mix = self._mix.widened(training.wide_ranges)
        if not training.physics or type(task.utility) is not LogUtility:
            raise InputError(
                f"apg needs the log utility and a differentiable task, not {task.title()}."
            )
        if task.replay or task.layout.actions.choices or not task.shows_context:
            raise InputError("apg needs context=True, a fading model and continuous actions.")
        if task.rate_window == 1 and "rate_window" in self._mix.draw(0):
            raise InputError("This recipe is for averaged rates: set rate_window above 1.")
        self._kind, self._rng = training.physics, np.random.default_rng(self._seed)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self._seed)
            self.actor = training.network_of(recipe).actor(shares=True)
            self._critic = training.price_critic(recipe.width, recipe.depth)
        self._optimizer = Soap([*self.actor.parameters(), *self._critic.parameters()], 0.0)
        self._batches = [self._windows() for _ in range(_BATCHES)]
        self._norm = torch.zeros(())

    def learn_round(self) -> None:
        self._optimizer.zero_grad()
        self.steps += next(self._batches[self._rounds % _BATCHES])
        self._rounds += 1
        most = 2 * self._norm.item() or torch.inf
        norm = torch.nn.utils.clip_grad_norm_(self.actor.parameters(), most)
        if not norm.isfinite():
            raise InputError("Training has diverged. Try a smaller learning_rate.")
        self._norm += 0.02 * (norm.minimum(3 * self._norm) - self._norm) if self._norm else norm
        rate = (self.recipe.learning_rate or 1e-3) * (1 - self.recipe.decay * self.progress)
        self._optimizer.param_groups[0]["lr"] = rate * min(self.progress / _WARM_UP, 1)
        self._optimizer.step()

    def _windows(self) -> Iterator[int]:
        """Works out the gradients of one window after another. Yields the steps that each took."""
        while True:
            cell = self._kind(self._cells(), _REPEATS, self._rng)
            spans, state, weights = cell.spans(), cell.initial_state(), 1 / cell.room().float()
            for first in range(0, len(spans), cell.window):
                window = spans[first : first + cell.window]
                frames = sum(len(range(cell.frames)[span]) for span in window)
                # The root makes the gradients of short and long windows about equally noisy.
                state = self._ascend(cell, window, state, weights / frames**0.5 / len(weights))
                yield frames * len(weights)

    def _ascend(
        self, cell: Physics, window: list[slice], start: Tensor | None, weights: Tensor
    ) -> Tensor | None:
        """Play `window` from the state `start`, leave the gradients, and return the state."""
        state = start = None if start is None else start.detach().requires_grad_()
        earned = torch.zeros(())
        for span in window:
            reward, state = cell.serve(cell.outputs(self.actor, span, state), span, state)
            earned = earned + reward
        end = window[-1].stop
        if end == cell.frames and (final := cell.final_reward(state)) is not None:
            earned = earned + final
        elif state is not None:
            with torch.no_grad():
                prices = self._log_prices(cell, min(end, cell.frames - 1), state).exp()
            # Where the end is not seen coming, it is as likely in each frame.
            survival = 1 if cell.layout.terminates else 1 - (end - window[0].start) / cell.frames
            earned = earned + survival * (prices * state).sum(1)
        (-weights * earned).sum().backward()
        if start is not None and cell.window < len(cell.spans()):
            assert start.grad is not None
            logs = self._log_prices(cell, window[0].start, start.detach())
            prices, measured = logs.detach().exp(), -start.grad / weights[:, None]
            error = (prices - measured) / (prices + prices.mean(1, keepdim=True))
            (logs * error.clamp(-30, 30)).mean().backward()
        return state

    def _log_prices(self, cell: Physics, frame: int, state: Tensor) -> Tensor:
        learned = cell.outputs(self._critic, slice(frame, frame + 1), state)[0]
        return learned.clamp(-20, 20) + cell.usual_prices(state, frame).log()

    def _cells(self) -> list[Any]:
        """Cells of one size, fewer of them the more users they have."""
        rng, given = self._rng, self._mix.fixed(self.task.keywords)
        fixed = given | self._mix.sizes(self._mix.draw(rng, **given))

        def cell() -> Task:
            mix = self._wide_mix if rng.random() < _BEYOND else self._mix
            return self.task.changed(**mix.draw(rng, **fixed))

        first = cell()
        episodes = self.recipe.n_envs * min(8 / first.frame_values, 2)
        return [first, *(cell() for _ in range(1, round(episodes / _REPEATS)))]

    def _acting_layers(self) -> torch.nn.Sequential:
        return self.actor

    def _tensors(self) -> dict[str, Tensor]:
        networks = torch.nn.ModuleDict({"policy": self.actor, "critic": self._critic})
        return networks.state_dict() | {"norm": self._norm}

    def _optimizers(self) -> dict[str, torch.optim.Optimizer]:
        return {"optimizer": self._optimizer}
