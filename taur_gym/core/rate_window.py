"""`rate_window`: the utility is taken of each user's rate as averaged over recent frames."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from taur_gym.core.context import Context
from taur_gym.core.features import CAPACITY
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.rendering.bars import Panel, rate_panels
from taur_gym.support.arrays import Arrays, Floats

MAX_RATE_WINDOW = 10_000
AVERAGE_RATE = CAPACITY._replace(name="sqrt_average_rate")
"""R before the coming frame. It is observed only where the window is above 1."""
AVERAGE_RATES = "average_rates"
"""R after a frame, in that step's info."""
RATE_WINDOW, EQUAL_RATE = "log_rate_window", "log_equal_rate"
_LEAST_RATE = 1e-9


def averaged(average: Floats, rates: Floats, window: float) -> Floats:
    """`R ← βR + r/w`, where `β = 1 − 1/w`."""
    return (1 - 1 / window) * average + rates / window


def window_context(window: int, equal_rates: Floats) -> Context:
    """What `context=True` adds above a window of 1: the window, and where each R starts."""
    return {RATE_WINDOW: np.log10(window), EQUAL_RATE: np.log10(equal_rates + _LEAST_RATE)}


class RateWindowTask(SingleCellTask):
    """Full buffers, and the reward `Σ U(R)`. At a window of 1, R is the frame's own rate."""

    defaults = {"utility": "log", "rate_window": 1}
    keyword_ranges: ClassVar[Mapping[str, Sequence[Any]]] = {"rate_window": (1, MAX_RATE_WINDOW)}
    feature_ranges = {AVERAGE_RATE.name: (AVERAGE_RATE.low, AVERAGE_RATE.high)}
    batched = True
    _observes_mean_snr = False

    @cached_property
    def equal_rates(self) -> Floats:
        """Each user's mean rate under equal shares, without shadowing. R starts here."""
        return self.mean_capacity / self.n_users

    def start(self) -> Arrays:
        return {AVERAGE_RATES: self.equal_rates} if self.rate_window > 1 else {}

    def observe(self, state: Arrays, frame: Arrays) -> Arrays:
        return {AVERAGE_RATE.name: AVERAGE_RATE.encode(state[AVERAGE_RATES])} if state else {}

    def step(self, state: Arrays, frame: Arrays) -> tuple[Floats, Arrays, Arrays]:
        rates = self.rates(frame)
        if not state:
            return self.fast_utility(rates), state, {"rates": rates}
        average = averaged(state[AVERAGE_RATES], rates, self.rate_window)
        measures = {"rates": rates, AVERAGE_RATES: average.copy()}
        return self.fast_utility(average), {AVERAGE_RATES: average}, measures

    def measures(self, means: Arrays) -> dict[str, float]:
        return {}

    def context(self) -> Context:
        if self.rate_window == 1:
            return super().context()
        return super().context() | window_context(self.rate_window, self.equal_rates)

    def panels(self, mean_snr: Floats) -> list[Panel]:
        panels = rate_panels(mean_snr)
        if self.rate_window == 1:
            return panels
        return [*panels, panels[-1]._replace(key=AVERAGE_RATES, name="average rate")]
