"""Learning `Queued-v0`."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from taur_agents.networks.shared import Architecture, SharedNetwork, ShareHead
from taur_agents.tasks.base import Training
from taur_agents.tasks.queued import inputs as inputs
from taur_agents.training.physics import StatefulPhysics, capped, shares_of
from taur_agents.training.shaping import Shaping
from taur_baselines.policies.base import Batch
from taur_gym.core.features import DEMAND, MEAN_SNR
from taur_gym.support.arrays import Bools, Floats, Info, sum_users
from taur_gym.tasks.queued import BACKLOG, BUFFER, LOAD, Queued


class BacklogValue(Shaping[Queued]):
    """Utility plus the value of the backlog that is left, fitted by least-squares TD."""

    DISCOUNT = 0.995
    _previous: tuple[Floats, Bools] | None = None

    def reward(self, before: Batch, info: Info, ended: Bools, leaders: slice) -> Floats:
        utility, basis = sum_users(info["utilities"]), self._basis(before, info["backlog"])
        size = basis.shape[1]
        if not self.learned:
            self.learned = {"matrix": np.zeros((size, size)), "vector": np.zeros(size)}
        if self._previous:
            earlier, continued = self._previous
            used = earlier * continued[:, None]
            self.learned["matrix"] *= 1 - self.rate
            self.learned["vector"] *= 1 - self.rate
            self.learned["matrix"] += used.T @ (earlier - self.DISCOUNT * basis[leaders])
            self.learned["vector"] += used.T @ utility[leaders]
        self._previous = basis[leaders], ~ended[leaders]
        matrix = self.learned["matrix"] + 1e-3 * np.eye(size)
        return utility + self.DISCOUNT * basis @ np.linalg.solve(matrix, self.learned["vector"])

    def _basis(self, before: Batch, backlog: Floats) -> Floats:
        """Sums over users of powers of the backlog, alone and times what sets users apart."""
        full = backlog / self.task.buffer
        root = np.sqrt(full)
        powers = [full, full * root, full * full, root]
        sums = [sum_users(power) for power in powers]
        for column in range(self.layout.features.index(MEAN_SNR.name), before.shape[-1]):
            trait = before[..., column] - before[..., column].mean(dtype=np.float64)
            sums += [sum_users(trait * power) for power in powers[:2]]
        return np.stack([np.ones(len(full)), sums[0] ** 2 / full.shape[1], *sums], axis=1)


class QueuedPhysics(StatefulPhysics):
    """The state is the backlog before a frame's arrivals."""

    window = 12

    def spans(self) -> list[slice]:
        return [slice(frame, frame + 1) for frame in range(self.frames)]

    def initial_state(self) -> Tensor:
        self.buffer = 10 ** self.setting(BUFFER)
        return torch.zeros_like(self.buffer)

    def features(self, span: slice, state: Tensor) -> dict[str, Tensor]:
        # At the optimum the policy's answer to the backlog adds nothing to a price. Before it,
        # that path lets a price feed on itself without bound.
        return {BACKLOG.name: self._waiting(span, state.detach()) / self.buffer}

    def serve(self, actions: Tensor, span: slice, state: Tensor) -> tuple[Tensor, Tensor]:
        waiting = self._waiting(span, state)
        offered = shares_of(actions[0]) * self.capacity[span.start]
        # Time to spare must go somewhere, so the shortest queue is not urged to take less.
        shortest = waiting == waiting.amin(1, keepdim=True)
        rates = offered.minimum(waiting).where(shortest, capped(offered, waiting))
        return self.utility(rates).sum(1), waiting - rates

    def usual_prices(self, state: Tensor, frame: int) -> Tensor:
        return 0.5 / (self.concavity + 10 ** self.setting(LOAD) + state / 4)

    def room(self) -> Tensor:
        """The gain from time sharing, and from spreading out what can be served."""
        served = (10 ** self.setting(LOAD)).minimum(self.typical.mean(0) / self.layout.n_users)
        return (super().room() + 0.3 * self.utility(served).sum(1)) / 2

    def _waiting(self, span: slice, state: Tensor) -> Tensor:
        return (state + self.drawn["arrivals"][span.start]).minimum(self.buffer)


class SmallShareHead(ShareHead):
    """Weights that never reach 0. Under a light load the best shares are a percent or less."""

    offset = 0.0


class QueuedNetwork(SharedNetwork):
    def __init__(self, shape: Architecture, blocks: int) -> None:
        super().__init__(shape, blocks)
        if DEMAND.name in shape.features:  # priorities past the clip tie, and share the frame
            self.share_head = self.plain_head
        elif LOAD in shape.features:  # it is meant for many loads
            self.share_head = SmallShareHead


class QueuedTraining(Training, of=Queued):
    network = QueuedNetwork
    physics = QueuedPhysics
    shaping = BacklogValue

    def recipe_files(self) -> list[Path]:
        files = super().recipe_files()
        if DEMAND in self.task.layout.columns:
            files.append(Path(__file__).with_name("priorities.toml"))
        return files
