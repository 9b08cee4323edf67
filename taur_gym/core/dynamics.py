"""Running the methods that define a task on a batch of environments."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from taur_gym.support.arrays import Arrays, Floats, sum_users
from taur_gym.support.errors import InputError, blame

if TYPE_CHECKING:
    from taur_gym.core.single_cell import SingleCellTask


class Dynamics:
    """A task's `step`, `observe`, `backlog` and `draw`, with a row for each environment."""

    def __init__(self, task: "SingleCellTask") -> None:
        self.task, self.rates = task, task.rates
        self.step: Callable[[Arrays, Arrays], Any] = task.step
        self.observe: Callable[[Arrays, Arrays], Arrays] = task.observe
        self.backlog: Callable[[Arrays, Arrays], Any] = task.backlog
        self.draw: Callable[[np.random.Generator, int], Arrays] = task.draw

    def start(self, n_envs: int) -> Arrays:
        """The state in which episodes begin."""
        state = _numbers(self.task, "start", self.task.start())
        return {name: np.repeat(values[None], n_envs, axis=0) for name, values in state.items()}

    def play(self, state: Arrays, frame: Arrays) -> tuple[Floats, Arrays]:
        """One reward for each environment, and the next state. `frame` becomes the step's info."""
        reward, state, measures = self.step(state, frame)
        if "rates" not in measures:
            frame["rates"] = self.rates(frame)
        del frame["capacity"]
        frame |= measures
        if reward.ndim == 1:
            return reward, state
        frame["utilities"] = reward
        return sum_users(reward), state


