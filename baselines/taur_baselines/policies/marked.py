"""The methods that a task has marked with `rule`, as policies."""

import itertools
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_baselines.policies.base import Batch, MakePolicy, Memory, Policy
from taur_baselines.policies.tuning import Tuner, training_task
from taur_gym.core.dynamics import CheckedDynamics
from taur_gym.core.rules import Rule, rules_of
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support.errors import InputError

_TUNING_EPISODES = 16


class MarkedRule(Policy[SingleCellTask]):
    """A rule with the given `constants`, or else with the best of its choices for this cell."""

    def __init__(
        self, rule: Rule, task: SingleCellTask, constants: dict[str, Any] | None = None
    ) -> None:
        super().__init__(task)
        self._rule, self._call = rule, CheckedDynamics(task).call
        self.constants = self._tuned() if constants is None else constants

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        seen = {name: batch[..., at].astype(np.float64) for name, at in self.layout.where.items()}
        seen["capacity"] = self.capacity(batch)
        method = partial(self._rule.method, self.task, **self.constants)
        shares = np.asarray(self._call(method, seen), np.float64)
        if (
            shares.shape != seen["capacity"].shape
            or not (np.isfinite(shares) & (shares >= 0)).all()
        ):
            raise InputError(
                f"The rule {self._rule.method.__name__} must return shares in the shape of "
                f"seen['capacity'], finite and not negative, but it gave {shares[0]!r:.200}."
            )
        return self.play(shares)

    def _tuned(self) -> dict[str, Any]:
        choices, task = self._rule.choices, self.task
        trials = [
            dict(zip(choices, one, strict=True)) for one in itertools.product(*choices.values())
        ]
        if len(trials) == 1:
            return trials[0]
        cell = training_task(task) or task
        tuner = Tuner.on(cell, _TUNING_EPISODES, cell.frames, lambda one: one["reward"].mean())
        return tuner.best_of(lambda trial: MarkedRule(self._rule, task, trial), trials)


def marked_rules(kind: type) -> dict[str, MakePolicy]:
    """The policies of a task's class, by their names."""
    return {name: partial(MarkedRule, rule) for name, rule in rules_of(kind).items()}
