"""The cost of `MultiCell-v0` as it grows, and `solve_multicell` beside a grid search.

A link joins one base station to one user.
"""

import itertools
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.speed.measure import Row, best_seconds, family_time
from taur_baselines import solve_multicell
from taur_baselines.tasks.multicell.solver.schedule import value_at
from taur_gym import InputError, LogUtility
from taur_gym.support.arrays import Floats, from_db
from taur_gym.tasks.multicell import MultiCell
from taur_gym.tasks.multicell.interference import Links

ENV_ID, ENVS, STEPS = "taur_gym/MultiCell-v0", 16, 101  # one whole episode and its reset
SIZES = ((3, 4), (7, 4), (19, 4), (19, 40))


def drops(count: int, **keywords: Any) -> Floats:
    """The first frame of `count` drops, `[frames, cells, users, cells]`."""
    channel, rng = MultiCell(keywords).channel, np.random.default_rng(0)
    return np.array([channel.gains(rng, 1, channel.drop(rng)[1], None)[0][0] for _ in range(count)])


def rows() -> Iterator[Row]:
    yield from _growth_rows()
    yield _refusal_row()
    yield _solver_row()
    yield _command_row()


def _stepping(cells: int, users: int, view: str) -> Callable[[], object]:
    env = gym.make_vec(ENV_ID, ENVS, cells=cells, users_per_cell=users, view=view)
    env.action_space.seed(0)
    env.reset(seed=0)
    actions = env.action_space.sample()
    return lambda: [env.step(actions)[1] for _ in range(STEPS)]


def _growth_rows() -> Iterator[Row]:
    for view in ("central", "local"):
        times = best_seconds(*(_stepping(*size, view) for size in SIZES), repeats=2)
        per_link = [t / (c * c * u) for t, (c, u) in zip(times, SIZES, strict=True)]
        for index in range(1, len(SIZES)):
            ours, smaller = ("{} cells × {} users".format(*SIZES[i]) for i in (index, index - 1))
            yield Row(
                f"vector MultiCell-v0, {view}, {ENVS} envs × {ours}",
                f"{smaller}, times the time per link",
                per_link[index] / per_link[index - 1],
                at_most=1.3,
                detail=f"{per_link[index] / ENVS / STEPS * 1e9:.0f} ns a link and step",
            )


def _refusal_row() -> Row:
    def refused() -> None:
        with suppress(InputError):
            gym.make_vec(ENV_ID, 16_000, cells=19, users_per_cell=200)
            raise AssertionError("The settings were accepted.")

    ours, peer = best_seconds(refused, _stepping(*SIZES[0], "central"))
    what, beside = (
        "refusing 16,000 envs × 19 cells × 200 users",
        "one default episode, times as long",
    )
    return Row(what, beside, ours / peer, at_most=1, detail=f"{ours * 1e3:.0f} ms")


def _solver_row() -> Row:
    """The grid has steps of 1 dB down to −40 dB, and 0, with each cell in turn at full power."""
    gains, utility = drops(1000), LogUtility(0.1)
    rest = list(itertools.product(np.append(from_db(-np.arange(41.0)), 0), repeat=2))
    powers = np.concatenate([np.insert(rest, cell, 1, axis=1) for cell in range(3)])
    links = Links.of(gains[:50], float(from_db(8.2)))

    def grid() -> float:
        with np.errstate(all="ignore"):
            frames = (links[np.full(len(powers), frame)] for frame in range(50))
            return float(np.mean([value_at(frame, utility, powers).max() for frame in frames]))

    ours, theirs = best_seconds(partial(solve_multicell, gains, utility), grid, repeats=2)
    solution = solve_multicell(gains[:50], utility)
    ours, theirs = ours / len(gains), theirs / 50
    short = solution.value - grid()
    return Row(
        f"`solve_multicell`, 1,000 frames × 3 cells × 4 users, with a gap of {solution.gap:.1g}",
        f"a 1 dB grid, which proves nothing and is {short:.1g} short, times as fast",
        theirs / ours,
        at_least=1,
        detail=f"{ours * 1e3:.1f} ms against {theirs * 1e3:.1f} ms a frame",
    )


def _command_row() -> Row:
    command = [sys.executable, "-m", "taur_gym", "eval", "--env", "MultiCell-v0"]
    run = partial(subprocess.run, command, check=True, capture_output=True)
    (seconds,) = best_seconds(run, repeats=1, clock=family_time)
    return Row("`taur eval` of all rules on MultiCell-v0", "seconds", seconds, at_most=60)
