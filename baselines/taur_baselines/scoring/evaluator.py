"""Fixed episodes with their equal-share and reference values, against which policies are scored."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from taur_baselines.adapters.player import Player, player_for
from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.numerics.solution import Solution
from taur_baselines.policies.base import Policy
from taur_baselines.policies.registry import make_policy
from taur_baselines.rollout import Trajectory, play
from taur_baselines.scoring.reference_cache import Solved, digest_of, keep, recall
from taur_baselines.scoring.result import Result
from taur_baselines.scoring.statistics import Score, paired_score, thin_scale
from taur_baselines.tasks import baselines_of
from taur_gym.support.arrays import Floats
from taur_gym.tasks import NAMESPACE, Task

Progress = Callable[[str, int, int], None]
"""Told what is being done, how many units of it are finished, and how many there are."""

SHOWN_FRAMES = 60
_PROVEN = 0.01  # of score: the largest gap of a reference that may stay unproven


def quietly(what: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


class Evaluator:
    """Solves the reference once, for any number of policies."""

    def __init__(
        self,
        task: Task,
        episodes: int = 32,
        seed: int = 0,
        purpose: Purpose = Purpose.EVALUATION,
        progress: Progress = quietly,
    ) -> None:
        self.task, self.seed = task, int(seed)
        self.episodes = Episodes.plan(task, episodes, seed, purpose)
        self.baselines = baselines_of(task)
        self.reference = self.baselines.reference()
        self.cached: Solved = {}
        """The reference's values, where they are costly."""
        self._first_shares: dict[str, Floats] = {}
        self._progress = progress
        self._purpose = purpose

    @property
    def first_shares(self) -> dict[str, Floats]:
        """The shares of the reference and each policy, in the first frames of the first episode."""
        name, source = self.reference.name, self.reference.source
        if name not in self._first_shares and not isinstance(source, str):  # only values are cached
            first = next(play(make_policy("equal", self.task), self.episodes.batches(1)[0]))
            self._first_shares[name] = source(first).shares[:SHOWN_FRAMES]
        return self._first_shares

    def score(self, policy: Any, name: str) -> Result:
        """Play `policy`, or a `Player` that was made for this task, on the episodes."""
        player = player_for(self.task, policy, name)
        played = [self._measures(episode) for episode in self._played(player, name)]
        objectives = np.array([measures["objective"] for measures, _ in played])
        mean, info_means = (
            {key: float(np.mean([row[key] for row in rows])) for key in rows[0]}
            for rows in zip(*played, strict=True)
        )
        score, (equal, reference, _) = self._score_of(objectives), self._solved
        fields: dict[str, Any] = mean | self.baselines.measures(info_means)
        notes = [*self._notes(player.policy), *player.notes, score.note]
        if score.value is not None:
            notes.append(thin_scale(equal.mean(), reference.mean()))
        return Result(
            policy=name,
            env_id=f"{NAMESPACE}/{self.task.name}",
            score=score.value,
            score_ci=score.interval,
            ceiling=self._ceiling if self._purpose == Purpose.EVALUATION else None,
            reference=float(reference.mean()),
            equal=float(equal.mean()),
            ratio=float(mean["objective"] / reference.mean()) if reference.mean() > 0 else None,
            reference_name=self.reference.name,
            reference_kind=self.reference.kind,
            episodes=len(self.episodes),
            frames=self.task.frames,
            seed=self.seed,
            settings=self.task.described(),
            notes=tuple(filter(None, notes)),
            per_episode={
                "objective": objectives.tolist(),
                "reference": reference.tolist(),
                "equal": equal.tolist(),
            },
            **fields,
        )

    def ceiling(self, tight: bool = False) -> float | None:
        """An upper bound on the score that a causal policy can expect, if one is known.

        It is the top of a 95% interval, since these episodes only estimate what scores 0 and 1.
        """
        scale = self._score_of(self._solved[1])
        if self.reference.kind == "optimum" and scale.value is not None:
            return 1.0
        if not scale.interval or (bounds := self.baselines.ceiling(self.episodes, tight)) is None:
            return None
        interval = self._score_of(bounds).interval
        return interval[1] if interval and interval[1] < 1 else None

    @cached_property
    def _ceiling(self) -> float | None:
        return self.ceiling()

    def _score_of(self, objectives: Floats) -> Score:
        equal, reference, gap = self._solved
        resolution = 2 * gap.mean() + 1e-12 * np.abs(reference).mean()
        return paired_score(objectives - equal, reference - equal, resolution)

    def _ticker(self, name: str) -> Callable[[int], None]:
        """Counts the frames of one pass over the episodes."""
        done, total = 0, len(self.episodes) * self.task.frames

        def tick(frames: int) -> None:
            nonlocal done
            done += frames
            self._progress(name, done, total)

        tick(0)
        return tick

    def _played(self, player: Player, name: str) -> Iterator[Trajectory]:
        tick = self._ticker(name)
        for index, episode in enumerate(play(player.policy, self.episodes, tick, player.wrap)):
            if index == 0:
                self._first_shares[name] = episode["shares"][:SHOWN_FRAMES].copy()
            yield episode

    @cached_property
    def _solved(self) -> tuple[Floats, Floats, Floats]:
        """Each episode's equal-share value, reference value, and the reference's gap."""
        name, source = self.reference.name, self.reference.source
        equal, solved, tick = [], list[tuple[float, float]](), self._ticker(name)
        for episode in play(make_policy("equal", self.task), self.episodes):
            equal.append(self.baselines.objective(episode))
            if not isinstance(source, str):
                # The top of the certified range, so that a solver's error can never flatter.
                value, slack = self._value_and_gap(source, episode, is_first=not solved)
                solved.append((value + slack, slack))
                tick(self.task.frames)
        if isinstance(source, str):
            played = self._played(Player(make_policy(source, self.task)), name)
            solved = [(self.baselines.objective(episode), 0.0) for episode in played]
        reference, gap = np.array(solved).T
        allowed = _PROVEN * (reference - equal).mean() + 1e-9 * np.abs(reference).mean()
        if self.reference.if_unproven and gap.mean() > allowed:
            self.reference, reference, gap = self.reference.if_unproven, reference - gap, 0 * gap
        return np.array(equal), reference, gap

    def _value_and_gap(
        self, solve: Callable[[Trajectory], Solution], episode: Trajectory, is_first: bool
    ) -> tuple[float, float]:
        name, inputs = self.reference.name, self.reference.cache_key
        digest = None if inputs is None else digest_of(name.encode() + inputs, episode)
        if not (found := digest and recall(digest)):
            solution = solve(episode)
            found = solution.value, solution.gap
            if is_first:
                self._first_shares[name] = solution.shares[:SHOWN_FRAMES].copy()
        if digest:
            self.cached[digest] = found
            keep({digest: found})
        return found

    def _notes(self, policy: object) -> Iterator[str]:
        if self.reference.caveat:
            yield f"The reference is {self.reference.name}. {self.reference.caveat}"
        if channel := self.task.replay:
            yield from channel.trace.notes
            count = len(self.episodes)
            windows = "1 window" if count == 1 else f"{count} non-overlapping windows"
            yield f"Scored on {channel.part}, in {windows} of {self.task.frames:,} frames."
            if channel.split != "test" and not isinstance(policy, Policy):
                yield (
                    "A policy that was trained on this trace has seen these frames: train with "
                    "trace_split=train and score with trace_split=test."
                )

    def _measures(self, episode: Trajectory) -> tuple[dict[str, float], dict[str, float]]:
        """The fields that every result has, and the mean of each entry of the info."""
        rates = episode["rates"].mean(axis=0)
        relative = rates / rates.max() if rates.any() else np.ones_like(rates)
        return {
            "objective": self.baselines.objective(episode),
            "mean_rate": rates.mean(),
            "rate_oscillation": episode["rates"].std(axis=0).mean(),
            "worst_utility": episode["utilities"].mean(axis=0).min(),
            "jain_index": relative.mean() ** 2 / np.mean(relative**2),
        }, {key: values.mean() for key, values in episode.items()}
