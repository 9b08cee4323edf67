"""A hindsight problem that is charged for its foresight, and so bounds causal policies closely.

This is the information relaxation of Brown, Smith and Sun. A schedule that knows the episode pays,
in each frame and for each user, `V(b, c) − W(q)`: how much better the frame turned out than could
be expected from the backlog q before it. A causal policy pays nothing on average, so it cannot
expect more than the best such schedule earns. A price for each frame's time then bounds that best
by a sum over users, each a deterministic program on the lattice.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from taur_baselines.tasks.queued.solver.lattice import Lattice, best_steps, running_sum, user_bounds
from taur_baselines.tasks.queued.solver.priced import TINY
from taur_gym.support.arrays import Floats

_MOMENTUM, _STRIDE = 0.3, 0.3

Steps = tuple[Floats, Floats]


class Relaxation:
    """Capacities and arrivals are `[frames, episodes, users]`, and prices `[frames, episodes]`.

    V and W are those of the constant `price`.
    """

    def __init__(self, lattice: Lattice, price: float) -> None:
        self.lattice, self.price, self._users = lattice, price, user_bounds(lattice, price)

    def unseen(self) -> float:
        """The bound on an episode's utility at the constant price, which needs no episode."""
        frames = self.lattice.cell.frames
        return frames * self.price + sum(user.value(frames)[0] for user in self._users)

    def luck(self, capacity: Floats, arrivals: Floats, backlog: Floats) -> float:
        """The users' summed `UserBound.luck` in one episode, from arrays `[frames, users]`."""
        each = zip(self._users, capacity.T, arrivals.T, backlog.T, strict=True)
        return sum(user.luck(*own) for user, *own in each)

    def bound(self, capacity: Floats, arrivals: Floats, prices: Floats) -> Floats:
        """A figure for each episode, whose expectation is a bound at any `prices` from 0 up."""
        return self._backwards(capacity, arrivals, prices, self._charges(capacity))

    def low_prices(self, capacity: Floats, arrivals: Floats, scale: float, rounds: int) -> Floats:
        """Prices that make `bound` low, by subgradient steps in proportion to `scale`."""
        charges = list(self._charges(capacity))
        prices = best = np.full(capacity.shape[:2], self.price)
        lowest, move = np.full(capacity.shape[1], np.inf), np.zeros(prices.shape)
        for done in range(rounds):
            choices: list[Steps] = []
            total = self._backwards(capacity, arrivals, prices, charges, choices)
            best, lowest = np.where(total < lowest, prices, best), np.minimum(total, lowest)
            if done + 1 < rounds:
                excess = self._time_used(capacity, arrivals, choices[::-1]) - 1
                move = _MOMENTUM * move + _STRIDE * scale * (1 - done / rounds) * excess
                prices = np.maximum(prices + move, 0)
        return best

    def _charges(self, capacity: Floats) -> Iterator[Steps]:
        """The steps of W and of V in each frame, from the last to the first."""
        lattice = self.lattice
        for frames_left, own in enumerate(capacity[::-1]):
            keeping = np.diff([user.value(frames_left) for user in self._users])
            sending = lattice.sending(lattice.utility, np.array(self.price), own, own)
            yield keeping, best_steps(sending, keeping)

    def _backwards(
        self,
        capacity: Floats,
        arrivals: Floats,
        prices: Floats,
        charges: Iterable[Steps],
        choices: list[Steps] | None = None,
    ) -> Floats:
        """`bound`. To `choices` it adds each frame's steps of sending, and the best steps."""
        lattice, nodes = self.lattice, np.arange(self.lattice.size + 1)
        value = np.zeros((*capacity.shape[1:], len(nodes)))  # of later frames, less their charges
        frames = zip(capacity[::-1], lattice.steps(arrivals)[::-1], prices[::-1], strict=True)
        for (own, arrived, price), (keeping, charged) in zip(frames, charges, strict=True):
            sending = lattice.sending(lattice.utility, price[:, None], own, own)
            steps = best_steps(sending, keeping + np.diff(value))
            value, some = running_sum(value[..., 0], steps - charged), arrived > 0
            waiting = np.minimum(nodes + arrived[some, None], lattice.size)
            value[some] = np.take_along_axis(value[some], waiting, axis=-1)
            if choices is not None:
                choices.append((sending, steps))
        return self.unseen() + (prices - self.price).sum(axis=0) + value[..., 0].sum(axis=1)

    def _time_used(self, capacity: Floats, arrivals: Floats, choices: list[Steps]) -> Floats:
        lattice, sent = self.lattice, np.zeros(capacity.shape, np.int64)
        backlog, arrived = np.zeros(capacity.shape[1:], np.int64), lattice.steps(arrivals)
        for frame, (sending, steps) in enumerate(choices):
            backlog = np.minimum(backlog + arrived[frame], lattice.size)
            least = np.take_along_axis(steps, backlog[..., None] - 1, axis=-1)
            sent[frame] = np.minimum((sending >= least).sum(axis=-1), backlog)
            backlog -= sent[frame]
        return np.minimum(sent * lattice.step / np.maximum(capacity, TINY), 1).sum(axis=-1)
