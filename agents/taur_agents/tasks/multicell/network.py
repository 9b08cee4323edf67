"""Networks for cells that interfere. Their weights fit any number of cells and users.

A body gives `[batch, cells, users, width + 1]`. The last number is its cell's *level*: 1 plus the
action for power. A body sets the power itself, so that it can fit the shares to the SINR that
follows. Saved weights depend on the inputs that are computed here.
"""

import math

import torch
from torch import Tensor, nn

from taur_agents.networks.shared import Architecture, Body, Layer, SharedNetwork
from taur_gym.core.context import CONCAVITY
from taur_gym.support.errors import InputError
from taur_gym.tasks.multicell import CELLS
from taur_gym.tasks.multicell.simulator import LINK_SNR

LN_PER_UNIT = math.log(100)  # an observed SNR is in units of 20 dB
_INPUTS = 5


class PooledLayer(nn.Module):
    """Each user sees itself, and the mean and maximum over the users of its cell."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.own, self.pooled = nn.Linear(width, width, bias=False), nn.Linear(2 * width, width)

    def forward(self, hidden: Tensor) -> Tensor:
        return hidden + self.own(hidden).add_(self.pooled(_pool(hidden))[:, :, None]).relu_()


class MultiCellBody(Body):
    """Reads flat values as `[batch, cells, users, features]`."""

    def __init__(self, shape: Architecture, extra: int = 0) -> None:
        super().__init__(shape, extra)
        self.cells = shape.axes["cells"]
        self.features = len(shape.features) + (self.cells - 1) * (LINK_SNR.name in shape.features)

    def forward(self, values: Tensor) -> Tensor:
        return self.hidden(self.by_user(values))

    def hidden(self, seen: Tensor) -> Tensor:
        """The layers alone, on `[batch, cells, users, features]` for any number of cells."""
        raise NotImplementedError

    def settings(self, rest: Tensor) -> Tensor:
        """A user's last features. Far cells matter little, so the count of cells levels off."""
        if CELLS not in self.shape.features:
            return rest
        at = rest.shape[-1] - 1 - 2 * self.extra
        return torch.cat(
            [rest[..., :at], 4 * 0.1 ** rest[..., at, None] - 1, rest[..., at + 1 :]], -1
        )

    def concavity(self, seen: Tensor) -> Tensor | float:
        """Each user's A where it is shown, and else the default."""
        if CONCAVITY not in (names := list(self.shape.features)):
            return 0.1
        return 10 ** seen[..., names.index(CONCAVITY) - len(names) - 2 * self.extra]

    def by_user(self, values: Tensor) -> Tensor:
        """Any actions join each user's features: its own, and then its cell's for power."""
        batch, cells = values.shape[0], self.cells
        if not self.extra:
            try:
                return values.reshape(batch, cells, -1, self.features)
            except RuntimeError:
                raise InputError(
                    f"This agent is set up for {cells} cells, which the observation does not fit. "
                    "Give the environment's keywords when you load it."
                ) from None
        size = (values.shape[1] - cells) // (self.features + 1) * self.features
        actions = values[:, size:].reshape(batch, cells, -1, 1)
        weights, power = actions[:, :, :-1], actions[:, :, -1:]
        seen = values[:, :size].reshape(batch, cells, -1, self.features)
        return torch.cat([seen, weights, power.expand_as(weights)], -1)


class LocalBody(MultiCellBody):
    """The local view. Nothing passes between cells, so each can run it alone."""

    def __init__(self, shape: Architecture, extra: int = 0) -> None:
        super().__init__(shape, extra)
        width = shape.width
        self.first = nn.Linear(_INPUTS + self.features - 2 + 2 * extra, width)
        self.layers = nn.Sequential(*(PooledLayer(width) for _ in range(shape.depth - 1)))
        self.level = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), _Quiet(width, 1))
        self.again, self.last = nn.Linear(_INPUTS, width), PooledLayer(width)

    def hidden(self, seen: Tensor) -> Tensor:
        concavity = self.concavity(seen)
        snr, noise = torch.exp(LN_PER_UNIT * seen[..., :2]).unbind(-1)
        inputs = [
            _inputs(snr, noise, concavity),
            4 * seen[..., 2:3] - 3,
            self.settings(seen[..., 3:]),
        ]
        hidden = self.layers(self.first(torch.cat(inputs, -1)).relu_())
        level = 1.07 * torch.sigmoid(self.level(_pool(hidden)) + 1.5) - 0.05
        hidden = hidden + self.again(_inputs(snr * _power(level), noise, concavity)).relu_()
        return _with_level(self.last(hidden), level)


