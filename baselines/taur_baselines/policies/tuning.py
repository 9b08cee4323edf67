"""Tuning a rule's constants for the environment's settings, on episodes that are never scored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.policies.base import Predictor, T
from taur_baselines.rollout import Trajectory, play
from taur_gym.channels.channel import Channel
from taur_gym.channels.replay import TraceChannel
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support.arrays import Floats
from taur_gym.support.limits import MAX_SNR
from taur_gym.support.progress import tracking
from taur_gym.traces import Trace

Choice = TypeVar("Choice")
_LONGEST_MOVE = 2.0  # in steps


def summed_utility(episode: Trajectory) -> float:
    """The objective of most tasks: the users' summed utility per frame."""
    return float(episode["utilities"].mean(axis=0).sum())


def training_task(task: T) -> T | None:
    """The task in which a rule may learn without meeting a scored frame.

    That is the task itself, or on a trace its training part. A trace has none to spare unless its
    test part is the one that is scored.
    """
    if not (replay := task.replay):
        return task
    if replay.split != "test" or len(replay.trace.snr) - replay.length < task.window:
        return None
    return task.changed(trace_split="train", frames=task.frames)


def training_law(task: SingleCellTask) -> Channel:
    """The channel to plan for: on a trace, the gains of `training_task` at the users' mean SNR."""
    training = training_task(task)
    if not task.replay or not training:
        return task.channel
    gains = training.channel.typical_gains
    snr = np.where(gains.any(axis=0), gains, 1.0) * task.replay.mean_snr
    return TraceChannel(Trace(np.minimum(snr, MAX_SNR), task.replay.trace.users), "all", 1.0)


class Constant(NamedTuple):
    """Where the search for a constant starts, and a step that changes the objective a little."""

    start: float
    step: float


@dataclass(frozen=True)
class Tuner:
    """Finds the constants with which a rule earns most. All trials play the same episodes.

    tuner = Tuner.on(training_task(task), episodes=64, frames=500)
    weight = tuner.best_between(lambda weight: Rule(task, weight), 0.0, 2.0)
    """

    episodes: Episodes
    objective: Callable[[Trajectory], float] = summed_utility

    @classmethod
    def on(
        cls,
        task: T,
        episodes: int,
        frames: int,
        objective: Callable[[Trajectory], float] = summed_utility,
    ) -> "Tuner":
        """On at most so many tuning episodes of `task`, cut to at most so many frames."""
        short = task.changed(frames=min(task.frames, frames))
        return cls(Episodes.plan(short, episodes, 0, Purpose.TUNING), objective)

    def best_between(
        self, rule: Callable[[float], Predictor], low: float, high: float, tolerance: float = 0.05
    ) -> float:
        """One constant, by Brent's method."""
        from scipy.optimize import minimize_scalar

        trials = iter(range(1, 1000))

        def loss(constant: float) -> float:
            return -self._earned(rule(constant), f"tuning, trial {next(trials)}")

        return float(minimize_scalar(loss, bounds=(low, high), options={"xatol": tolerance}).x)

    def best_of(self, rule: Callable[[Choice], Predictor], choices: Sequence[Choice]) -> Choice:
        """The best of a few choices; the first among equals."""
        earned = [
            self._earned(rule(choice), f"tuning, trial {trial} of {len(choices)}")
            for trial, choice in enumerate(choices, 1)
        ]
        return choices[int(np.argmax(earned))]

    def best_near(
        self, rule: Callable[[Floats], Predictor], constants: Sequence[Constant], rounds: int = 1
    ) -> Floats:
        """Several constants, one at a time: each moves to the top of a parabola through 3 trials.

        Steps wide enough to stand out from chance keep it from fitting the episodes' noise.
        """
        point, steps = np.array(constants, dtype=np.float64).T
        moves = np.tile(np.diag(steps), (rounds, 1))
        trials = (f"tuning, trial {n + 1} of {3 * len(moves) + 1}" for n in range(1000))

        def earned(at: Floats) -> float:
            return self._earned(rule(at), next(trials))

        here = earned(point)
        for move in moves:
            below, above = earned(point - move), earned(point + move)
            bend, slope = 2 * here - below - above, (above - below) / 2
            far = slope / bend if bend > 0 else np.sign(slope) * _LONGEST_MOVE
            far = float(np.clip(far, -_LONGEST_MOVE, _LONGEST_MOVE))
            tried = {0.0: here, -1.0: below, 1.0: above, far: earned(point + far * move)}
            best = max(tried, key=tried.__getitem__)
            point, here = point + best * move, tried[best]
        return point

    def _earned(self, rule: Predictor, what: str) -> float:
        with tracking(what, len(self.episodes) * self.episodes.task.frames) as advance:
            return sum(map(self.objective, play(rule, self.episodes, advance)))
