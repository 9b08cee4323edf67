"""The score and its interval."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from taur_gym.support.arrays import Floats

FEWEST_EPISODES = 4
"""Below this, not even the whole range of the episodes' scores comes near a 95% interval."""
ROUGH_EPISODES = 10
THIN_SCALE = 0.01
_RESAMPLES = 4000

Interval = tuple[float, float]


class Score(NamedTuple):
    """A score and its 95% interval, with the reason where either is missing or weak."""

    value: float | None
    interval: Interval | None
    note: str = ""


def resamples(count: int) -> NDArray[np.int32]:
    """Indices into `count` episodes, with a row for each resample. They are always the same."""
    return np.random.default_rng(0).integers(count, size=(_RESAMPLES, count), dtype=np.int32)


def percentile_interval(values: Floats, count: int) -> Interval:
    """The 95% interval of a statistic, from its `values` on `resamples(count)`.

    Plain percentiles are too narrow for few samples, so they are widened to match Student's t.
    """
    from scipy import stats

    level = 1 - 2 * stats.norm.sf(np.sqrt(count / (count - 1)) * stats.t.ppf(0.975, count - 1))
    low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)


def bootstrap(statistic: Callable[..., Floats], *samples: Floats) -> Interval:
    """The 95% interval of `statistic(*samples, axis=...)`, resampling them in step."""
    count = len(samples[0])
    picks = resamples(count)
    return percentile_interval(statistic(*(sample[picks] for sample in samples), axis=-1), count)


def paired_score(gain: Floats, room: Floats, resolution: float) -> Score:
    """`mean(gain) / mean(room)` over episodes, where `room` is the reference's lead over equal.

    `resolution` is the size below which rounding or a solver's gap could explain the room.
    """
    count = len(gain)
    if abs(room.mean()) <= resolution:
        return Score(None, None, "No score: equal shares are as good as the reference here.")
    unsure = count >= FEWEST_EPISODES and bootstrap(np.mean, room)[0] <= resolution
    if room.max() < -resolution:
        return Score(None, None, "No score: equal shares beat the reference. Compare objectives.")
    if room.mean() < 0 or (unsure and room.min() < -resolution):
        why = "No score: these episodes cannot tell the reference from equal shares. Play more."
        return Score(None, None, why)
    value = float(gain.mean() / room.mean())
    if count < FEWEST_EPISODES:
        why = f"Too few episodes for an interval: {count}, where it takes {FEWEST_EPISODES}."
        return Score(value, None, why)
    if unsure:
        return Score(value, None, "No interval: too few episodes leave any room over equal shares.")

    def ratio(gains: Floats, rooms: Floats, axis: int) -> Floats:
        return gains.mean(axis) / np.maximum(rooms.mean(axis), resolution or 1e-300)

    rough = f"With only {count} episodes the interval is rough." if count < ROUGH_EPISODES else ""
    return Score(value, bootstrap(ratio, gain, room), rough)


def thin_scale(equal: float, reference: float) -> str:
    """A warning where scores magnify small differences a hundredfold or more; else nothing."""
    if reference - equal >= THIN_SCALE * abs(reference):
        return ""
    return (
        f"The scale is too thin to read: the reference leads equal shares by only "
        f"{100 * (reference - equal) / abs(reference):.2g}%, so a small loss makes a huge score. "
        "Compare objectives instead."
    )


def is_about_scale(note: str) -> bool:
    """Whether `note` is one of those above that depend on what scores 0."""
    return note.startswith(("No score: ", "No interval: ", "The scale is too thin"))
