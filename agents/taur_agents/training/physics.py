"""A cell's response to actions, in torch, so that the objective has a gradient.

The frames come from the real simulator. What the actions make of them is written a second time
here and in each task's file, for the log utility, and tests hold it to the simulator's result.
"""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from taur_baselines.numerics.ts import ts_shares
from taur_baselines.scoring.mix import Range
from taur_gym.core.context import CONCAVITY
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support.arrays import Arrays
from taur_gym.utility import LogUtility

EPISODE_LENGTHS = Range(50, 500, "log", size=True)
"""Where time left is observed, short episodes teach much the same for less."""
_TYPICAL_FRAMES = 32


class Physics:
    """`repeats` episodes of each of `cells`, which have the same sizes. Frames stand alone.

    Tensors are `[frames, episodes, users]`, or lack the first axes.
    """

    window: ClassVar[int] = 1
    """The spans that go into one gradient."""

    def __init__(
        self, cells: Sequence[SingleCellTask], repeats: int, rng: np.random.Generator
    ) -> None:
        self.layout, self.frames = cells[0].layout, cells[0].frames
        parts = [_episodes(cell, repeats, rng) for cell in cells]
        self.drawn = drawn = {
            name: torch.from_numpy(
                np.concatenate([one[name] for one in parts], 1, dtype=np.float32)
            )
            for name in parts[0]
        }
        """The frames, with all that the task's own `draw` gave."""
        self.observations, self.snr = drawn["observations"], drawn["snr"]
        self.capacity, mean_snr = drawn["capacity"], drawn["mean_snr"]
        self.concavity = 10 ** self.setting(CONCAVITY)
        # From the channel's law and not from these frames, which would give the future away.
        gains = rng.standard_exponential((_TYPICAL_FRAMES, *mean_snr.shape[1:]))
        self.typical = torch.log2(1 + mean_snr * torch.from_numpy(gains).float())

    def setting(self, name: str) -> Tensor:
        """A feature of the context."""
        return self.observations[0, ..., self.layout.where[name]]

    def utility(self, rates: Tensor) -> Tensor:
        return torch.log1p(rates / self.concavity)

    def spans(self) -> list[slice]:
        """The runs of frames that are played at once."""
        count = max(1, self.frames // 16)
        return [slice(first, self.frames, count) for first in range(count)]

    def initial_state(self) -> Tensor | None:
        """What carries over from span to span, for each episode and user."""
        return None

    def observed(self, span: slice, state: Any) -> Tensor:
        """The observations of the frames of `span`."""
        return self.observations[span]

    def rates(self, actions: Tensor, span: slice) -> Tensor:
        """What the shares that `actions` ask for can carry."""
        return shares_of(actions) * self.capacity[span]

    def outputs(self, network: nn.Sequential, span: slice, state: Any) -> Tensor:
        """What `network` gives on the frames of `span`, `[frames, episodes, outputs]`."""
        observations = self.observed(span, state)
        return network(observations.flatten(0, 1).flatten(1)).unflatten(0, observations.shape[:2])

    def serve(self, actions: Tensor, span: slice, state: Any) -> tuple[Tensor, Any]:
        """Each episode's summed reward over `span`, and the state after it."""
        return self.utility(self.rates(actions, span)).sum((0, 2)), state

    def usual_prices(self, state: Tensor, frame: int) -> Tensor:
        """A first guess at what a unit of each user's state is worth. A critic learns the rest."""
        return torch.ones_like(state)

    def final_reward(self, state: Any) -> Tensor | None:
        """What is paid at the end of an episode. None if it is only cut off there."""
        return None

    def room(self) -> Tensor:
        """About what a frame of each episode has to win, so that all cells can count alike."""
        scaled = (self.typical / self.concavity).flatten(0, 1).numpy()
        best = torch.from_numpy(ts_shares(scaled, LogUtility(1.0))).view_as(self.typical)
        equal = self.utility(self.typical / self.layout.n_users)
        return (self.utility(best * self.typical) - 0.999 * equal).sum(2).mean(0)


class StatefulPhysics(Physics):
    """A cell with a state. Within a span the network sees the state of the span's first frame."""

    def features(self, span: slice, state: Tensor) -> dict[str, Tensor]:
        """The features that depend on the state, in the first frame of `span`."""
        raise NotImplementedError

    def outputs(self, network: nn.Sequential, span: slice, state: Tensor) -> Tensor:
        trunk, *heads = network
        observations = self.observations[span]
        seen = dict(zip(self.layout.names, observations.flatten(0, 1).unbind(-1), strict=True))
        for name, values in self.features(span, state).items():
            seen[name] = values.expand(observations.shape[:3]).flatten(0, 1)
        outputs = trunk.of(seen)  # type: ignore[operator]
        for head in heads:
            outputs = head(outputs)
        return outputs.unflatten(0, observations.shape[:2])


class TimedPhysics(StatefulPhysics):
    """A cell whose state moves little in a frame, compared with the frames that are left."""

    def spans(self) -> list[slice]:
        spans, first = [], 0
        while first < self.frames:
            spans.append(slice(first, first := first + min(1 + (self.frames - first) // 6, 32)))
        return spans

    def time_left(self, span: slice) -> Tensor:
        return torch.tensor(1 - span.start / self.frames)


class _Clamp(torch.autograd.Function):
    """Past a limit, a gradient that leads back within it is kept, for a loss that is minimised."""

    @staticmethod
    def forward(ctx: Any, values: Tensor, low: Any, high: Any) -> Tensor:
        within = values.clamp(low, high)
        ctx.excess = values - within
        return within

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return gradient * (gradient * ctx.excess >= 0), None, None


def clipped(actions: Tensor) -> Tensor:
    """`1 + a`, from 0 to 2."""
    return 1 + _Clamp.apply(actions, -1, 1)  # type: ignore[no-untyped-call]


def capped(values: Tensor, caps: Tensor) -> Tensor:
    """The smaller of the two. Above its cap, a value keeps a gradient that leads back under it."""
    kept = _Clamp.apply(values, torch.zeros(()), caps.detach())  # type: ignore[no-untyped-call]
    return kept + (caps - caps.detach()) * (values >= caps)


def shares_of(actions: Tensor, users: int = -1) -> Tensor:
    """The shares that the numbers along the axis `users` ask for."""
    weights = clipped(actions)
    return weights / weights.sum(users, keepdim=True)


def _episodes(task: SingleCellTask, count: int, rng: np.random.Generator) -> Arrays:
    cell = task.simulator(count)
    cell.reset(np.arange(count), [rng] * count, None)
    observations = np.repeat(task.layout.batch(cell.observe())[None], task.frames, axis=0)
    frames = cell.stream.take(task.frames)
    for feature in cell.stream.feedback.features:
        observations[..., task.layout.where[feature.name]] = frames.pop(feature.name)
    return frames | {"observations": observations, "mean_snr": cell.stream.mean_snr[None]}
