"""One small network shared by all users, so that its weights fit any number of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import torch
from torch import Tensor, nn

from taur_agents.networks.context_inputs import ContextInputs
from taur_agents.networks.inputs import Inputs, Seen
from taur_gym.core.context import COHERENCE
from taur_gym.core.features import Feature

LAYERS: dict[str, type[nn.Module]] = {one.__name__: one for one in (nn.Linear, nn.ReLU, nn.Tanh)}
"""The layers that a saved agent may name."""


@dataclass(frozen=True)
class Architecture:
    """The features and the sizes that fix a shared network's weights, and the axes that do not."""

    features: Sequence[str]
    width: int
    depth: int
    axes: Mapping[str, int] = field(default_factory=dict)
    task: str = ""
    """Whose inputs it has."""

    @property
    def columns(self) -> list[str]:
        """The features, with one for each value of those that have an axis of their own."""
        columns: list[str] = []
        for name in self.features:
            feature = Feature(name)
            columns += (
                feature.along(name, self.axes[name]) if name in self.axes else feature
            ).names
        return columns


class Layer(nn.Module):
    """A layer that is saved by its class's name. A `Linear` one is made from its two sizes."""

    def __init_subclass__(cls) -> None:
        LAYERS[cls.__name__] = cls


class Body(Layer):
    """The first layers of a shared network, from flat observations.

    `extra` further inputs per share may follow the observation, laid out as an action is.
    """

    flattens = True
    """Whether each value of a feature with an axis of its own has its own weights."""
    optional: tuple[str, ...] = ()
    """Features with or without which the same weights serve."""

    def __init__(self, shape: Architecture, extra: int = 0) -> None:
        super().__init__()
        self.shape, self.extra = shape, extra


class Trunk(Body):
    """From observations to `[batch, users, width]`.

    Every layer after the first sees the user, and the mean and maximum over all users.
    """

    def __init__(self, shape: Architecture, extra: int = 0) -> None:
        super().__init__(shape, extra)
        inputs = ContextInputs if COHERENCE in shape.features else Inputs
        self.inputs, width = inputs(shape.columns, shape.task), shape.width
        self.first = nn.Linear(self.inputs.size + extra, width)
        self.own = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(shape.depth))
        self.pooled = nn.ModuleList(nn.Linear(2 * width, width) for _ in range(shape.depth))

    def forward(self, values: Tensor) -> Tensor:
        features = len(self.inputs.features)
        users = values.shape[1] // (features + self.extra)
        inputs = self.inputs(values[:, : users * features] if self.extra else values)
        if self.extra:
            blocks = values[:, users * features :].reshape(-1, self.extra, users)
            inputs = torch.cat([inputs, blocks.transpose(1, 2)], -1)
        return self.hidden(inputs)

    def of(self, seen: Seen) -> Tensor:
        """The same from an observation that is already taken apart."""
        return self.hidden(self.inputs.of(seen))

    def hidden(self, inputs: Tensor) -> Tensor:
        """The learned layers alone."""
        hidden = self.first(inputs).relu_()
        for own, pooled in zip(self.own, self.pooled, strict=True):
            everyone = pooled(torch.cat([hidden.mean(1), hidden.amax(1)], -1))
            hidden = hidden + own(hidden).add_(everyone[:, None]).relu_()
        return hidden


class UserHead(nn.Linear, Layer):
    """`blocks` outputs per user, laid out as an action is: block by block. They start near 0."""

    def __init__(self, width: int, blocks: int) -> None:
        super().__init__(width, blocks)
        with torch.no_grad():
            self.weight.mul_(0.05)
            self.bias.zero_()

    def forward(self, input: Tensor) -> Tensor:
        return super().forward(input).transpose(1, 2).flatten(1)


class ShareHead(UserHead):
    """A `UserHead` whose first block is the logarithm of a user's weight, relative to the largest.

    The largest weight becomes the action 0.8. With a free scale the best users drift up to the clip
    at 1, where they are alike and no gradient reaches them. Weights below a nineteenth of the
    largest pass the clip at −1, so exact zeros stay within reach.
    """

    offset = 0.1

    def forward(self, input: Tensor) -> Tensor:
        outputs, users = super().forward(input), input.shape[1]
        weights = torch.exp(outputs[:, :users] - outputs[:, :users].amax(1, keepdim=True))
        return torch.cat([1.9 * weights - (1 + self.offset), outputs[:, users:]], 1)


class ValueHead(nn.Linear):
    """One value for the whole cell: the sum of a part from each user."""

    def __init__(self, width: int) -> None:
        super().__init__(width, 1)

    def forward(self, input: Tensor) -> Tensor:
        return super().forward(input.sum(1))


class SharedNetwork:
    """The pieces of which each algorithm builds its networks, for `blocks` outputs per share."""

    body: type[Body] = Trunk
    plain_head: Callable[[int, int], nn.Module] = UserHead
    share_head: Callable[[int, int], nn.Module] = ShareHead
    value_head: Callable[[int], nn.Module] = ValueHead

    def __init__(self, shape: Architecture, blocks: int) -> None:
        self.shape, self.blocks = shape, blocks

    def actor(self, shares: bool = False) -> nn.Sequential:
        """From observations to actions if `shares`, and else to plain numbers in their layout."""
        head = self.share_head if shares else self.plain_head
        return nn.Sequential(self.body(self.shape), head(self.shape.width, self.blocks))

    def picker(self) -> nn.Sequential:
        """From observations to the logits of a discrete action: pick by pick, one for each user."""
        return self.actor()

    def critic(self, with_actions: bool = False) -> nn.Sequential:
        """From observations, perhaps followed by actions, to one value."""
        body = self.body(self.shape, self.blocks * with_actions)
        return nn.Sequential(body, self.value_head(self.shape.width))
