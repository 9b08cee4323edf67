"""Weighted TS, with weights that follow the users' leads."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from taur_baselines.numerics.interpolation import look_up, place_among
from taur_baselines.numerics.quick_ts import QuickTs
from taur_baselines.policies.base import Batch, Memory, Policy
from taur_baselines.policies.markov import MarkovLevels, levels_in
from taur_baselines.policies.planned import Planned
from taur_baselines.policies.tuning import Constant, Tuner, training_law, training_task
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.max_min.levelling import levelling_shares
from taur_baselines.tasks.max_min.tumm import solve_tumm
from taur_gym.channels.channel import Channel
from taur_gym.core.features import TIME_LEFT
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support.arrays import Floats, capacity_of, snr_of
from taur_gym.tasks.max_min import LEAD, MaxMin
from taur_gym.utility import LinearUtility


class Tumm(Planned[SingleCellTask, tuple[Floats, float]]):
    """Weighted TS, with the paper's adaptation: a user's weight falls as its lead grows."""

    PATIENCE = 0.4
    """A weight falls e-fold with a lead of this part of the utility still to come."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        lead, time_left = (self.layout.read(batch, feature) for feature in (LEAD, TIME_LEFT))
        return self.play(self.shares(batch, lead, time_left * self.task.frames))

    def shares(self, batch: Batch, lead: Floats, frames_left: Floats) -> Floats:
        weights, gain = map(np.array, zip(*self.plans(batch, self._weights), strict=True))
        reach = self.PATIENCE * gain[:, None] * (frames_left + 1)
        weights = weights * np.exp(-np.minimum(lead / reach, 200))
        return self.time_shares(self.capacity(batch), weights)

    def _weights(self, mean_snr: Floats) -> tuple[Floats, float]:
        return _fair_weights(self, capacity_of(self.typical_snr(mean_snr)))


class Outlook(NamedTuple):
    """What a cell's users can expect at the weights that are fair in the long run."""

    mean_snr: Floats
    weights: Floats
    gain: float
    """The utility that a frame brings each user."""
    windfall: Floats
    """How much more than usual the next frames bring after a level, `[spans, users, levels]`."""
    spread: float
    """The standard deviation of a user's total over many frames, divided by their square root."""
    spell: float
    """Over how many frames a user's luck holds."""


