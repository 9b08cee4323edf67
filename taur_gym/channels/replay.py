"""A trace replayed as a channel."""

import numpy as np

from taur_gym.channels.channel import Channel
from taur_gym.support import checks, limits
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.traces import Trace

TRAIN_PERCENT = 70


class TraceChannel(Channel):
    """Gains replayed from one part of a trace. Nothing outside that part is ever read."""

    replays_links = False

    def __init__(self, trace: Trace, split: str, gap: float) -> None:
        if trace.links is not None and not self.replays_links:
            raise InputError(
                f"The trace {trace.name} holds gains between all links, which only MultiCell-v0 "
                "replays. For each user's own link without interference, give "
                "taur_gym.Trace(trace.snr, trace.users)."
            )
        cut = len(trace.snr) * TRAIN_PERCENT // 100
        parts = {
            "all": (slice(None), "the whole"),
            "train": (slice(cut), f"the first {TRAIN_PERCENT}%"),
            "test": (slice(cut, None), f"the last {100 - TRAIN_PERCENT}%"),
        }
        self.trace, self.split = trace, checks.choice("trace_split", split, parts)
        self._frames, words = parts[split]
        self.part = f"{words} of the trace {trace.name}"
        snr = np.minimum(trace.snr[self._frames] / gap, limits.MAX_SNR)
        self.length = len(snr)
        self.mean_snr = snr.sum(axis=0) / max(self.length, 1)
        self._gains = np.divide(snr, self.mean_snr, out=snr, where=self.mean_snr > 0)

    def start(self, rng: np.random.Generator, window: int, first_frame: int | None) -> int:
        if first_frame is None:
            return int(rng.integers(self.length - window + 1))
        return checks.whole("The reset option 'start'", first_frame, 0, self.length - window)

    def gains(self, rng: np.random.Generator, frames: int, state: int) -> tuple[Floats, int]:
        # The observation after an episode's last frame may lie past the end: it holds that frame.
        gains = self._gains.take(np.arange(state, state + frames), axis=0, mode="clip")
        return gains, state + frames

    def typical_runs(self, lag: int) -> Floats:
        return self._gains[None]
