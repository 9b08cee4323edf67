"""Averaged rates in torch."""

import torch
from torch import Tensor

from taur_agents.training.physics import Physics
from taur_gym.core.context import COHERENCE
from taur_gym.core.rate_window import AVERAGE_RATE, EQUAL_RATE, RATE_WINDOW


class WindowPhysics(Physics):
    """The state is R before a frame."""

    window = 8

    def spans(self) -> list[slice]:
        return [slice(frame, frame + 1) for frame in range(self.frames)]

    def initial_state(self) -> Tensor:
        self.rate_window, self.equal = (10 ** self.setting(n) for n in (RATE_WINDOW, EQUAL_RATE))
        return self.equal

    def observed(self, span: slice, state: Tensor) -> Tensor:
        # At the optimum the policy's answer to R adds nothing to a price.
        observations = self.observations[span].clone()
        observations[..., self.layout.where[AVERAGE_RATE.name]] = state.detach().sqrt()
        return observations

    def serve(self, actions: Tensor, span: slice, state: Tensor) -> tuple[Tensor, Tensor]:
        average = state + (self.rates(actions, span)[0] - state) / self.rate_window
        return self.utility(average).sum(1), average

    def usual_prices(self, state: Tensor, frame: int) -> Tensor:
        lasts = 1 / (1 / (self.rate_window - 1) + 1 / self.frames)
        return lasts / (self.concavity + 0.7 * state + 0.45 * self.equal)

    def room(self) -> Tensor:
        """The gain from time sharing, and from serving each user only near its peaks."""
        users, memory = self.layout.n_users, self.rate_window - 1
        peak = (1 / torch.arange(1, users + 1)).sum() * self.drawn["mean_snr"][0]
        gain = self.utility(torch.log2(1 + peak) / users) - self.utility(
            self.typical.mean(0) / users
        )
        waits = memory / (memory + 2 * 10 ** self.setting(COHERENCE))
        peaks = (2 + waits) / 3 if self.layout.axes else waits
        return Physics.room(self) + (peaks * gain.clamp(min=0)).sum(1)
