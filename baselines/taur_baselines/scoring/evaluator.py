"""Fixed episodes with their equal-share and reference values, against which policies are scored."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from taur_baselines.adapters.decentralised import Decentralised
from taur_baselines.adapters.player import Player, player_for
from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.policies.base import Policy
from taur_baselines.rollout import Trajectory, Watch, play
from taur_baselines.scoring.cautions import Absences, ActionWatch, ceiling_note
from taur_baselines.scoring.forms import BestInForm
from taur_baselines.scoring.log import EpisodeLog
from taur_baselines.scoring.measures import Histogram, Tally
from taur_baselines.scoring.result import Result
from taur_baselines.scoring.scale import SHOWN_FRAMES, Scale
from taur_baselines.scoring.statistics import Score, paired_score, thin_scale
from taur_baselines.soundness import check_bound, quick_check
from taur_baselines.tasks import baselines_of
from taur_baselines.tasks.base import Reference
from taur_gym import __version__
from taur_gym.support.arrays import Floats
from taur_gym.tasks import Task

Progress = Callable[[str, int, int], None]
"""Told what is being done, how many units of it are finished, and how many there are."""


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
        self.log: EpisodeLog | None = None
        """If set, it gets every episode that is scored."""
        self.histograms: dict[str, dict[str, Histogram]] = {}
        """By the label of their values, and then by policy."""
        self._first_shares: dict[str, Floats] = {}
        self._progress, self._purpose = progress, purpose
        self._task_note = quick_check(task)

    @cached_property
    def scale(self) -> Scale:
        """What scores 0 and 1."""
        return Scale(self.episodes, self._ticker)

    @property
    def reference(self) -> Reference:
        return self.scale.reference

    @property
    def first_shares(self) -> dict[str, Floats]:
        """The shares of the reference and each policy, in the first frames of the first episode."""
        return {self.reference.name: self.scale.first_shares} | self._first_shares

    def score(self, policy: Any, name: str) -> Result:
        """Play `policy`, or a `Player` that was made for this task, on the episodes."""
        player, tally = player_for(self.task, policy, name), Tally(self.task)
        objectives = np.zeros(len(self.episodes))
        watch, absences = ActionWatch(self.task), Absences(self.episodes)
        for index, episode in enumerate(self._played(player, name, watch)):
            objectives[index] = self.baselines.objective(episode)
            tally.add(episode)
            absences.add(episode)
            if not self.task.is_built_in() and self.reference.kind != "rule":
                check_bound(
                    self.task, name, episode, objectives[index] - self.scale.top[index], index
                )
        for label, histogram in tally.histograms().items():
            self.histograms.setdefault(label, {})[name] = histogram
        score, equal, reference = self._score_of(objectives), self.scale.equal, self.scale.top
        notes = [self._task_note, *self._notes(player.policy), *player.notes, score.note]
        fields = tally.fields()
        notes += [watch.note(name), tally.note]
        if isinstance(player.policy, Policy) and player.policy.note:
            notes.append(f"{name} {player.policy.note}")
        if score.value is not None:
            notes.append(thin_scale(equal.mean(), reference.mean()))
            notes += self._cautions(objectives, absences)
        return Result(
            policy=name,
            env_id=self.task.env_id(),
            score=score.value,
            score_ci=score.interval,
            ceiling=self._ceiling if self._purpose == Purpose.EVALUATION else None,
            objective=float(objectives.mean()),
            reference=float(reference.mean()),
            equal=float(equal.mean()),
            ratio=float(objectives.mean() / reference.mean()) if reference.mean() > 0 else None,
            reference_name=self.reference.name,
            reference_kind=self.reference.kind,
            episodes=len(self.episodes),
            frames=self.task.frames,
            seed=self.seed,
            settings=self.task.described(),
            weights_digest=_weights_digest(player.policy),
            version=__version__,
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
        scale = self._score_of(self.scale.top)
        if (best := self._best_in_form) and best.is_optimal:
            interval = self._score_of(best.objectives).interval
            if interval and interval[1] < 1:
                return interval[1]
        if self.reference.kind == "optimum" and scale.value is not None:
            return 1.0
        episodes = dataclasses.replace(self.episodes, task=self.task.in_shares)
        baselines = baselines_of(episodes.task)
        if not scale.interval or (bounds := baselines.ceiling(episodes, tight)) is None:
            return None
        interval = self._score_of(bounds).interval
        return interval[1] if interval and interval[1] < 1 else None

    @cached_property
    def _ceiling(self) -> float | None:
        return self.ceiling()

    def _cautions(self, objectives: Floats, absences: Absences) -> list[str]:
        if self._purpose != Purpose.EVALUATION:
            return []
        equal, reference = self.scale.equal, self.scale.top
        ceiling = self._ceiling or (1.0 if self.reference.kind == "bound" else None)
        return [
            absences.note(self._skipping_score) if absences.matter else "",
            ceiling_note(objectives - equal, reference - equal, ceiling),
        ]

    @cached_property
    def _skipping_score(self) -> float | None:
        played = Absences(self.episodes).skipped()
        return self._score_of(np.array([self.baselines.objective(one) for one in played])).value

    @cached_property
    def _best_in_form(self) -> BestInForm | None:
        return BestInForm.on(self.episodes, self._ticker)

    def _score_of(self, objectives: Floats) -> Score:
        equal, reference, gap = self.scale.equal, self.scale.top, self.scale.gap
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

    def _played(self, player: Player, name: str, watch: Watch) -> Iterator[Trajectory]:
        tick, episodes = self._ticker(name), self.episodes
        if player.action:
            episodes = dataclasses.replace(episodes, task=self.task.changed(action=player.action))
        for index, episode in enumerate(play(player.policy, episodes, tick, player.wrap, watch)):
            if index == 0:
                self._first_shares[name] = episode["shares"][:SHOWN_FRAMES].copy()
            if self.log:
                self.log.add(self.task, name, index, episode)
            yield episode

    def _notes(self, policy: object) -> Iterator[str]:
        if self.reference.caveat:
            yield f"The reference is {self.reference.name}. {self.reference.caveat}"
        if self._purpose == Purpose.EVALUATION and (best := self._best_in_form):
            yield best.note(self.task, self._score_of(best.objectives).value)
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


def _weights_digest(policy: object) -> str | None:
    if not isinstance(policy, Decentralised):
        return getattr(policy, "weights_digest", None)
    cells = [_weights_digest(one) for one in policy.policies]
    return cells[0] if len(set(cells)) == 1 else ",".join(one or "none" for one in cells)
