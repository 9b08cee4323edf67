"""Drawing from a user's `Fading`, which must give equal gains for equal seeds."""

from copy import deepcopy
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from taur_gym.channels.fading import Fading
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.support.randomness import global_generators_kept

_HOW_TO_WRITE_IT = """\
Policies would be compared on different channels. One object serves many episodes at once: draw \
only from rng, not from np.random or a generator of your own, and keep a cursor or any other \
memory in state, not in self. This replays an array of gains, [frames, users]:

    def sample(self, rng, frames, users, state):
        first = rng.integers(len(self.gains)) if state is None else state
        rows = np.arange(first, first + frames)
        return self.gains.take(rows, axis=0, mode="wrap"), first + frames

Recorded SNRs can also be given as trace=."""
NO_TWIN = object()
"""The state for a single draw that only samples the law, and is no part of an episode."""
_PROBE_FRAMES, _PROBE_CALLS, _PROBE_EPISODES = 2, 3, 4
_probed: WeakValueDictionary[int, Fading] = WeakValueDictionary()


def checked_gains(
    fading: Fading, rng: np.random.Generator, frames: int, users: int, states: Any
) -> tuple[Floats, Any]:
    """`fading.sample`, for an episode and for a twin of it that must meet the same gains.

    `states` is None at the start, and then holds the state of each.
    """
    if id(fading) not in _probed:
        with global_generators_kept():
            _probe_interleaved(fading, users)
        _probed[id(fading)] = fading
    if states is NO_TWIN:
        return _sample(fading, rng, frames, users, None)
    (state, twin_state), twin_rng = states or (None, None), deepcopy(rng)
    gains, state = _sample(fading, rng, frames, users, state)
    twin_gains, twin_state = _sample(fading, twin_rng, frames, users, twin_state)
    _require_equal(fading, gains, twin_gains)
    return gains, (state, twin_state)


def _probe_interleaved(fading: Fading, users: int) -> None:
    """Twins miss what an episode leaves in the object, since both leave the same there."""

    def drawn(order: list[tuple[int, int]]) -> Floats:
        rngs = [np.random.default_rng(seed) for seed in range(_PROBE_EPISODES)]
        states: list[Any] = [None] * _PROBE_EPISODES
        gains = np.empty((_PROBE_EPISODES, _PROBE_CALLS, _PROBE_FRAMES, users))
        for episode, call in order:
            gains[episode, call], states[episode] = _sample(
                fading, rngs[episode], _PROBE_FRAMES, users, states[episode]
            )
        return gains

    in_turn = [(e, call) for e in range(_PROBE_EPISODES) for call in range(_PROBE_CALLS)]
    _require_equal(fading, drawn(in_turn), drawn(sorted(in_turn, key=lambda pair: pair[1])))


def _sample(
    fading: Fading, rng: np.random.Generator, frames: int, users: int, state: Any
) -> tuple[Floats, Any]:
    shape, name = (frames, users), f"{type(fading).__name__}.sample"
    drawn = fading.sample(rng, frames, users, state)
    if not isinstance(drawn, tuple) or len(drawn) != 2 or np.shape(drawn[0]) != shape:
        raise InputError(f"{name} must return (gains, state), with gains of shape {shape}.")
    gains = np.asarray(drawn[0])
    if np.iscomplexobj(gains) or not (np.isfinite(gains) & (gains >= 0)).all():
        raise InputError(f"{name} must return power gains: real, finite and not negative.")
    return gains.astype(np.float64), drawn[1]


def _require_equal(fading: Fading, gains: Floats, again: Floats) -> None:
    # Sums that are taken in parallel may round differently from call to call.
    if not (np.array_equal(gains, again) or np.allclose(gains, again, rtol=1e-6, atol=0)):
        raise InputError(
            f"{type(fading).__name__}.sample gave different gains for the same seed. "
            f"{_HOW_TO_WRITE_IT}"
        )
