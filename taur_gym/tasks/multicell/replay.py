"""Gains between all links, replayed from a trace."""

import numpy as np

from taur_gym.channels.replay import TraceChannel
from taur_gym.support import limits
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.traces import Trace


class LinkReplay(TraceChannel):
    """One part of a trace of links. As a `TraceChannel` it is each user's own link."""

    replays_links = True

    def __init__(self, trace: Trace, split: str, gap: float) -> None:
        if trace.links is None or trace.includes_gap:
            raise InputError(
                "MultiCell-v0 cannot replay a trace of each user's SNR or capacity alone: it needs "
                "the gain from every base station. Read an array shaped [frames, cells, users, "
                "cells] or [frames, links, links] with --transmitter-axis."
            )
        super().__init__(trace, split, gap)
        self._links = trace.links[self._frames]
        self.cells, self.users = self._links.shape[1:3]

    def begin(self, rng: np.random.Generator, frames: int, first_frame: int | None) -> int:
        """The frame before the episode's first, in which the users measure their interference."""
        return self.start(rng, frames, first_frame) - 1

    def next_links(self, rng: np.random.Generator, frames: int, state: int) -> tuple[Floats, int]:
        """The SNR of every link. A frame outside the part repeats the nearest one inside it."""
        links = self._links.take(np.arange(state, state + frames), axis=0, mode="clip")
        return np.minimum(links, limits.MAX_SNR), state + frames
