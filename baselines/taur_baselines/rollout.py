"""Playing a policy through episodes."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from itertools import zip_longest

import numpy as np

from taur_baselines.adapters.wrappers import Recorder, Wrap, wrapped
from taur_baselines.episodes import Episodes
from taur_baselines.policies.base import Policy, Predictor
from taur_gym.envs.vector import CellVectorEnv
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError, users_code

Trajectory = dict[str, Floats]
"""The step infos of one episode and its `reward`, with frames along each entry's first axis."""
Watch = Callable[[Floats], None]
"""Shown the actions that the cell got in each episode, where episodes are played one by one."""


def play(
    policy: Predictor,
    episodes: Episodes,
    tick: Callable[[int], None] = lambda _: None,
    wrap: Wrap | None = None,
    watch: Watch | None = None,
) -> Iterator[Trajectory]:
    """The trajectory of each episode, in order. `tick` is told how many frames were just played."""
    if (
        isinstance(policy, Policy)
        and (task := policy.scored_on(episodes.task)) is not episodes.task
    ):
        episodes, policy = dataclasses.replace(episodes, task=task), type(policy)(task)
    if wrap or not getattr(policy, "plays_batches", False):
        yield from _one_by_one(policy, episodes, tick, wrap, watch)
        return
    for batch in episodes.batches():
        yield from _together(policy, batch, tick)


def _together(policy: Predictor, batch: Episodes, tick: Callable[[int], None]) -> list[Trajectory]:
    count, frames = len(batch), batch.task.frames
    with closing(CellVectorEnv(batch.task, count)) as env:
        observations, _ = env.reset(seed=batch.seeds, options={"start": batch.starts})
        state, steps = None, Trajectory()
        for frame in range(frames):
            actions, state = policy.predict(observations, state, np.full(count, frame == 0), True)
            observations = env.step(actions)[0]
            for name, values in env.simulator.last_frame.items():
                if not frame:
                    steps[name] = np.empty((count, frames, *values.shape[1:]))
                steps[name][:, frame] = values
            tick(count)
    return [{name: values[index] for name, values in steps.items()} for index in range(count)]


def _one_by_one(
    policy: Predictor,
    episodes: Episodes,
    tick: Callable[[int], None],
    wrap: Wrap | None,
    watch: Watch | None,
) -> Iterator[Trajectory]:
    recorder, frames = Recorder(episodes.task), episodes.task.frames
    with closing(recorder), closing(wrapped(recorder, wrap)) as env:
        for seed, start in zip_longest(episodes.seeds, episodes.starts or ()):
            recorder.episode, infos = (seed, start), list[Trajectory]()
            recorder.infos, recorder.actions = infos, []
            state, starting, ended = None, True, False
            with users_code("The wrapper") if wrap else nullcontext():
                observation, _ = env.reset(seed=seed)
                while len(infos) < frames and not ended:
                    before = len(infos)
                    action, state = policy.predict(observation, state, np.array([starting]), True)
                    observation, _, terminated, truncated, _ = env.step(action)
                    starting, ended = False, terminated or truncated
                    tick(len(infos) - before)
            if len(infos) < frames:
                raise InputError(
                    f"A wrapper ended an episode after {len(infos):,} of its {frames:,} frames. "
                    f"To score shorter episodes, set frames={len(infos)}."
                )
            if watch:
                watch(np.array(recorder.actions))
            yield {name: np.array([info[name] for info in infos]) for name in infos[0]}
