"""`Quantized-v0`."""

import numpy as np

from taur_gym.channels.channel import Channel
from taur_gym.core.actions import Actions, ShareActions, SlotActions, shares_of, whole_slots
from taur_gym.core.context import Context
from taur_gym.core.features import CAPACITY, Feature
from taur_gym.core.feedback import Feedback, snr_at
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support import limits
from taur_gym.support.arrays import Floats, Info, Rows, capacity_of

LEVEL = Feature("level")
BITS, SLOTS = "bits", "log_slots"


class Quantized(SingleCellTask):
    """Hand out whole slots by reports of a few bits: the paper's section V-A.

    Observation:
        Each user's `sqrt_capacity` at the median of the region that it reported; `level`, which is
        `(region + 0.5) / 2^bits` with regions counted from 0; and `mean_snr`. An exact report has
        no `level`.

    Action:
        A number for each user's share, which is rounded to whole slots by the largest remainder.
        With `action="slots"`, the user of each slot. With `action="user"`, the user of them all.

    Reward:
        `Σ U(r)`, on the true channel.

    End:
        By truncation, after `frames` frames.

    Keyword Args:
        bits: A report tells in which of `2^bits` equally likely regions a user's gain lies. `None`
            is an exact report.
        slots: The equal parts of a frame.
    """

    name = "Quantized-v0"
    defaults = {"utility": "log", "bits": 2, "slots": 8}
    keyword_ranges = {"bits": (1, limits.MAX_BITS, None), "slots": (1, limits.MAX_SLOTS)}
    batched = True
    bits: int | None
    slots: int

    def setup(self) -> None:
        self.hidden = ("snr",) if self.bits else ()

    def feedback(self, n_envs: int) -> Feedback:
        return QuantizedFeedback(self.channel, self.bits) if self.bits else Feedback()

    @classmethod
    def action_forms(cls) -> tuple[str, ...]:
        return ("shares", "slots", "user")

    def actions(self) -> Actions:
        if self.action == "user":
            return super().actions()
        kind = SlotActions if self.action == "slots" else RoundedShareActions
        return kind(self.n_users, self.slots)

    def context(self) -> Context:
        return super().context() | {BITS: self.bits or limits.MAX_BITS, SLOTS: np.log10(self.slots)}

    def sizes(self) -> dict[str, tuple[int, int]]:
        return super().sizes() | {"slots": (self.slots, limits.MAX_ENV_USERS)}


class QuantizedFeedback(Feedback):
    """Only the region of the gain, out of `2^bits` that are equally likely for that user."""

    features = (CAPACITY, LEVEL)

    def __init__(self, channel: Channel, bits: int) -> None:
        self._regions, users = 2**bits, len(channel.mean_snr)
        edges = np.tile(np.arange(self._regions) / self._regions, (users, 1)).T
        self._floors = channel.quantile(edges).T.ravel()
        self._medians = channel.quantile(edges + 0.5 / self._regions).T.ravel()
        self._first = np.arange(users) * self._regions

    def report(
        self, rows: Rows, mean_snr: Floats, gains: Floats, capacity: Floats
    ) -> tuple[Floats, ...]:
        # A binary search in every user's own thresholds at once. A dead frame is in the lowest.
        index = np.broadcast_to(self._first, gains.shape)
        step = self._regions
        while step := step // 2:
            index = index + step * (gains >= self._floors.take(index + step))
        index = np.where(gains > 0, index, self._first)
        median = capacity_of(snr_at(mean_snr, self._medians.take(index)))
        return median, (index - self._first + 0.5) / self._regions


class RoundedShareActions(ShareActions):
    """Shares, rounded to whole slots."""

    def __init__(self, users: int, slots: int) -> None:
        super().__init__(users)
        self._slots = slots

    def decode(self, actions: Floats, info: Info) -> None:
        info["shares"] = whole_slots(shares_of(actions), self._slots) / self._slots
