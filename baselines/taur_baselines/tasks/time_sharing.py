"""`TimeSharing-v0` is scored against TS."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from numpy.typing import NDArray

from taur_baselines.numerics.solution import Solution
from taur_baselines.numerics.ts import certified_ts
from taur_baselines.policies.base import Batch, MakePolicy, Memory
from taur_baselines.policies.classic import FLAT_CELL
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Reference
from taur_baselines.tasks.max_min.rules import Tumm
from taur_baselines.tasks.rate_window import RateWindowBaselines
from taur_baselines.tasks.rate_window.lookahead import Lookahead, can_forecast
from taur_gym.support.arrays import capacity_of
from taur_gym.tasks import Task
from taur_gym.tasks.time_sharing import TimeSharing
from taur_gym.utility import Utility


class TummFromMemory(Tumm):
    """TUMM where leads are not observed: it adds them up from its own decisions."""

    remembers = 2

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        (totals, played), frames = memory, self.task.frames
        lead = totals - totals.min(axis=1, keepdims=True)
        shares = self.shares(batch, lead, frames - played % frames)
        totals += self.utility(shares * self.capacity(batch))
        played += 1
        return self.play(shares)


class TimeSharingBaselines(RateWindowBaselines, of=TimeSharing):
    rules = {"tumm": TummFromMemory} | FLAT_CELL
    best_pick = "ts"

    @classmethod
    def rules_of(cls, kind: type[Task]) -> Mapping[str, MakePolicy]:
        return {"lookahead": Lookahead, **super().rules_of(kind)}  # ns-3 shares `rules`

    def playable(self) -> list[str]:
        differs = can_forecast(self.task)
        return [name for name in super().playable() if differs or name != "lookahead"]

    def frame_reference(self) -> Reference:
        return Reference("TS", "optimum", partial(best_split, self.utility))


def best_split(utility: Utility, episode: Trajectory) -> Solution:
    """TS on the true channel."""
    return certified_ts(capacity_of(episode["snr"]), utility)
