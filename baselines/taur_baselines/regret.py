"""Regret in `info`, for people with a training loop of their own."""

from typing import Any, SupportsFloat, cast

import gymnasium as gym
import numpy as np

from taur_baselines.episodes import Episodes
from taur_baselines.policies.registry import make_policy, task_of
from taur_baselines.rollout import Trajectory
from taur_baselines.scoring.scale import Scale
from taur_baselines.tasks import baselines_of
from taur_gym.envs.single import CellEnv
from taur_gym.support.errors import InputError

_EPISODES = 32  # on which the best of a task's rules is found, as `evaluate` finds it


class RegretWrapper(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Adds to `info` how far the agent fell short of the reference that `evaluate` uses.

    `regret` is the reference's utility in the frame just played, less the agent's. Where the
    reference is best only on average (coarse or stale feedback), it can be negative in a frame.

    `episode_regret` comes with an episode's last step, in the units of its summed default reward.
    It is all that a task with a state has: no frame of it has an optimum alone.

    Where a solver may stop short of a proof, `regret_gap` is by how much `regret` may be too high.
    Against a best known schedule or a rule, regret can be negative: `reference_kind` tells which
    it is.

    Observations and rewards are unchanged. Regret is measured on the cell under any other wrappers.

    Args:
        env: a single taur-gym environment, wrapped or not.

    Examples:
        >>> import gymnasium as gym
        >>> env = RegretWrapper(gym.make("taur_gym/TimeSharing-v0", n_users=3))
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step([0, 0, 0])
        >>> info["regret"] > 0
        True
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        task = task_of(env).in_shares
        self._baselines = baselines_of(task)
        self._reference = self._baselines.reference()
        if self._reference.among and not task.model:  # ns-3's schedulers can have no twin
            self._reference = Scale(Episodes.plan(task, _EPISODES, 0)).reference
        elif self._reference.kind == "rule":
            raise InputError(
                f"{task.name} has no regret, since no optimum is known. Use evaluate(), "
                "which plays its reference on the same episodes."
            )
        source, self.reference_kind = self._reference.source, self._reference.kind
        self._twin = _Twin(source, CellEnv(task)) if isinstance(source, str) else None
        self._frames: list[Trajectory] = []
        self._total, self._played, self._gap = 0.0, 0, 0.0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._frames, self._total, self._played = [], 0.0, 0
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        cell = cast("CellEnv", self.unwrapped)
        observation, reward, terminated, truncated, info = self.env.step(action)
        expected, self._played = self._played + 1, cell.simulator.played.item()
        if not self._played:  # a wrapper below has begun the next episode
            self._frames, self._total = [], 0.0
            return observation, reward, terminated, truncated, info
        if self._played != expected:
            raise InputError("RegretWrapper must see every frame: put it inside any that skips.")
        if self._twin and self._played == 1:
            self._twin.begin(cell)
        frame = _last_frame(cell)
        if self._reference.per_frame:
            info["regret"] = self._regret([frame])
            self._total += info["regret"]
            if self._reference.if_unproven:
                info["regret_gap"] = self._gap
        else:
            self._frames.append(frame)
        if terminated or truncated:
            if self._frames:
                scale = len(self._frames) * self._baselines.reward_scale
                self._total = scale * self._regret(self._frames)
            info["episode_regret"] = self._total
        return observation, reward, terminated, truncated, info

    def _regret(self, frames: list[Trajectory]) -> float:
        """The shortfall per frame."""
        objective, source = self._baselines.objective, self._reference.source
        played = _stacked(frames)
        if isinstance(source, str):
            assert self._twin
            best = objective(_stacked([self._twin.step() for _ in frames]))
        else:
            solution = source(played)
            best, self._gap = solution.value + solution.gap, solution.gap
        return float(best - objective(played))


class _Twin:
    """A rule that plays the same episode in an environment of its own."""

    def __init__(self, rule: str, env: CellEnv) -> None:
        self._policy, self._env = make_policy(rule, env), env

    def begin(self, other: CellEnv) -> None:
        """Begin the episode that `other` is playing."""
        self._env.np_random, options = other.episode_origin()
        self._observation, self._is_first = self._env.reset(options=options)[0], True

    def step(self) -> Trajectory:
        action = self._policy.predict(self._observation, None, self._is_first)[0]
        self._observation, self._is_first = self._env.step(action)[0], False
        return _last_frame(self._env)


def _last_frame(env: CellEnv) -> Trajectory:
    return {name: values[0].copy() for name, values in env.simulator.last_frame.items()}


def _stacked(frames: list[Trajectory]) -> Trajectory:
    return {key: np.array([frame[key] for frame in frames], np.float64) for key in frames[0]}
