"""`PowerControl-v0`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_gym.core.actions import Actions, actions_for_shares, shares_of, weights_of
from taur_gym.core.context import Context
from taur_gym.core.features import Feature
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.rendering.bars import Panel, rate_panels
from taur_gym.support.arrays import Arrays, Floats, Info, capacity_of, sum_users

PEAK_POWER = 16.0
"""The power at action +1, in units of the nominal power."""
ENERGY_LEFT = Feature("energy_left")
DOWNLINK = "downlink"


class PowerControl(SingleCellTask):
    """Set each user's power too, under a budget of energy for the episode: the paper's section IV.

    A user spends its share times its power, and the budget is a unit for each frame. Power is cut
    where the energy runs out.

    Observation:
        Each user's `sqrt_capacity` at nominal power, `energy_left` as a part of the budget,
        `time_left` and `mean_snr`.

    Action:
        A number for each user's share, and then a number a for each user's power, which is
        `(1 + a)^4` times nominal.

    Reward:
        `Σ U(r)`.

    Info:
        Also each user's `power` as it was spent, in multiples of the nominal.

    End:
        By termination, after `frames` frames.

    Keyword Args:
        link: `"uplink"` splits the budget equally among the users, and `"downlink"` pools it.
    """

    name = "PowerControl-v0"
    defaults = {"utility": "log", "mean_snr_db": 0.0, "concavity": 1.0, "link": "uplink"}
    keyword_ranges = {"link": ("uplink", "downlink")}
    feature_ranges = {ENERGY_LEFT.name: (0, 1)}
    batched = timed = True
    link: str

    def default_users(self) -> int:
        return 4

    def setup(self) -> None:
        self.pooled = self.link == "downlink"
        self._budgets = 1 if self.pooled else self.n_users

    def start(self) -> Arrays:
        return {"energy": np.full(self._budgets, self.frames / self._budgets)}

    def observe(self, state: Arrays, frame: Arrays) -> Arrays:
        return {ENERGY_LEFT.name: state["energy"] / (self.frames / self._budgets)}

    def step(self, state: Arrays, frame: Arrays) -> tuple[Floats, Arrays, Arrays]:
        shares, power = frame["shares"], frame["power"]
        wanted = sum_users(shares * power)[:, None] if self.pooled else shares * power
        spent = np.minimum(wanted, state["energy"])
        power *= np.divide(spent, wanted, out=np.ones(wanted.shape), where=wanted > 0)
        rates = shares * capacity_of(power * frame["snr"])
        return self.fast_utility(rates), {"energy": state["energy"] - spent}, {"rates": rates}

    @classmethod
    def action_forms(cls) -> tuple[str, ...]:
        return ("shares",)

    def actions(self) -> Actions:
        return PowerActions(self.n_users)

    def context(self) -> Context:
        return super().context() | {DOWNLINK: self.pooled}

    def panels(self, mean_snr: Floats) -> list[Panel]:
        *first, rate = rate_panels(mean_snr)
        return [*first, Panel("power", "power", "of nominal", 4), rate]


class PowerActions(Actions):
    """Shares, and then a number `a` for each user, whose power is `(1 + a)^4` times nominal."""

    blocks = 2

    def __init__(self, users: int) -> None:
        super().__init__((users,), (users,))

    def decode(self, actions: Floats, info: Info) -> None:
        users = actions.shape[1] // 2
        info["shares"] = shares_of(actions[:, :users])
        info["power"] = np.square(np.square(weights_of(actions[:, users:])))

    def encode(self, shares: Floats, power: Floats | None = None) -> NDArray[Any]:
        level = np.ones(shares.shape) if power is None else np.minimum(power, PEAK_POWER) ** 0.25
        return np.hstack([actions_for_shares(shares), level - 1], dtype=np.float32)
