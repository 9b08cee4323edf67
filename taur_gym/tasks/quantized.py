"""`Quantized-v0`."""

import numpy as np

from taur_gym.core.actions import Actions, RoundedShareActions, SlotActions
from taur_gym.core.context import BITS, SLOTS, Context
from taur_gym.core.feedback import Feedback, QuantizedFeedback
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support import limits


class Quantized(SingleCellTask):
    """The paper's section V-A: a frame has whole `slots`, and a report has a few `bits`."""

    name = "Quantized-v0"
    defaults = SingleCellTask.defaults | {"bits": 2, "slots": 8, "action": "shares"}

    def read_keywords(self) -> None:
        given = self.given
        self.slots = given.whole("slots", 1, limits.MAX_SLOTS)
        self.action = given.choice("action", "shares", "slots")
        self.bits = None if given["bits"] is None else given.whole("bits", 1, limits.MAX_BITS)

    def feedback(self, n_envs: int) -> Feedback:
        return QuantizedFeedback(self.channel, self.bits) if self.bits else Feedback()

    def actions(self) -> Actions:
        kind = SlotActions if self.action == "slots" else RoundedShareActions
        return kind(self.n_users, self.slots)

    def context(self) -> Context:
        return super().context() | {BITS: self.bits or limits.MAX_BITS, SLOTS: np.log10(self.slots)}

    def sizes(self) -> dict[str, tuple[int, int]]:
        return super().sizes() | {"slots": (self.slots, limits.MAX_ENV_USERS)}
