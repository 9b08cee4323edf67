"""What it costs to steer ns-3 from Python."""

import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import gymnasium as gym
import numpy as np

from benchmarks.speed.measure import Row, best_seconds, family_time
from taur_gym.ns3 import messages
from taur_gym.ns3.build import scenario_program
from taur_gym.ns3.channel import ClarkeChannel
from taur_gym.support.arrays import from_db

USERS, FRAMES, FRAME_MS = 6, 300, 10
CELLS = (("Ns3TimeSharing-v0", "flat"), ("Ns3Ofdma-v0", "eva"))


def recorded_input(profile: str) -> bytes:
    """All that the scenario reads in an episode with the tasks' defaults."""
    channel = ClarkeChannel(from_db(np.linspace(0, 20, USERS)), 10, profile)
    sinr = channel.episode(np.random.default_rng(0), None)
    parts = [messages.encoded_sinr(sinr(-messages.LEAD_IN_MS, messages.LEAD_IN_MS + 1))]
    for first in range(1, FRAMES * FRAME_MS, FRAME_MS):
        unused_shares = messages.encoded(np.ones((USERS, 1)))
        parts += [unused_shares, messages.encoded_sinr(sinr(first, FRAME_MS))]
    return b"".join(part.tobytes() for part in parts)


def steered(task: str, scheduler: str | None = None) -> Callable[[], None]:
    """A job that plays one episode with random actions."""
    env = gym.make(f"taur_gym/{task}", scheduler=scheduler)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(FRAMES)]

    def job() -> None:
        env.reset(seed=0)
        for action in actions:
            env.step(action)

    return job


@contextmanager
def alone(profile: str) -> Iterator[Callable[[], None]]:
    """A job that runs the scenario for one episode under ns-3's PF, on a channel from a file."""
    command = [str(scenario_program()), *messages.arguments(USERS, FRAME_MS, "pf", run=1)]
    with tempfile.TemporaryFile() as recording:
        recording.write(recorded_input(profile))

        def job() -> None:
            recording.seek(0)
            reports = subprocess.check_output(command, stdin=recording)
            assert len(reports) == (FRAMES + 1) * USERS * messages.REPORT.itemsize

        yield job


def row(task: str, profile: str, where: str, scheduler: str | None = None) -> Row:
    """With `scheduler="pf"` both send the same blocks, so only the pipes and Python differ."""
    with alone(profile) as peer:
        ours, theirs = best_seconds(steered(task, scheduler), peer, repeats=7, clock=family_time)
    return Row(
        f"{task}, {USERS} users, {where}" + (", under ns-3's PF" if scheduler else ""),
        "the scenario alone under ns-3's PF, times the frames per second",
        theirs / ours,
        at_least=0.7,
        detail=f"{FRAMES / ours:,.0f} frames/s",
    )


def rows() -> Iterator[Row]:
    yield from (row(*cell, "on any core") for cell in CELLS)
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        pinned = [row(*cell, "on one core", one) for one in (None, "pf") for cell in CELLS]
    finally:
        os.sched_setaffinity(0, cores)
    yield from pinned
