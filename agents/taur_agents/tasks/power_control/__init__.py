"""Learning `PowerControl-v0`."""

import math

import numpy as np
import torch
from torch import Tensor

from taur_agents.tasks.base import Training
from taur_agents.tasks.power_control import inputs as inputs
from taur_agents.training.physics import EPISODE_LENGTHS, TimedPhysics, clipped, shares_of
from taur_agents.training.shaping import Shaping
from taur_baselines.policies.base import Batch
from taur_baselines.scoring.mix import Range
from taur_gym.core.features import TIME_LEFT
from taur_gym.support.arrays import Bools, Floats, Info, sum_users
from taur_gym.tasks.power_control import DOWNLINK, ENERGY_LEFT, PowerControl


class EnergyPrice(Shaping[PowerControl]):
    """Utility less the price of the energy spent.

    The price is a base, moved by dual ascent until budgets last their episodes, times
    `(time left / energy left) ^ stiffness`.
    """

    def reward(self, before: Batch, info: Info, ended: Bools, leaders: slice) -> Floats:
        energy, time = (self.layout.read(before, left) for left in (ENERGY_LEFT, TIME_LEFT))
        haste = np.clip(np.log((time + 1e-3) / (energy + 1e-3)), -2, 2)
        utility, spent = sum_users(info["utilities"]), info["shares"] * info["power"]
        users = spent.shape[1]
        if not self.learned:
            guess = np.clip(np.abs(utility).mean() / 2, 1e-12, users / 2)
            self.learned["log_price"] = np.full(users, np.log(guess))
        price = np.exp(self.learned["log_price"] + self.stiffness * haste)
        excess = users * spent.mean(axis=0) - 1 + haste.mean(axis=0)
        if self.task.pooled:
            excess = excess.mean()
        self.learned["log_price"] += self.rate * np.clip(excess, -1, 1)
        return utility - sum_users(price * spent)


class PowerControlPhysics(TimedPhysics):
    """The state is each user's energy, or its part of the pool, in frames at nominal power."""

    window = 4

    def initial_state(self) -> Tensor:
        return torch.full_like(self.concavity, self.frames)

    def features(self, span: slice, state: Tensor) -> dict[str, Tensor]:
        return {ENERGY_LEFT.name: state / self.frames, TIME_LEFT.name: self.time_left(span)}

    def serve(self, actions: Tensor, span: slice, state: Tensor) -> tuple[Tensor, Tensor]:
        weights, levels = actions.chunk(2, -1)
        shares, level = shares_of(weights), clipped(levels)
        # The slope of a fourth power vanishes at 0, where a power would be stuck for good.
        power = level**4 + (level - level.detach()) * (0.5 - 4 * level.detach() ** 3).relu()
        both = torch.stack([self.layout.n_users * (shares * power).sum(0), state])
        wanted, state = both.lerp(both.mean(2, keepdim=True), self.setting(DOWNLINK))
        granted = (state / (wanted + 1e-6)).clamp(max=1)
        rates = shares * torch.log2(1 + granted * power * self.snr[span])
        return self.utility(rates).sum((0, 2)), (state - wanted).relu()

    def usual_prices(self, state: Tensor, frame: int) -> Tensor:
        users, snr = self.layout.n_users, self.typical.exp2() - 1
        slope = snr / (1 + snr) / (users * self.concavity + self.typical) / math.log(2)
        return slope.mean(0) / (state / (self.frames - frame) + 0.1).sqrt()

    def final_reward(self, state: Tensor) -> Tensor:
        return torch.zeros(len(state))


class PowerControlTraining(Training, of=PowerControl):
    physics = PowerControlPhysics
    ranges = {"frames": EPISODE_LENGTHS, "link": Range(choices=["uplink"] * 3 + ["downlink"])}
    shaping = EnergyPrice
