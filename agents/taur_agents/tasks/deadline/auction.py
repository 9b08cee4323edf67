"""The generalist's network: it values each waiting packet, and sells the frame to the best bids.

Saved weights depend on these inputs: changing them needs a new run format.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from taur_agents.networks.context_inputs import capacity_of, power_of_ten
from taur_agents.networks.shared import Architecture, Body, Trunk
from taur_gym.core.context import COHERENCE
from taur_gym.core.features import CAPACITY, DEMAND, MEAN_SNR

_LOTS, _CELL_INPUTS, _PACKET_INPUTS = 4, 21, 6
_TINY = 1e-12


class Users(NamedTuple):
    """What is known of each user, `[batch, users, 1]`, or of the owners of some packets."""

    hidden: Tensor
    """The network's view of the user in its cell, along the last axis."""
    worth: Tensor
    need: Tensor
    """The part of this frame that a whole packet takes."""
    usual_need: Tensor


class Lots(NamedTuple):
    """Each queue in lots, `[batch, users, lots]`: the oldest packet, and then the others singly
    or in equal numbers."""

    packets: Tensor
    ahead: Tensor
    """The packets in earlier lots."""
    rest: Tensor
    """The part of each packet that is unsent."""
    left: Tensor
    """The frames that the middle packet has after this one."""


class Bidding(NamedTuple):
    """A frame that is for sale."""

    inputs: Tensor
    users: Users
    lots: Lots
    kept: Tensor
    """The part of its worth that a packet of each lot keeps if it waits."""
    bids: Tensor
    """What each lot gains from a unit of time. They fall along a queue."""
    wanted: Tensor
    """The time that each lot takes."""
    earning: Tensor
    """What each full-buffer user earns with the frame, `[batch, users]`."""

    def offers(self) -> tuple[Tensor, Tensor]:
        """All bids in a row, with the best full buffer's last, and the time that each asks for."""
        spare = self.earning.amax(1, keepdim=True)
        asked = torch.cat([self.wanted.flatten(1), torch.ones_like(spare)], 1)
        return torch.cat([self.bids.flatten(1), spare], 1), asked


class Auction(Body):
    """From observations with the context to actions, for any users and deadlines.

    What is learned is the part of its worth that a packet keeps if it waits. A packet bids what
    sending it now adds to that, for each unit of time, and a full buffer bids what it earns. The
    highest bids that fit are served whole, and the rest of the frame is then bid for anew.
    """

    flattens = False
    optional = (DEMAND.name,)

    def __init__(self, shape: Architecture, extra: int = 0) -> None:
        super().__init__(shape, extra)
        self.columns, width = shape.columns, shape.width
        inputs = [CAPACITY.name, *map(str, range(_CELL_INPUTS))]
        self.trunk = Trunk(Architecture(inputs, width, shape.depth))
        self.of_user = nn.Linear(width, width)
        self.of_packet = nn.Linear(_PACKET_INPUTS, width, bias=False)
        self.value = nn.Sequential(
            nn.ReLU(), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1)
        )

    def forward(self, observations: Tensor) -> Tensor:
        return self.action(self.bidding(observations))

    def bidding(self, observations: Tensor) -> Bidding:
        seen, waiting = self._apart(observations)
        columns, *sizes = _inputs(seen, waiting.sum(-1))
        inputs = self.trunk.inputs.of(dict(zip(self.trunk.inputs.features, columns, strict=True)))
        users = Users(self.hidden(inputs), *(one[..., None] for one in sizes))
        lots = _lots(waiting, seen["head_rest"])
        kept = self.kept(users, lots)
        bids = _falling(self._bids(users, lots, kept, torch.ones(())))
        wanted = lots.packets * lots.rest * users.need
        return Bidding(
            inputs, users, lots, kept, bids, wanted, _earning(seen) * seen["full_buffer"]
        )

    def action(self, frame: Bidding) -> Tensor:
        claims = self._priorities(frame) if DEMAND.name in self.columns else self._shares(frame)
        return 2 * claims / claims.amax(1, keepdim=True).clamp(min=_TINY) - 1

    def hidden(self, inputs: Tensor) -> Tensor:
        """The network's view of each user in its cell."""
        return self.of_user(self.trunk.hidden(inputs))

    def logits(self, users: Users, lots: Lots) -> Tensor:
        """Of `kept`, for packets that have frames left."""
        left = lots.left.clamp(1, 24)
        inputs = [
            _log(lots.rest * users.need),
            _log(lots.rest * users.usual_need),
            2 * lots.rest - 1,
            torch.log(left) - 1.2,
            3 / left - 1,
            torch.log(1 + lots.ahead.clamp(max=20)),
        ]
        packets = self.of_packet(torch.stack(inputs, -1))
        return self.value(packets + users.hidden.unsqueeze(-2))[..., 0]

    def kept(self, users: Users, lots: Lots) -> Tensor:
        return torch.sigmoid(self.logits(users, lots)) * (lots.left > 0)

    def after(self, users: Users, lots: Lots, time: Tensor) -> Tensor:
        """The part of its worth that a packet has once it has had `time` of this frame."""
        partly = self.kept(users, lots._replace(rest=(lots.rest - time / users.need).clamp(min=0)))
        return torch.where(time < lots.rest * users.need, partly, 1.0)

    def _bids(self, users: Users, lots: Lots, kept: Tensor, room: Tensor) -> Tensor:
        time = torch.minimum(lots.rest * users.need, room).clamp(min=_TINY)
        return (users.worth * (self.after(users, lots, time) - kept) / time).clamp(min=1e-6)

    def _shares(self, frame: Bidding) -> Tensor:
        (offers, asked), wanted = frame.offers(), frame.wanted
        granted = _filled(offers, asked, torch.ones(()))[:, :-1].reshape_as(wanted)
        served = wanted * (granted >= wanted)
        room = (1 - served.sum((1, 2), keepdim=True)).clamp(min=0)
        bids = self._bids(frame.users, frame.lots, frame.kept, room)
        again = frame._replace(bids=_falling(bids + 1e9 * (served > 0)), wanted=wanted - served)
        granted = _filled(*again.offers(), room[..., 0])
        best = (frame.earning >= offers[:, -1:]).float()
        spare = granted[:, -1:] * best / best.sum(1, keepdim=True)
        return spare + (served + granted[:, :-1].reshape_as(wanted)).sum(2)

    def _priorities(self, frame: Bidding) -> Tensor:
        """Service cannot stop within a queue, so a user bids for all that it would be sent."""
        wanted = frame.wanted.clamp(max=1)
        time = torch.minimum((1 - wanted.cumsum(2) + wanted).clamp(min=0), wanted)
        return frame.earning + (frame.bids * time).sum(2) / time.sum(2).clamp(min=_TINY)

    def _apart(self, observations: Tensor) -> tuple[dict[str, Tensor], Tensor]:
        """Each feature by its name, and `waiting` as `[batch, users, places]`."""
        rows = observations.reshape(observations.shape[0], -1, len(self.columns))
        first = self.columns.index("waiting_0")
        last = first + self.shape.axes["waiting"]
        named = {k: rows[..., at] for at, k in enumerate(self.columns) if not first <= at < last}
        return named, rows[..., first:last]


