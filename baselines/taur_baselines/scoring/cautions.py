"""Signs that a score does not mean what it seems to, each as a note for the result."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_baselines.episodes import Episodes
from taur_baselines.policies.registry import make_policy
from taur_baselines.rollout import Trajectory, play
from taur_gym.core.features import CAPACITY
from taur_gym.support.arrays import Bools, Floats, capacity_of
from taur_gym.tasks import Task

_CHANCE = 0.001  # that a policy which stands at its ceiling is said to pass it
_REFERENCE_ERROR = 0.005  # of score: quadrature and rounding in a reference stay below this
_ABSENT_SNR = 1e-6
_FEW_ABSENT = 0.001


def ceiling_note(gain: Floats, room: Floats, ceiling: float | None) -> str:
    """Where `mean(gain) / mean(room)` passes `ceiling` by more than chance allows; else nothing."""
    if ceiling is None or len(gain) < 2:
        return ""
    excess = gain - (ceiling + _REFERENCE_ERROR) * room
    if excess.mean() <= 0:
        return ""
    from scipy import stats

    error = excess.std(ddof=1) / np.sqrt(len(excess))
    if excess.mean() <= stats.t.isf(_CHANCE, len(excess) - 1) * error:
        return ""
    return (
        "The score passes its ceiling by more than chance allows: it is "
        f"{gain.mean() / room.mean():.3f}, and a scheduler that knows only its observations can "
        f"expect at most {ceiling:.3g}. The policy has used more than those, such as the rates in "
        "the info, or the reference does not fit this channel."
    )


class Absences:
    """The part of all users' frames in `episodes` that has no signal."""

    def __init__(self, episodes: Episodes) -> None:
        self._episodes, self._share = episodes, 0.0

    def add(self, episode: Trajectory) -> None:
        if "snr" in episode:
            self._share += np.mean(episode["snr"] <= _ABSENT_SNR) / len(self._episodes)

    @property
    def matter(self) -> bool:
        """Whether they are more than the deepest fades."""
        return self._share >= _FEW_ABSENT

    def skipped(self) -> Iterator[Trajectory]:
        """The episodes, played with equal shares for the users who are not absent."""
        task = self._episodes.task.in_shares
        for batch in dataclasses.replace(self._episodes, task=task).batches():
            present = None
            if CAPACITY.name not in task.layout.where:
                played = play(make_policy("equal", task), batch)
                present = np.array([episode["snr"] > _ABSENT_SNR for episode in played])
            yield from play(_SkipAbsent(task, present), batch)

    def note(self, skipping_score: float | None) -> str:
        if skipping_score is None or skipping_score < 0.005:
            return ""
        return (
            f"Users are absent in {100 * self._share:.3g}% of their frames, and equal shares waste "
            f"time on them: merely skipping them scores {skipping_score:.2f}. Judge a score "
            "against that, not against 0."
        )


class _SkipAbsent:
    """Goes by the reported capacity, or where there is none by `present`, `[envs, frames, …]`."""

    plays_batches = True

    def __init__(self, task: Task, present: Bools | None) -> None:
        self._layout, self._present = task.layout, present
        self._rng = np.random.default_rng(0)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], int]:
        layout, frame = self._layout, state or 0
        if self._present is None:
            capacity = layout.read(layout.batch(observation), CAPACITY)
            present = capacity > capacity_of(np.array(_ABSENT_SNR))
        else:
            present = self._present[:, frame]
        # Where time comes in whole slots, ties must not always go to the same users.
        shares = present * self._rng.uniform(1, 1 + 1e-5, present.shape)
        return layout.actions.encode(shares), frame + 1


class ActionWatch:
    """Looks for actions from 0 to 1 that were meant as a choice of users, or as the shares."""

    def __init__(self, task: Task) -> None:
        self._task, self._is_uneven = task, False
        takes_shares = task.in_shares is task and not task.layout.actions.choices
        self._only_picks = self._only_shares = takes_shares

    def __call__(self, actions: Floats) -> None:
        """Take in the actions that the cell got in an episode."""
        if not (self._only_picks or self._only_shares):
            return
        codec, asked = self._task.layout.actions, Trajectory()
        codec.decode(actions[:1], asked)
        uneven = np.random.default_rng(0).random(asked["shares"].shape)
        values = actions[:, codec.encode(uneven)[0] != 0]  # nominal power is 0, and so is left out
        totals = asked["shares"].sum()
        self._only_picks &= bool(np.isin(values, (0, 1)).all())
        self._only_shares &= values.min() >= 0 and np.allclose(values.sum(axis=1), totals, 1e-3)
        self._is_uneven |= bool(np.ptp(values, axis=1).any())

    def note(self, name: str) -> str:
        if not (self._is_uneven and (self._only_picks or self._only_shares)):
            return ""
        reading = "An action a asks for a share in proportion to 1 + a"
        if not self._only_picks:
            return (
                f"The actions of {name} look like shares: none is negative, and they add up to 1. "
                f"{reading}, so they were played as nearly equal. To play them as they are, return "
                "env.unwrapped.action_for(shares)."
            )
        has_keyword = "user" in self._task.action_forms()
        keyword = ', or set action="user" and return the user\'s index' if has_keyword else ""
        return (
            f"The actions of {name} were all 0 or 1. {reading}, so a user at 1 got only twice the "
            "time of each user at 0. To pick a user, give the others -1, or return "
            f"env.unwrapped.action_for(one_hot){keyword}."
        )