class CentralBody(MultiCellBody):
    """The central view: rounds of messages along the links, each of which revises the powers.

    A link's weight is its part of the user's interference and noise at the powers so far, which is
    how much a change of that power matters to the user.
    """

    def __init__(self, shape: Architecture, extra: int = 0) -> None:
        super().__init__(shape, extra)
        width, rounds = shape.width, range(shape.depth)
        inputs = _INPUTS + 1 + self.features - self.cells + 2 * extra
        self.read = nn.ModuleList(nn.Linear(inputs, width) for _ in range(shape.depth + 1))
        self.layers = nn.ModuleList(PooledLayer(width) for _ in range(shape.depth + 1))
        self.weigh = nn.ModuleList(nn.Linear(3 * width, width) for _ in rounds)
        self.step = nn.ModuleList(_Quiet(width, 1) for _ in rounds)

    def hidden(self, seen: Tensor) -> Tensor:
        cells, concavity = int(seen.shape[1]), self.concavity(seen)
        gains, rest = torch.exp(LN_PER_UNIT * seen[..., :cells]), self.settings(seen[..., cells:])
        is_own = torch.eye(cells)[:, None]
        snr, cross = (gains * is_own).sum(-1), gains * (1 - is_own)
        logit = torch.zeros_like(snr.sum(-1, keepdim=True))
        level = 1 + (seen[:, :, 0, -1:] if self.extra else logit)
        hidden = news = torch.zeros(())
        for index, (read, layer) in enumerate(zip(self.read, self.layers, strict=True)):
            power = _power(level)
            heard = cross * power.transpose(1, 2)[:, None]
            noise = 1 + heard.sum(-1)
            inputs = torch.cat([_inputs(snr * power, noise, concavity), rest], -1)
            inputs = _with_level(inputs, 4 * level - 3)
            hidden = layer(hidden + (read(inputs) + news).relu_())
            if index == len(self.step):
                break
            links = heard / noise[..., None]
            victims = torch.einsum("bkuj,bkuw->bjw", links / _count(snr)[..., None], hidden)
            cell = self.weigh[index](torch.cat([_pool(hidden), victims], -1)).relu_()
            news = torch.einsum("bkuj,bjw->bkuw", links, cell)
            logit = logit + self.step[index](cell)
            # At an optimum some cell is at full power.
            level = 1.1 * torch.exp(logit - logit.amax(1, keepdim=True)) - 0.05
        return _with_level(hidden, level)


class _Quiet(nn.Linear):
    """Outputs that start near 0."""

    def __init__(self, width: int, outputs: int) -> None:
        super().__init__(width, outputs)
        with torch.no_grad():
            self.weight.mul_(0.05)
            self.bias.zero_()


class CellsShareHead(_Quiet, Layer):
    """Actions: each cell's shares as `ShareHead` gives them, and the body's power."""

    def forward(self, input: Tensor) -> Tensor:
        weights = super().forward(input[..., :-1])[..., 0]
        weights = 1.9 * torch.exp(weights - weights.amax(2, keepdim=True)) - 1.1
        return torch.cat([weights, input[:, :, 0, -1:] - 1], -1).flatten(1)


class CellsPlainHead(_Quiet, Layer):
    """Plain numbers in the layout of an action."""

    def __init__(self, width: int, blocks: int) -> None:
        super().__init__(width, 2)

    def forward(self, input: Tensor) -> Tensor:
        weights, power = super().forward(input[..., :-1]).unbind(-1)
        return torch.cat([weights, power.mean(2, keepdim=True)], -1).flatten(1)


class MultiCellValueHead(nn.Linear):
    """One value for all cells: the sum of a part from each user."""

    def __init__(self, width: int) -> None:
        super().__init__(width + 1, 1)

    def forward(self, input: Tensor) -> Tensor:
        return super().forward(input.sum((1, 2)))


class MultiCellNetwork(SharedNetwork):
    plain_head, share_head, value_head = CellsPlainHead, CellsShareHead, MultiCellValueHead

    def __init__(self, shape: Architecture, blocks: int) -> None:
        super().__init__(shape, blocks)
        self.body = CentralBody if LINK_SNR.name in shape.features else LocalBody


def _inputs(signal: Tensor, noise: Tensor, concavity: Tensor | float) -> Tensor:
    """What a user's signal, and its interference plus noise, mean for its rate."""
    capacity, users = torch.log2(1 + signal / noise), _count(signal)
    log_capacity = torch.log(capacity + 1e-3)
    columns = [
        torch.log(capacity / (users * concavity) + 0.01) / 1.5,  # the rate at an equal share, by A
        (log_capacity - log_capacity.mean(-1, keepdim=True)) / 1.5,
        torch.log(signal + 1e-3).clamp(max=16) / 3 - 1,
        torch.log(noise).clamp(max=16) / 2 - 1.5,
        torch.log(users / 4) / 2,
    ]
    return torch.stack(columns, -1)


def _power(level: Tensor) -> Tensor:
    return level.clamp(0, 1).square().square()


def _with_level(by_user: Tensor, level: Tensor) -> Tensor:
    return torch.cat([by_user, level[..., None].expand_as(by_user[..., :1])], -1)


def _count(by_user: Tensor) -> Tensor:
    """The users of a cell, in the shape of `by_user`. An export keeps it variable."""
    return torch.ones_like(by_user).sum(-1, keepdim=True).expand_as(by_user)


def _pool(hidden: Tensor) -> Tensor:
    return torch.cat([hidden.mean(2), hidden.amax(2)], -1)
