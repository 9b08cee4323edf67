"""Learning what a waiting packet is worth, by temporal differences in the agent's own episodes."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn

from taur_agents.networks.shared import Architecture
from taur_agents.tasks import training_of
from taur_agents.tasks.deadline.auction import Auction, Bidding, Lots, Users
from taur_agents.training.base import BaseLearner
from taur_agents.training.learner import check_options
from taur_agents.training.recipe import Recipe
from taur_agents.training.soap import Soap
from taur_baselines.episodes import Purpose
from taur_gym.envs.vector import CellVectorEnv
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task
from taur_gym.tasks.deadline import Deadline

_CELLS, _CELLS_A_ROUND, _FRAMES = 24, 2, (40, 100)
_WARM_UP = 0.01


class TdLearner(BaseLearner):
    """Each round plays a frame in some cells, and takes one gradient step.

    The target for a packet is what it would make of the next frame, had it waited: it waits again,
    or buys time at what the other bidders would lose. No solver or rule is consulted.
    """

    def __init__(self, task: Task, recipe: Recipe, seed: int, steps: int = 0) -> None:
        super().__init__(task, recipe, seed, steps)
        check_options(recipe)
        assert isinstance(task, Deadline)
        if task.replay or task.layout.actions.choices or not task.packet_users:
            raise InputError("td needs packet users, a fading model and continuous actions.")
        self._mix = training_of(task).mix(task.name, str(recipe.suite))
        self._rng = np.random.default_rng(self._seed)
        self._draws = torch.Generator().manual_seed(self._seed)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self._seed)
            self._network = self._network_for(task)
        self._optimizer = Soap(self._network.parameters(), 0.0)
        self._cells = [self._frames() for _ in range(_CELLS)]

    def learn_round(self) -> None:
        self._optimizer.zero_grad()
        for index in self._rng.choice(_CELLS, _CELLS_A_ROUND, replace=False):
            self.steps += next(self._cells[index])
        rate = (self.recipe.learning_rate or 1e-3) * (1 - self.recipe.decay * self.progress)
        self._optimizer.param_groups[0]["lr"] = rate * min(self.progress / _WARM_UP, 1)
        self._optimizer.step()
        if not self._network.of_packet.weight.isfinite().all():
            raise InputError("Training has diverged. Try a smaller learning_rate.")

    def _network_for(self, task: Task) -> Auction:
        layout, recipe = task.layout, self.recipe
        return Auction(Architecture(layout.names, recipe.width, recipe.depth, layout.axes))

    def _frames(self) -> Iterator[int]:
        """Leaves the gradients of one frame after another. Yields the steps that each took."""
        while True:
            cell = self._cell()
            with torch.random.fork_rng(devices=[]):
                network = self._network_for(cell)  # the same weights, for this cell's deadlines
            network.load_state_dict(self._network.state_dict(keep_vars=True), assign=True)
            count = max(1, round(self.recipe.n_envs * (8 / cell.n_users) ** 0.7))
            env = CellVectorEnv(cell, count)
            seed = Purpose.TRAINING.seed(0, int(self._rng.integers(2**62)))
            seen = torch.from_numpy(env.reset(seed=seed)[0])
            with torch.no_grad():
                frame = network.bidding(seen)
            for _ in range(cell.frames - 1):
                with torch.no_grad():
                    after = torch.from_numpy(env.step(network.action(frame).numpy())[0])
                    following = network.bidding(after)
                self._learn(network, frame, following)
                frame = following
                yield count

    def _cell(self) -> Task:
        """A random one, but for the keywords that were given."""
        task, given = self.task, dict(self.task.keywords)
        assert isinstance(task, Deadline)
        if any(np.ndim(value) for value in given.values()) or given.get("n_users"):
            given |= {name: getattr(task, name) for name in ("packet_users", "full_buffer_users")}
        if task.arrivals is not None:
            given |= {name: task.defaults[name] for name in ("arrival", "traffic")}
        frames = {"frames": int(self._rng.integers(*_FRAMES))}
        return task.changed(**self._mix.draw(self._rng, **given) | frames)

    def _learn(self, network: Auction, frame: Bidding, following: Bidding) -> None:
        where = ((frame.lots.packets > 0) & (frame.lots.left > 0)).nonzero(as_tuple=True)
        if not len(where[0]):
            return
        lots = Lots(*(values[where][:, None] for values in frame.lots))
        # Half are asked about with less of them left, as they would be after a part is sent.
        part = (2 * torch.rand(lots.rest.shape, generator=self._draws)).clamp(1e-3, 1)
        lots = lots._replace(rest=lots.rest * part)
        with torch.no_grad():
            targets = _targets(network, following, where[0], where[1], lots)
        targets *= 1 - 1 / self.task.frames  # the end is not seen coming, so any frame may be last
        users = frame.users._replace(hidden=network.hidden(frame.inputs))
        logits = network.logits(Users(*(one[where[:2]] for one in users)), lots)
        loss = nn.functional.binary_cross_entropy_with_logits(logits, targets, reduction="sum")
        (loss / (len(logits) + 64)).backward()

    def _acting_layers(self) -> nn.Sequential:
        return nn.Sequential(self._network)

    def _tensors(self) -> dict[str, Tensor]:
        return dict(self._network.state_dict())

    def _optimizers(self) -> dict[str, torch.optim.Optimizer]:
        return {"optimizer": self._optimizer}


def _targets(network: Auction, frame: Bidding, envs: Tensor, owners: Tensor, lots: Lots) -> Tensor:
    """The part of their worth that packets of the frame before make of `frame`, `[packets, 1]`."""
    users = Users(*(one[envs, owners] for one in frame.users))
    lots = lots._replace(left=lots.left - 1)
    offers, asked = frame.offers()
    offers, order = offers.sort(1, descending=True)
    spare, asked = frame.earning.amax(1, keepdim=True)[envs], asked.clamp(max=1)[envs]
    # A packet that did wait is among the bidders, and does not compete with itself.
    count = frame.wanted.shape[2]
    own = owners[:, None] * count + torch.arange(count)
    asked.scatter_(1, own, asked.gather(1, own) * (frame.lots.left[envs, owners] != lots.left))
    offers, asked = offers[envs], asked.gather(1, order[envs])
    before = asked.cumsum(1) - asked

    def granted(room: Tensor | float) -> Tensor:
        return torch.minimum((room - before).clamp(min=0), asked)

    now = granted(1.0)
    cheap = (now * (offers <= spare)).sum(1, keepdim=True)
    best = network.kept(users, lots)
    for room in (cheap, torch.ones(())):
        time = torch.minimum(lots.rest * users.need, room)
        cost = (offers * (now - granted(1 - time))).sum(1, keepdim=True)
        best = best.maximum(network.after(users, lots, time) - cost / users.worth)
    return best.clamp(0, 1)