class CheckedDynamics(Dynamics):
    """The same for a user's task, which may be written for one environment at a time.

    Its methods get copies, so that nothing they change in place can reach the simulator. What
    they return is checked, and an error in them is reported as theirs.
    """

    def __init__(self, task: "SingleCellTask") -> None:
        super().__init__(task)
        self.step, self.observe = self._step, self._observe
        self.backlog, self.draw = self._backlog, self._draw
        self._name = type(task).__name__
        self._measures: set[str] | None = None
        self._constant: set[str] = set()
        """The features that are `[users]` in every batch."""

    def call(self, method: Callable[..., Any], *groups: Arrays) -> Any:
        """What `method` returns for a batch: arrays, or dicts or tuples of them."""
        copies = [*map(dict, groups)]
        for group in copies:  # measurably faster than comprehensions
            for name, values in group.items():
                group[name] = values.copy()
        try:
            if self.task.batched:
                return method(*copies)
            rows = range(len(groups[-1]["capacity"]))
            return _stacked(
                [method(*({k: v[row] for k, v in one.items()} for one in copies)) for row in rows]
            )
        except Exception as error:
            name = getattr(method, "func", method).__name__
            raise blame(f"{self._name}.{name}", error) from error

    def _step(self, state: Arrays, frame: Arrays) -> tuple[Floats, Arrays, Arrays]:
        outcome, envs = self.call(self.task.step, state, frame), len(frame["snr"])
        if not isinstance(outcome, tuple) or len(outcome) != 3:
            raise InputError(f"{self._name}.step must return reward, state, measures.")
        reward = np.array(outcome[0], np.float64)
        after = _numbers(self.task, "step", outcome[1])
        measures = _numbers(self.task, "step", outcome[2], np.float64)
        by_user = (envs, self.task.n_users)
        if reward.shape not in (by_user, by_user[:1]):
            raise self._shape_error("step", "the reward", reward, "one number, or one per user")
        if not math.isfinite(np.vdot(reward, reward)):
            raise InputError(f"{self._name}.step gave a reward that is NaN or infinite.")
        if after.keys() != state.keys():
            raise InputError(
                f"{self._name}.step gave the state {list(after)}, but start gives {list(state)}."
            )
        for name, values in after.items():
            if values.shape != state[name].shape:
                raise self._shape_error("step", f"the state {name!r}", values, "as start gives it")
        self._measures = self._measures if self._measures is not None else set(measures)
        if measures.keys() != self._measures:
            raise InputError(
                f"{self._name}.step must give the same measures in every frame, but "
                f"{sorted(self._measures ^ measures.keys())} came only in some."
            )
        for name, values in measures.items():
            if name in frame or name == "reward":
                raise InputError(f"{self._name}.step: the name {name!r} is taken. Choose another.")
            if name in ("rates", "utilities") and values.shape != by_user:
                raise self._shape_error("step", name, values, "one number per user")
            if values.shape[:1] != (envs,):
                raise self._shape_error("step", f"the measure {name!r}", values, "an array")
        return reward, after, measures

    def _observe(self, state: Arrays, frame: Arrays) -> Arrays:
        """The features, in shapes that broadcast to `[envs, users]` and any second axis."""
        features = _numbers(self.task, "observe", self.call(self.task.observe, state, frame))
        shape = (len(frame["snr"]), self.task.n_shares)
        for name, values in features.items():
            if values.shape == shape or values.ndim == 0 or name in self._constant:
                continue
            if values.shape == shape[:1]:
                features[name] = values[:, None]
            elif values.shape == shape[1:] and shape[0] == 1:
                self._constant.add(name)  # one environment, played first, tells the two apart
            elif values.shape[:2] == shape:
                features[name] = values.reshape(*shape, -1)
            else:
                wanted = f"one number, or a row for each of {shape[1]} shares"
                raise self._shape_error("observe", f"the feature {name!r}", values, wanted)
        return features

    def _backlog(self, state: Arrays, frame: Arrays) -> Floats:
        backlog = np.asarray(self.call(self.task.backlog, state, frame), np.float64)
        if backlog.shape != frame["capacity"].shape or not (backlog >= -1e-9).all():
            raise self._shape_error("backlog", "it", backlog, "one number per user, from 0 up")
        return np.maximum(backlog, 0)

    def _draw(self, rng: np.random.Generator, frames: int) -> Arrays:
        try:
            drawn = self.task.draw(rng, frames)
        except Exception as error:
            raise blame(f"{self._name}.draw", error) from error
        drawn = _numbers(self.task, "draw", drawn)
        for name, values in drawn.items():
            if name in ("snr", "capacity", "shares", "rates", "utilities", "reward"):
                raise InputError(f"{self._name}.draw: the name {name!r} is taken. Choose another.")
            if values.shape[:1] != (frames,) or not np.isfinite(values).all():
                raise InputError(
                    f"{self._name}.draw: {name!r} must be finite, with a row for each of {frames} "
                    f"frames. Its shape is {values.shape}."
                )
        return drawn

    def _shape_error(self, method: str, what: str, values: Any, wanted: str) -> InputError:
        shape = values.shape if self.task.batched else values.shape[1:]
        envs = ", after a first axis of environments" if self.task.batched else ""
        return InputError(
            f"{self._name}.{method}: {what} has the shape {shape}, but must be {wanted}{envs}."
        )


def _numbers(task: "SingleCellTask", method: str, values: Any, dtype: Any = None) -> Arrays:
    """A dict that a task's method returned, with fresh arrays of numbers as its values."""
    try:
        arrays = {}
        for name, one in values.items():
            arrays[name] = array = np.array(one, dtype)
            if array.dtype.kind not in "biuf":
                raise TypeError
        return arrays
    except (AttributeError, TypeError, ValueError):
        pass
    raise InputError(
        f"{type(task).__name__}.{method} must give dicts of numbers or arrays of fixed shape, not "
        f"{values!r:.200}."
    )


def _stacked(outcomes: list[Any]) -> Any:
    """One outcome for each environment, as one outcome with a row for each."""
    first = outcomes[0]
    if isinstance(first, tuple):
        return tuple(_stacked(list(parts)) for parts in zip(*outcomes, strict=True))
    if isinstance(first, Mapping):
        if any(one.keys() != first.keys() for one in outcomes):
            raise InputError("A task's methods must give the same names in every frame.")
        return {name: np.array([one[name] for one in outcomes]) for name in first}
    return None if first is None else np.array(outcomes)
