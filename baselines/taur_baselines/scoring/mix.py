"""The cells on which an agent for a suite may train."""

import copy
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, SupportsFloat

import gymnasium as gym
import numpy as np

from taur_gym.envs.single import CellEnv
from taur_gym.support import checks
from taur_gym.support.documents import read_toml
from taur_gym.tasks import Task, make_task, task_type

_MARGIN = 0.15  # of a range, on each side: what falls there is put on the end
_USER_COUNTS = ("n_users", "users_per_cell")
_PARAMETERS = {"utility": "concavity", "fading": "correlation"}
_OWN_MIXES: dict[str, type[Any]] = {}
"""By task, where ranges alone cannot describe its cells."""
_SCALES: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "linear": (np.asarray, np.asarray),
    "log": (np.log, np.exp),
    "coherence": (lambda rho: -np.log1p(-(rho**2)), lambda x: np.sqrt(-np.expm1(-x))),
}


@dataclasses.dataclass(frozen=True)
class Range:
    """The values of one keyword: `choices`, or from `low` to `high`, evenly on a `scale`."""

    low: float = 0
    high: float = 0
    scale: str = "linear"
    choices: Sequence[Any] = ()
    whole: bool = False
    size: bool = False
    """Whether it is a whole number that changes the spaces."""
    unequal: float = 0.0
    """The chance that each user gets a value of its own."""
    always: bool = False
    """Whether a generalist's cells vary in it even if its training was given a value."""

    def draw(self, rng: np.random.Generator, users: int) -> Any:
        if self.choices:
            return self.choices[int(rng.integers(len(self.choices)))]
        forward, back = _SCALES[self.scale]
        count = users if rng.random() < self.unequal else None
        place = np.clip(rng.uniform(-_MARGIN, 1 + _MARGIN, count), 0, 1)
        values = back((1 - place) * forward(self.low) + place * forward(self.high))
        values = np.clip(values, self.low, self.high)
        return round(float(values)) if self.whole or self.size else values.tolist()


class TrainingMix:
    """A suite's training cells for one task, drawn at random from the suite's ranges.

    Args:
        env_id: the task, such as `"taur_gym/TimeSharing-v0"`.
        suite: the suite whose ranges hold: `"taur-v3"`, `"taur-v3-window"` for its averaged
            rates, or `"taur-v2"`.

    Examples:
        >>> mix = TrainingMix("taur_gym/Queued-v0", "taur-v3")
        >>> sorted(mix.draw(seed=0))  # the keywords of one cell
        ['concavity', 'correlation', 'load', 'mean_snr_db', 'n_users']
        >>> env = mix.env(n_users=4)  # another cell at each reset
        >>> observation, info = env.reset(seed=0)
    """

    def __init_subclass__(cls, of: type[Task] | None = None) -> None:
        if of:
            _OWN_MIXES[of.name] = cls

    def __new__(cls, env_id: str, suite: str = "taur-v2") -> Self:
        own = _OWN_MIXES.get(task_type(env_id).name) if cls is TrainingMix else None
        return super().__new__(own or cls)

    def __getnewargs__(self) -> tuple[str]:
        return (self._task.name,)

    def __init__(self, env_id: str, suite: str = "taur-v2") -> None:
        mixes, self._task = read_toml(Path(__file__).with_name("mixes.toml")), task_type(env_id)
        mix = mixes[checks.choice("suite with a training mix", suite, mixes)]
        tables = mix["ranges"] | mix["tasks"].get(self._task.name, {})
        self._ranges = {k: Range(**own) for k, own in tables.items() if k in self._task.defaults}

    def draw(self, seed: int | np.random.Generator | None = None, **fixed: Any) -> dict[str, Any]:
        """The keywords of a random cell, for `gymnasium.make`. Those in `fixed` are not drawn.

        Args:
            seed: a seed, or a generator to draw from.
            fixed: the environment's keywords. A list with a value for each user fixes the number
                of users too, and a utility or fading of your own keeps its parameter.
        """
        rng, cell = np.random.default_rng(seed), dict(fixed)
        counts = [name for name in _USER_COUNTS if name in self._ranges and cell.get(name) is None]
        if counts and any(map(_is_per_user, fixed.values())):
            task = make_task(self._task.name, fixed)
            cell |= {name: getattr(task, name) for name in counts}
        kept = [name for kind, name in _PARAMETERS.items() if _is_own(fixed.get(kind, ""))]
        for name, values in self._ranges.items():
            if name not in cell and name not in kept:
                cell[name] = values.draw(rng, max(cell.get(count) or 1 for count in _USER_COUNTS))
        return cell

    def env(self, **fixed: Any) -> gym.Env[Any, Any]:
        """A Gymnasium environment that plays a new cell at each `reset`, with `context=True`.

        Args:
            fixed: keywords that all its cells keep. Its spaces cannot change, so sizes such as
                `n_users` are as given here, or the defaults.
        """
        fixed = {"context": True} | fixed
        task = make_task(self._task.name, fixed)
        return _MixEnv(self, self.sizes(vars(task)) | fixed, CellEnv(task))

    def sizes(self, cell: Mapping[str, Any]) -> dict[str, Any]:
        """Internal: the keywords of `cell` that change the spaces."""
        return {name: cell[name] for name, one in self._ranges.items() if one.size}

    def fixed(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Internal: those of the `given` keywords that all of a generalist's cells keep."""
        return {k: v for k, v in given.items() if not self._ranges.get(k, Range()).always}

    def widened(self, ranges: Mapping[str, Range]) -> Self:
        """Internal: the same mix with more ranges, or others."""
        other = copy.copy(self)
        other._ranges = self._ranges | dict(ranges)
        return other

    def extremes(self) -> list[dict[str, Any]]:
        """Internal: cells that between them have each end of every range, and every choice.

        In the last, two users have the two ends of each range in which users may differ.
        """
        ends = {name: one.choices or (one.low, one.high) for name, one in self._ranges.items()}
        count = max(map(len, ends.values()))
        cells = [{name: own[i % len(own)] for name, own in ends.items()} for i in range(count)]
        unequal = {name: [*ends[name]] for name, one in self._ranges.items() if one.unequal}
        two = {name: 2 for name in _USER_COUNTS if name in ends}
        return [*cells, cells[0] | two | unequal]


def _is_own(value: Any) -> bool:
    return not isinstance(value, str) or ":" in value


def _is_per_user(value: Any) -> bool:
    return np.ndim(getattr(value, "concavity", value)) > 0  # a utility may hold the list


class _MixEnv(gym.Env[Any, Any]):
    """`keywords` are those of the cell being played."""

    def __init__(self, mix: TrainingMix, fixed: dict[str, Any], cell: CellEnv) -> None:
        self._mix, self._fixed, self._cell, self.keywords = mix, fixed, cell, fixed
        self.observation_space, self.action_space = cell.observation_space, cell.action_space
        self.n_users, self.features = cell.n_users, cell.features

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        self.close()
        self.keywords = self._mix.draw(self.np_random, **self._fixed)
        self._cell = CellEnv(self._cell.task.name, **self.keywords)
        self._cell.np_random = self.np_random
        return self._cell.reset(options=options)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        return self._cell.step(action)

    def close(self) -> None:
        self._cell.close()
