"""One small network shared by all users and sub-bands, so that its weights fit any number of both.

It runs like an auction. Each user has a hidden state, from which every layer revises its bids for
the sub-bands. A softmax over users turns the bids into trial shares, and what those would bring the
user goes into its next state. Only the bids have a value for each sub-band, which keeps it cheap.

Saved weights depend on the inputs that are worked out here: changing them needs a new run format.
"""

import math

import torch
from torch import Tensor, nn

from taur_agents.networks.shared import Architecture, Body, Layer, SharedNetwork
from taur_agents.tasks.rate_window.inputs import WINDOW_FEATURES, Averages
from taur_gym.core.context import COHERENCE, CONCAVITY
from taur_gym.core.rate_window import AVERAGE_RATE
from taur_gym.core.subbands import SUBBANDS

_OUTCOMES = 4
_CONCAVITY = 0.1
"""The A to which capacities are scaled, where the context shows a user's own."""


class SubbandTrunk(Body):
    """From observations to each user's last state, `[batch, users, width]`."""

    def __init__(self, shape: Architecture, extra: int = 0) -> None:
        super().__init__(shape, extra)
        width, layers = shape.width, range(shape.depth)
        self.traits = traits = shape.columns[1:]
        """The features that follow a user's capacities."""
        context: tuple[str, ...] = (CONCAVITY, COHERENCE) if COHERENCE in traits else ()
        context += WINDOW_FEATURES if (is_averaged := AVERAGE_RATE.name in traits) else ()
        self.plain = [index for index, name in enumerate(traits) if name not in context]
        """The traits that are inputs as they stand."""
        ones = torch.ones(1, 1)
        added = Averages(dict.fromkeys(traits, ones)).inputs(ones) if is_averaged else []
        self.first = nn.Linear(5 + len(self.plain) + len(added) + _OUTCOMES * extra, width)
        self.bid = nn.ModuleList(_Bid(width) for _ in layers)
        self.own = nn.ModuleList(nn.Linear(width + _OUTCOMES, width, bias=False) for _ in layers)
        self.pooled = nn.ModuleList(nn.Linear(2 * width, width) for _ in layers)

    def forward(self, values: Tensor) -> Tensor:
        return self.auction(values)[0]

    def auction(self, values: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The last states, the last bids, and each user's merit on each sub-band.

        Merit is the logarithm of `c·U′(r)` at a first guess of r, less the sub-band's largest.
        """
        users, actions = self._split(values)
        subbands = self.shape.axes[SUBBANDS]
        capacity, traits = users[..., :subbands].square(), users[..., subbands:]
        added: list[Tensor] = []
        if AVERAGE_RATE.name in self.traits:  # what a user has had acts as a larger A
            averages = Averages(dict(zip(self.traits, traits.unbind(-1), strict=True)))
            added = averages.inputs(capacity.mean(2))
            capacity = capacity * (_CONCAVITY / averages.scale[..., None])
        elif COHERENCE in self.traits:  # the best shares depend on c/A alone
            log_concavity = traits[..., self.traits.index(CONCAVITY), None]
            capacity = capacity * _CONCAVITY * torch.exp(-math.log(10) * log_concavity)
        capacity = capacity.clamp(min=1e-8)  # a dead user looks like a weak one
        mean = capacity.mean(2)
        count, root = torch.ones_like(mean).sum(1, keepdim=True), mean.sqrt()
        quality = torch.log(capacity / mean[..., None] + 1e-2)
        merit = quality + torch.log(mean / (_CONCAVITY + 1.5 * mean / count))[..., None]
        merit = (merit - merit.amax(1, keepdim=True)).clamp(min=-5)

        def outcomes(shares: Tensor) -> Tensor:
            """The rate, its ratio to an equal share's, the band held, and the band contested."""
            rate, held = (shares * capacity).mean(2), count * shares.mean(2)
            contested = held - count * shares.square().mean(2)
            ratio = torch.log(count * rate / mean + 0.1)
            return torch.stack([_log_rate(rate), ratio, held - 1, 2 * contested - 1], -1)

        summary = [
            _log_rate(mean / count),
            2 * ((root / root.mean(1, keepdim=True)).clamp(max=4) - 1),
            torch.log(count / 8).expand_as(mean) / 2,
            2 * quality.mean(2),
            2 * torch.tanh(merit.amax(2)) + 0.5,
            *(traits[..., index] for index in self.plain),
            *added,
        ]
        inputs = [torch.stack(summary, -1)]
        if actions is not None:
            weights = actions.clamp(-1, 1) + 1 + 1e-6
            inputs.append(outcomes(weights / weights.sum(1, keepdim=True)))
        hidden, bids = self.first(torch.cat(inputs, -1)).relu(), torch.zeros_like(merit)
        for bid, layer, pooled in zip(self.bid, self.own, self.pooled, strict=True):
            bids = bids + bid(hidden, merit)
            seen = layer(torch.cat([hidden, outcomes(bids.softmax(1))], -1))
            everyone = pooled(torch.cat([hidden.mean(1), hidden.amax(1)], -1))
            hidden = hidden + (seen + everyone[:, None]).relu()
        return hidden, bids, merit

    def _split(self, values: Tensor) -> tuple[Tensor, Tensor | None]:
        """Flat observations as `[batch, users, features]`, and any actions that follow them."""
        batch, subbands = values.shape[0], self.shape.axes[SUBBANDS]
        size = subbands + len(self.traits)
        if not self.extra:
            return values.reshape(batch, -1, size), None
        end = values.shape[1] // (size + subbands) * size
        return values[:, :end].reshape(batch, -1, size), values[:, end:].reshape(
            batch, -1, subbands
        )


class SubbandBids(SubbandTrunk):
    """From observations to final bids, `[batch, users, subbands]`. Each sub-band's best is 0."""

    def __init__(self, shape: Architecture, extra: int = 0) -> None:
        super().__init__(shape, extra)
        self.last = _Bid(shape.width)

    def forward(self, values: Tensor) -> Tensor:
        hidden, bids, merit = self.auction(values)
        bids = bids + self.last(hidden, merit)
        return bids - bids.amax(1, keepdim=True)


class SubbandShareHead(Layer):
    """Bids as the logarithms of weights, on the scale that `ShareHead` explains."""

    def forward(self, bids: Tensor) -> Tensor:
        return (1.9 * bids.exp() - 1.1).flatten(1)


class SubbandPickHead(Layer):
    """Bids as the logits of each sub-band's pick."""

    def forward(self, bids: Tensor) -> Tensor:
        return bids.transpose(1, 2).flatten(1)


class SubbandHead(nn.Linear, Layer):
    """A straight function of each bid, in the layout of an action. It starts as the bid itself."""

    def reset_parameters(self) -> None:
        nn.init.ones_(self.weight)
        nn.init.zeros_(self.bias)

    def forward(self, input: Tensor) -> Tensor:
        return super().forward(input[..., None]).flatten(1)


class SubbandNetwork(SharedNetwork):
    """The pieces for a task with sub-bands."""

    body = SubbandBids
    plain_head = staticmethod(lambda width, blocks: SubbandHead(1, 1))
    share_head = staticmethod(lambda width, blocks: SubbandShareHead())

    def picker(self) -> nn.Sequential:
        return nn.Sequential(self.body(self.shape), SubbandPickHead())

    def critic(self, with_actions: bool = False) -> nn.Sequential:
        trunk = SubbandTrunk(self.shape, int(with_actions))
        return nn.Sequential(trunk, self.value_head(self.shape.width))


class _Bid(nn.Module):
    """A change of a user's bids, at first near 0: a level, and a slope in the merit."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.line = nn.Linear(width, 2)
        with torch.no_grad():
            self.line.weight.mul_(0.05)
            self.line.bias.zero_()

    def forward(self, hidden: Tensor, merit: Tensor) -> Tensor:
        line = self.line(hidden)
        return torch.addcmul(2 * line[..., 1:], 4 * line[..., :1], merit)


def _log_rate(rate: Tensor) -> Tensor:
    return torch.log(rate + 3e-3).clamp(max=4) / 1.5 + 1.5