def _inputs(seen: dict[str, Tensor], count: Tensor) -> tuple[list[Tensor], Tensor, Tensor, Tensor]:
    """The trunk's inputs, and then the `worth`, `need` and `usual_need` of each user's packets."""
    full, capacity, earning = seen["full_buffer"], seen[CAPACITY.name].square(), _earning(seen)
    packet, bit_worth = (power_of_ten(seen[k]) for k in ("log_packet", "log_bit_worth"))
    mean_snr = power_of_ten(2 * seen[MEAN_SNR.name].clamp(-5, 5))
    snr = torch.exp(capacity.clamp(max=60) * math.log(2)) - 1
    usual, worth = capacity_of(0.7 * mean_snr), packet * bit_worth
    need, usual_need = packet / capacity.clamp(min=_TINY), packet / usual.clamp(min=_TINY)
    sizes = torch.stack([need, usual_need, worth / 4, count * need + 0.05, count + 0.5])
    traffic = [
        3 * seen["arrival"].clamp(max=1) - 1.5,
        3 * seen["log_deadline"].clamp(max=1.4) - 2.4,
        seen["silence"].clamp(max=2),
        seen["periodic"],
        seen["log_burst"].clamp(max=1.5),
    ]
    loads = [full, 1 - full, seen["arrival"] * usual_need.clamp(max=3), count * need.clamp(max=1)]
    cell = _log(torch.stack(loads).sum(2, keepdim=True) / 2 + 0.05) + torch.zeros_like(full)
    inputs = [
        seen[CAPACITY.name],
        full,
        *_log(torch.stack([earning / 4, usual * bit_worth / 4, snr / mean_snr + 0.02])).unbind(),
        seen[MEAN_SNR.name].clamp(-1.0, 1.5) * 2,
        seen[COHERENCE].clamp(max=1.8) * 1.2 - 1,
        *(torch.cat([_log(sizes), torch.stack(traffic)]) * (1 - full)).unbind(),
        *cell.unbind(),
        2 * _log((earning * full).amax(1, keepdim=True) + 0.1).expand_as(full),
    ]
    return inputs, worth, need, usual_need


def _earning(seen: dict[str, Tensor]) -> Tensor:
    return seen[CAPACITY.name].square() * power_of_ten(seen["log_bit_worth"])


def _log(values: Tensor) -> Tensor:
    return torch.log(values.clamp(3e-3, 300.0)) / 1.5


def _lots(waiting: Tensor, head_rest: Tensor) -> Lots:
    up_to = waiting.ceil().cumsum(2)
    total, lot = up_to[..., -1:], torch.arange(float(_LOTS))
    even = (1 + (total - 1) * lot / (_LOTS - 1)).ceil()
    ends = torch.minimum(total, torch.maximum(lot + 1, even))
    ahead = torch.cat([torch.zeros_like(total), ends[..., :-1]], 2)
    middle = ends - ((ends - ahead) / 2).floor()
    left = (up_to[..., None, :] < middle[..., None]).float().sum(-1)
    return Lots(ends - ahead, ahead, torch.where(lot == 0, head_rest[..., None], 1.0), left)


def _falling(bids: Tensor) -> Tensor:
    """No lot can be served before those ahead of it, so each bids less than they do."""
    lots = [bids[..., 0]]
    for lot in range(1, _LOTS):
        lots.append(torch.minimum(bids[..., lot], lots[-1] * 0.9999))
    return torch.stack(lots, -1)


def _filled(offers: Tensor, asked: Tensor, room: Tensor) -> Tensor:
    """The time that each gets when `room` goes to the highest offers first."""
    order = offers.argsort(1, descending=True)
    asked = asked.clamp(max=2).gather(1, order)
    granted = torch.minimum((room - (asked.cumsum(1) - asked)).clamp(min=0), asked)
    return torch.zeros_like(granted).scatter(1, order, granted)
