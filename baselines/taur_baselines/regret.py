"""Regret in `info`, for people with a training loop of their own."""

from typing import Any, SupportsFloat, cast

import gymnasium as gym
import numpy as np

from taur_baselines.policies.registry import make_policy, task_of
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks import baselines_of
from taur_gym.envs.single import CellEnv
from taur_gym.support.arrays import capacity_of
from taur_gym.support.errors import InputError


class RegretWrapper(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Adds to `info` how far the agent fell short of the reference that `evaluate` uses.

    `regret` is the reference's utility in the frame just played, less the agent's. Where the
    reference is best only on average (coarse or stale feedback), it can be negative in a frame.

    `episode_regret` comes with an episode's last step, in the units of its summed default reward.
    It is all that power control, max-min and queues have: no frame of theirs has an optimum alone.

    Where a solver may stop short of a proof, `regret_gap` is by how much `regret` may be too high.
    Against a best known schedule regret can be negative: `reference_kind` tells which it is.

    Observations and rewards are unchanged. Regret is measured on the cell under any other wrappers.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._baselines = baselines_of(task_of(env))
        self._reference = self._baselines.reference()
        if self._reference.kind == "rule":
            raise InputError(
                f"{task_of(env).name} has no regret, since no optimum is known. Use evaluate(), "
                "which plays its reference on the same episodes."
            )
        source, self.reference_kind = self._reference.source, self._reference.kind
        self._oracle = make_policy(source, env) if isinstance(source, str) else None
        self._frames: list[Trajectory] = []
        self._total, self._played, self._gap = 0.0, 0, 0.0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._frames, self._total, self._played = [], 0.0, 0
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        simulator = cast("CellEnv", self.unwrapped).simulator
        before = simulator.observe() if self._oracle and simulator.started else None
        observation, reward, terminated, truncated, info = self.env.step(action)
        expected, self._played = self._played + 1, simulator.played.item()
        if not self._played:  # a wrapper below has begun the next episode
            self._frames, self._total = [], 0.0
            return observation, reward, terminated, truncated, info
        if self._played != expected:
            raise InputError("RegretWrapper must see every frame: put it inside any that skips.")
        frame = {key: values[0].copy() for key, values in simulator.last_info.items()}
        if self._reference.per_frame:
            info["regret"] = self._regret([frame], before)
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

    def _regret(self, frames: list[Trajectory], observation: Any = None) -> float:
        """The shortfall per frame."""
        baselines, source = self._baselines, self._reference.source
        played = {key: np.array([frame[key] for frame in frames]) for key in frames[0]}
        if isinstance(source, str):
            assert self._oracle
            action, asked = self._oracle.predict(observation)[0], Trajectory()
            baselines.task.layout.actions.decode(action.astype(np.float64), asked)
            rates = asked["shares"] * capacity_of(played["snr"])
            best = baselines.objective({"utilities": baselines.utility(rates)})
        else:
            solution = source(played)
            best, self._gap = solution.value + solution.gap, solution.gap
        return best - baselines.objective(played)