class Lookahead(Planned[MaxMin, Outlook]):
    """`tumm`, where a user's lead also counts what its present fade is expected to bring.

    Three constants are tuned for the cell: the logarithm of the patience, how far the forecast is
    trusted, and a margin by which users of small weight are kept ahead. Their utility is cheap, and
    saves them from catching up in a hurry if the weakest turn out lucky.
    """

    CONSTANTS = (Constant(0.15, 0.3), Constant(1.2, 0.3), Constant(0.8, 0.3))
    LEVELS = 24
    BEND = 0.28
    """A weight falls this much faster far ahead, and rises this much more slowly far behind."""
    WINDFALL_IN_REACH = 0.23
    """A user in a good spell earns more from a higher weight, so its weight need move less."""
    LEAST_REACH = 0.03
    """In the last frame, as a part of the gain."""
    LAST_FRAMES = 8
    """In these, a frame's own utility is much of what is to come, and counts in the lead."""

    def __init__(self, task: MaxMin, tuned: bool = True) -> None:
        super().__init__(task)
        self._law, quick = training_law(task), QuickTs(self.utility, task.n_users, 8)
        self._shares = quick if self.sets_shares else self.time_shares
        self._levels = MarkovLevels.of_channel(self._law, self.LEVELS)
        self._spans = np.append(0, 2.0 ** np.arange(task.frames.bit_length() + 1))
        self.constants = np.array([constant.start for constant in self.CONSTANTS])
        if tuned and task.n_users > 1 and (training := training_task(task)):
            self.constants = self._tuned(training)

    @property
    def law(self) -> Channel:
        return self._law

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        log_patience, trust, margin = self.constants
        outlooks, capacity = self.plans(batch, self._outlook), self.capacity(batch)
        fair = np.array([outlook.weights for outlook in outlooks])
        figures = np.array([(one.gain, one.spread, one.spell) for one in outlooks])
        gain, spread, spell = figures.T[..., None]
        later = np.maximum(np.round(self.layout.read(batch, TIME_LEFT) * self.task.frames) - 1, 0)
        windfall = trust * self._windfall(outlooks, capacity, later)
        luck = spread * later / np.sqrt(later + spell)  # the standard deviation of what is to come
        lead = self.layout.read(batch, LEAD) + windfall + margin * luck * fair
        to_come = np.maximum(gain * later + self.WINDFALL_IN_REACH * windfall, 0)
        reach = np.exp(log_patience) * to_come + self.LEAST_REACH * gain

        # A lead counts from the mean of those who matter: first in the long run, and then now.
        lead -= np.sum(fair * lead, axis=1, keepdims=True)
        lead -= np.sum(_lowered(fair, lead / (reach + gain)) * lead, axis=1, keepdims=True)
        ahead = lead / (reach + gain)
        weights = _lowered(fair, ahead * (1 + self.BEND * np.clip(ahead, -1, 1)))
        shares = self._shares(capacity, weights)
        if self.sets_shares and (last := later[:, 0] < self.LAST_FRAMES).any():
            unserved = np.log(fair) - (lead - gain) / reach
            shares[last] = levelling_shares(
                capacity[last], self.utility, unserved[last], reach[last]
            )
        return self.play(shares)

    def _windfall(self, outlooks: list[Outlook], capacity: Floats, frames: Floats) -> Floats:
        """How much more than usual each user can expect of so many frames after this one."""
        mean_snr = np.maximum([outlook.mean_snr for outlook in outlooks], 1e-100)
        places = [place_among(frames, self._spans), self._levels.place(snr_of(capacity) / mean_snr)]
        users, parts = np.arange(self.task.n_users), np.split(np.array(places), len(outlooks), 1)
        pairs = zip(outlooks, parts, strict=True)
        return np.vstack(
            [look_up(one.windfall, span, users, level) for one, (span, level) in pairs]
        )

    def _outlook(self, mean_snr: Floats) -> Outlook:
        capacity = capacity_of(self.typical_snr(mean_snr))
        weights, gain = _fair_weights(self, capacity)
        utilities = self.utility(capacity * self._shares(capacity, weights))
        excess = np.zeros_like(self._levels.values)
        for user, own in enumerate(utilities.T):
            level = levels_in(capacity[:, user], excess.shape[1])
            excess[user] = np.bincount(level, own - own.mean()) / np.bincount(level)
        windfall = self._levels.sums_ahead(excess, doublings=len(self._spans) - 2)
        windfall -= windfall.mean(axis=2, keepdims=True)
        variance = max(float(np.mean(excess * (excess + 2 * windfall[-1]))), 0)
        spell = max(variance / max(float(utilities.var(axis=0).mean()), 1e-100), 1)
        return Outlook(mean_snr, weights, gain, windfall, variance**0.5, spell)

    def _tuned(self, task: MaxMin) -> Floats:
        most = 8 if task.shadowing_db else 128  # each shadowed episode needs a plan of its own
        tuner = Tuner.on(task, max(1, min(most, 1024 // task.n_users)), 500, worst_utility)
        rule = Lookahead(task.changed(frames=tuner.episodes.task.frames), tuned=False)
        return tuner.best_near(rule._trying, self.CONSTANTS, rounds=2)

    def _trying(self, constants: Floats) -> Self:
        self.constants = constants
        return self


def worst_utility(episode: Trajectory) -> float:
    """The task's objective: the smallest of the users' utilities per frame."""
    return float(episode["utilities"].mean(axis=0).min())


def _lowered(weights: Floats, by: Floats) -> Floats:
    """`weights · exp(−by)`, kept positive and scaled to a sum of 1 in each row."""
    lowered = weights * np.exp(-np.minimum(by - by.min(axis=1, keepdims=True), 200))
    return lowered / lowered.sum(axis=1, keepdims=True)


def _fair_weights(rule: Policy[Any], capacity: Floats) -> tuple[Floats, float]:
    """The weights that are max-min fair on these frames, and what a frame then brings a user."""
    utility = rule.utility
    if not rule.sets_shares:  # the utility of a pick is straight in how often it is made
        capacity, utility = utility(capacity) - utility(0 * capacity), LinearUtility()
    solution = solve_tumm(capacity, utility)
    gain = solution.value - utility(np.zeros(capacity.shape[1])).min()
    return np.maximum(solution.weights, 1e-30), max(float(gain), 1e-100)
