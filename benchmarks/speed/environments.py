"""Steps per second, growth with size, and memory of the environments."""

import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv

from benchmarks.speed.measure import FLAT_TASKS, Row, best_seconds
from taur_gym.tasks import NAMESPACE

TIME_SHARING = f"{NAMESPACE}/TimeSharing-v0"
ENVS, USERS, STEPS = 1024, 8, 501  # one whole episode and its reset


def single(env_id: str, steps: int = 10_000, **keywords: Any) -> Callable[[], None]:
    """A job that steps one environment with random actions, resetting it as needed."""
    return stepping(gym.make(env_id, **keywords), steps)


def stepping(env: gym.Env[Any, Any], steps: int) -> Callable[[], None]:
    """`single`, for an environment that is made already."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]
    env.reset(seed=0)

    def job() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return job


def vector(
    env_id: str, envs: int = ENVS, steps: int = STEPS, **keywords: Any
) -> Callable[[], None]:
    """A job that steps a vector environment with random actions."""
    keywords.setdefault("n_users", USERS)
    return vector_stepping(gym.make_vec(env_id, envs, **keywords), steps)


def vector_stepping(env: VectorEnv[Any, Any, Any], steps: int) -> Callable[[], None]:
    """`vector`, for an environment that is made already."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(8)]
    env.reset(seed=0)

    def job() -> None:
        for step in range(steps):
            env.step(actions[step % len(actions)])

    return job


def floor() -> None:
    """The least that a step must do: draw the gains and take two plain logarithms, in place.

    A real step also checks and normalises actions, keeps each environment's own random stream, and
    fills the observation and the info. AVX-512 speeds up the floor far more than it does those.
    """
    rng, (gains, logs) = np.random.default_rng(0), np.empty((2, ENVS, USERS))
    for _ in range(STEPS):
        rng.standard_exponential(out=gains)
        np.log(gains, out=logs)
        np.log(gains, out=gains)


def peak_memory(frames: int) -> int:
    """Bytes at the peak of one whole episode."""
    tracemalloc.start()
    vector(TIME_SHARING, 16, frames, frames=frames)()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows() -> Iterator[Row]:
    ours, peer = best_seconds(single(TIME_SHARING), single("CartPole-v1"), repeats=15)
    speed = "times the steps per second"
    detail = f"{10_000 / ours:,.0f} steps/s"
    yield Row("single TimeSharing-v0", f"CartPole-v1, {speed}", peer / ours, 0.7, detail=detail)

    times = best_seconds(floor, *(vector(f"{NAMESPACE}/{task}") for task in FLAT_TASKS), repeats=15)
    for task, seconds in zip(FLAT_TASKS, times[1:], strict=True):
        first = task == "TimeSharing-v0"
        name, peer, target = (
            ("the numpy floor", times[0], 0.4) if first else ("TimeSharing-v0", times[1], 0.3)
        )
        detail = f"{ENVS * STEPS / seconds:,.0f} steps/s"
        what = f"vector {task}, {ENVS:,} envs × {USERS} users"
        yield Row(what, f"{name}, {speed}", peer / seconds, target, detail=detail)

    larger = {
        "users": vector(TIME_SHARING, 256, n_users=10 * USERS),
        "environments": vector(TIME_SHARING, 2560),
        "frames": vector(TIME_SHARING, 256, 5001, frames=5000),
    }
    base, *times = best_seconds(vector(TIME_SHARING, 256), *larger.values(), repeats=3)
    for what, seconds in zip(larger, times, strict=True):
        beside = "256 envs × 8 users × 500 frames, times the time"
        yield Row(f"vector TimeSharing-v0, 10× the {what}", beside, seconds / base, at_most=13)

    short, long = peak_memory(1000), peak_memory(10_000)
    what, beside = "episodes of 10,000 frames", "1,000 frames, times the peak memory"
    yield Row(what, beside, long / short, at_most=1.05, detail=f"{long / 1e6:.1f} MB for 16 envs")
