"""`DelayedFeedback-v0`."""

import numpy as np

from taur_gym.core.context import DELAY, Context
from taur_gym.core.feedback import Feedback, StaleFeedback, StaleFeedbackWithMean
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support import limits


class DelayedFeedback(SingleCellTask):
    """Split each frame by reports that are `delay` frames old."""

    name = "DelayedFeedback-v0"
    defaults = SingleCellTask.defaults | {"delay": 1, "correlation": 0.8}

    def read_keywords(self) -> None:
        self.delay = self.lead_in = self.given.whole("delay", 0, limits.MAX_DELAY)

    def feedback(self, n_envs: int) -> Feedback:
        kind = StaleFeedbackWithMean if self.replay else StaleFeedback
        return kind(n_envs, self.n_users, self.delay)

    def context(self) -> Context:
        return super().context() | {DELAY: np.log10(1 + self.delay)}

    def sizes(self) -> dict[str, tuple[int, int]]:
        in_transit = self.n_users * self.delay, limits.MAX_DELAY_VALUES
        return super().sizes() | {"users times delay": in_transit}
