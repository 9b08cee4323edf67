"""What scores 0 and 1 on fixed episodes."""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from taur_baselines.episodes import Episodes
from taur_baselines.numerics.solution import Solution
from taur_baselines.policies.registry import make_policy
from taur_baselines.rollout import Trajectory, play
from taur_baselines.scoring.reference_cache import Solved, digest_of, keep, recall
from taur_baselines.soundness import RELAXED
from taur_baselines.tasks import baselines_of
from taur_gym.support.arrays import Floats
from taur_gym.support.threads import in_threads

SHOWN_FRAMES = 60
_PROVEN = 0.01  # of score: the largest gap of a reference that may stay unproven

Ticker = Callable[[str], Callable[[int], None]]
"""Given what is being played, a counter of the frames of one pass over the episodes."""


class Scale:
    """Each episode's value under equal shares and under the reference, and the reference's gap.

    Both are played with shares as the action, whatever the form of the task's own.
    """

    def __init__(self, episodes: Episodes, ticker: Ticker = lambda _: lambda _: None) -> None:
        self._episodes = dataclasses.replace(episodes, task=episodes.task.in_shares)
        self._baselines, self._ticker = baselines_of(self._episodes.task), ticker
        self.reference = self._baselines.reference()
        """As it turned out: which rule is best, or whether a bound is tight."""
        self.cached: Solved = {}
        """The reference's values, where they are costly."""
        self._shares: Floats | None = None
        if isinstance(source := self.reference.source, str):
            self.equal = self._played("equal", lambda _: None)[0]
            self.top, self.gap = self._best_rule(source), np.zeros(len(episodes))
        else:
            self.equal, self.top, self.gap = np.array(list(self._solved(source))).T
            self._relabel()

    @property
    def first_shares(self) -> Floats:
        """The reference's shares in the first frames of the first episode."""
        if self._shares is None:  # only values are cached
            source = self.reference.source
            assert not isinstance(source, str)
            equal = make_policy("equal", self._episodes.task)
            self._shares = source(next(play(equal, self._episodes.batches(1)[0]))).shares
        return self._shares[:SHOWN_FRAMES]

    def _played(self, rule: str, tick: Callable[[int], None]) -> tuple[Floats, Floats]:
        values, shares = list[float](), np.zeros(0)
        for episode in play(make_policy(rule, self._episodes.task), self._episodes, tick):
            shares = shares if values else episode["shares"][:SHOWN_FRAMES].copy()
            values.append(self._baselines.objective(episode))
        return np.array(values), shares

    def _best_rule(self, rule: str) -> Floats:
        reference = self.reference
        titles = {name: name for name in reference.among} or {rule: reference.name}
        own = list(titles)
        titles |= {name: name for name in reference.others}
        played = {name: self._played(name, self._ticker(titles[name])) for name in titles}
        means = {name: values.mean() for name, (values, _) in played.items()}
        best, best_of_all = (max(some, key=means.__getitem__) for some in (own, means))
        caveat, zero = reference.caveat, self.equal.mean()
        if means[best] <= zero < means[best_of_all]:
            best, caveat = best_of_all, "None of the task's own rules beats equal shares here."
        elif zero < means[best] < means[best_of_all]:
            score = (means[best_of_all] - zero) / (means[best] - zero)
            caveat += f" The classic rule {best_of_all} is better, and scores {score:.3f}."
        self.reference = dataclasses.replace(
            reference, name=titles[best], source=best, caveat=caveat
        )
        values, self._shares = played[best]
        return values

    def _solved(self, solve: Callable[[Trajectory], Solution]) -> Iterator[tuple[float, ...]]:
        reference, task = self.reference, self._episodes.task
        inputs, tick = reference.cache_key, self._ticker(reference.name)

        def one(episode: Trajectory) -> tuple[float, bytes, tuple[float, float], Floats | None]:
            equal = self._baselines.objective(episode)
            digest = b"" if inputs is None else digest_of(reference.name.encode() + inputs, episode)
            if found := recall(digest):
                return equal, digest, found, None
            solution = solve(episode)
            return equal, digest, (solution.value, solution.gap), solution.shares

        episodes = play(make_policy("equal", task), self._episodes)
        solved = in_threads(one, episodes) if reference.in_threads else map(one, episodes)
        for index, (equal, digest, (value, gap), shares) in enumerate(solved):
            if index == 0:
                self._shares = shares
            if digest:
                self.cached[digest] = value, gap
                if not reference.runs_users_code:
                    keep({digest: (value, gap)})
            tick(task.frames)
            # The top of the certified range, so that a solver's error can never flatter.
            yield equal, value + gap, gap

    def _relabel(self) -> None:
        reference, gap, room = self.reference, self.gap.mean(), (self.top - self.equal).mean()
        size = np.abs(self.top).mean()
        if reference.if_unproven and gap > _PROVEN * room + 1e-9 * size:
            self.reference, self.top = reference.if_unproven, self.top - self.gap
            self.gap = np.zeros_like(self.gap)
        elif reference.if_relaxed and gap > RELAXED * room + 1e-5 * size:
            caveat = (
                "It allows more than the task does: played through step, its own shares score "
                f"{1 - gap / room:.3f}, so a score of 1 may be out of reach. "
                f"{reference.if_relaxed.caveat}"
            ).strip()
            self.reference = dataclasses.replace(reference.if_relaxed, caveat=caveat)
            self.gap = np.full_like(self.gap, 1e-5 * size)
