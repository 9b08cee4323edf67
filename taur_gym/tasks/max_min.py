"""`MaxMin-v0`."""

import numpy as np

from taur_gym.core.features import Feature
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.rendering.bars import Panel, rate_panels
from taur_gym.support.arrays import Arrays, Floats, sum_users

LEAD = Feature("log_lead", 0.0, 710.0, np.log1p, np.expm1)  # 710 is past the log of any float


class MaxMin(SingleCellTask):
    """Raise the worst of unequal users' utilities over the episode: the paper's section V-B.

    Observation:
        Each user's `sqrt_capacity`; `log_lead`, which is `ln(1 + x)` of how far its total utility
        is ahead of the smallest; `time_left`; and `mean_snr`.

    Action:
        A number for each user's share. With `action="user"`, the one user to serve.

    Reward:
        The number of users times the growth of the smallest total utility.

    End:
        By termination, after `frames` frames.

    Keyword Args:
        reward: `"max-min"`, or `"sum"` to be paid `Σ U(r)`. A score is of the worst user either
            way.
    """

    name = "MaxMin-v0"
    defaults = {"utility": "log", "mean_snr_db": None, "reward": "max-min"}
    keyword_ranges = {"reward": ("max-min", "sum")}
    feature_ranges = {LEAD.name: (LEAD.low, LEAD.high)}
    batched = timed = True
    reward: str

    def start(self) -> Arrays:
        return {"lead": np.zeros(self.n_users)}

    def observe(self, state: Arrays, frame: Arrays) -> Arrays:
        return {LEAD.name: LEAD.encode(state["lead"])}

    def step(self, state: Arrays, frame: Arrays) -> tuple[Floats, Arrays, Arrays]:
        rates = frame["shares"] * frame["capacity"]
        utilities = self.fast_utility(rates)
        lead = state["lead"] + utilities
        growth = lead.min(axis=1)
        lead -= growth[:, None]
        reward = sum_users(utilities) if self.reward == "sum" else self.n_users * growth
        return reward, {"lead": lead}, {"rates": rates, "utilities": utilities}

    def panels(self, mean_snr: Floats) -> list[Panel]:
        return rate_panels(mean_snr)
