"""The methods that a task has marked with `rule`, as policies."""

import itertools
from collections import deque
from functools import partial
from numbers import Number
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from taur_baselines.policies.base import Batch, MakePolicy, Memory, Policy
from taur_baselines.policies.tuning import Tuner, training_task
from taur_gym.core.dynamics import CheckedDynamics
from taur_gym.core.rules import Rule, rules_of
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support.errors import InputError

_TUNING_EPISODES, _WATCHED_FRAMES = 16, 4
_DATA = (Number, np.ndarray, list, dict, set, deque, np.random.Generator)


class MarkedRule(Policy[SingleCellTask]):
    """A rule with the given `constants`, or else with the best of its choices for this cell."""

    def __init__(
        self, rule: Rule, task: SingleCellTask, constants: dict[str, Any] | None = None
    ) -> None:
        super().__init__(task)
        self._rule, self._call = rule, CheckedDynamics(task).call
        self._kept: list[dict[str, bytes]] = []
        self.constants = self._tuned() if constants is None else constants
        if self.constants:
            chosen = ", ".join(f"{name}={value}" for name, value in self.constants.items())
            self.note = f"was tuned for this cell to {chosen}."

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        seen = {name: batch[..., at].astype(np.float64) for name, at in self.layout.where.items()}
        seen["capacity"] = self.capacity(batch)
        method = partial(self._rule.method, self.task, **self.constants)
        shares = np.asarray(self._call(method, seen), np.float64)
        self._check_forgetful()
        if (
            shares.shape != seen["capacity"].shape
            or not (np.isfinite(shares) & (shares >= 0)).all()
        ):
            raise InputError(
                f"The rule {self._rule.method.__name__} must return shares in the shape of "
                f"seen['capacity'], finite and not negative, but it gave the shape "
                f"{shares.shape[1:]} and values from {shares.min():g} to {shares.max():g}."
            )
        return self.play(shares)

    def _check_forgetful(self) -> None:
        """Memory on the task would be shared by all environments, and outlast their episodes."""
        if len(self._kept) < _WATCHED_FRAMES:
            own = {k: v for k, v in vars(self.task).items() if isinstance(v, _DATA)}
            self._kept.append({k: cloudpickle.dumps(v) for k, v in own.items() if k != "keywords"})
            if not self._kept[0].items() <= self._kept[-1].items():
                raise InputError(
                    f"The rule {self._rule.method.__name__} remembers things on self, which all "
                    "environments share. Keep them in the state, and show them in observe."
                )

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
