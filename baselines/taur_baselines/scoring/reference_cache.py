"""Values of costly references, kept so that a process or a sweep solves each episode once."""

import hashlib
import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from taur_baselines.rollout import Trajectory

Solved = dict[bytes, tuple[float, float]]
"""An episode's value and gap, by `digest_of` it."""

_MAX_EPISODES = 100_000
_kept: Solved = {}
_of_sweep: Solved = {}


def digest_of(inputs: bytes, episode: Trajectory) -> bytes:
    """The key of `episode` for a solver that also reads `inputs`."""
    digest = hashlib.sha256(inputs)
    for name, values in sorted(episode.items()):
        digest.update(f"{name}{values.shape}".encode() + values.tobytes())
    return digest.digest()


def recall(digest: bytes) -> tuple[float, float] | None:
    """The value and gap that were kept, if any."""
    return _of_sweep.get(digest) or _kept.get(digest)


@contextmanager
def recalling(solved: Solved) -> Iterator[None]:
    """Know what a sweep has solved, for as long as one of its jobs runs."""
    _of_sweep.update(solved)
    try:
        yield
    finally:
        _of_sweep.clear()


def keep(solved: Mapping[bytes, tuple[float, float]]) -> None:
    """Remember these, whose keys must cover all they depend on. The oldest go beyond a limit."""
    _kept.update(solved)
    for digest in list(itertools.islice(_kept, max(0, len(_kept) - _MAX_EPISODES))):
        del _kept[digest]
