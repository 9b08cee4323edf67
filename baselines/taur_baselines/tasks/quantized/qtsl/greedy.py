"""The greedy division of a frame into whole slots."""

from collections.abc import Callable

import numpy as np

from taur_gym.support.arrays import Floats, Ints

Gain = Callable[[Ints], Floats]
"""What each user gains by its n-th slot, for slot numbers n from 1, `[frames, users]`."""

_FEW_SLOTS = 32


def greedy_counts(gain: Gain, shape: tuple[int, ...], slots: int) -> Ints:
    """Each user's number of slots, when each slot goes to the user who gains most by it.

    Ties go to the lowest user index.
    """
    if slots > _FEW_SLOTS:
        return _select(gain, shape, slots)
    counts, rows = np.zeros(shape, dtype=np.int64), np.arange(shape[0])
    for _ in range(slots):
        counts[rows, gain(counts + 1).argmax(axis=1)] += 1
    return counts


def _select(gain: Gain, shape: tuple[int, ...], slots: int) -> Ints:
    """The greedy's result, in far fewer steps than there are slots.

    Since a user's gains fall, the greedy takes the `slots` largest of all gains. Each round ranks a
    pivot gain by bisection, which settles at least a quarter of the slots that are still open.
    """
    frames, users = shape
    rows, index = np.arange(frames)[:, None], np.arange(users)
    low, high = np.zeros(shape, dtype=np.int64), np.full(shape, slots, dtype=np.int64)
    while True:
        low = np.where(high.sum(axis=1, keepdims=True) == slots, high, low)
        high = np.minimum(high, low + slots - low.sum(axis=1, keepdims=True))
        if (low == high).all():
            return low
        middle = np.maximum((low + high + 1) // 2, 1)
        gains = gain(middle)
        order = np.argsort(-gains, axis=1, kind="stable")
        open_slots = (high - low)[rows, order].cumsum(axis=1)
        pivot = order[rows, (2 * open_slots < open_slots[:, -1:]).sum(axis=1, keepdims=True)]
        bar, is_pivot = gains[rows, pivot], index == pivot

        # Count each user's slots that the greedy would take no later than the pivot.
        ahead, behind = low, np.where(is_pivot, np.minimum(middle, high), high)
        while True:
            before = np.where(index <= pivot, gains >= bar, gains > bar)
            ahead = np.where(before, np.minimum(middle, behind), ahead)
            behind = np.where(before, behind, np.maximum(middle - 1, ahead))
            if (ahead == behind).all():
                break
            middle = np.maximum((ahead + behind + 1) // 2, 1)
            gains = gain(middle)
        fits = ahead.sum(axis=1, keepdims=True) <= slots
        low, high = np.where(fits, ahead, low), np.where(fits, high, ahead - is_pivot)


def exchange_gap(gain: Gain, counts: Ints, slots: int) -> Floats:
    """For each frame, a bound on how much more any other division earns.

    No slot that is added gains more than the best next one, and none that is taken away loses less
    than the worst last one.
    """
    following = gain(np.minimum(counts + 1, slots))
    last = gain(np.maximum(counts, 1))
    best = following.max(axis=1, keepdims=True, where=counts < slots, initial=0.0)
    return (counts * np.maximum(best - last, 0.0)).sum(axis=1)
