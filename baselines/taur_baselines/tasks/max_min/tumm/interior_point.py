"""Max-min time sharing for smooth utilities, by a primal-dual interior-point method."""

from collections.abc import Iterator

import numpy as np

from taur_baselines.numerics.frame_objective import TINY, FrameObjective
from taur_baselines.numerics.mehrotra import Pairs
from taur_gym.support.arrays import Bools, Floats

_MAX_STEPS = 120
_LEAST_SLACKNESS = 2e-10
"""Any lower, and the Newton system would lose the digits that the other conditions still need."""
_NUDGE = 1e-4


def interior_steps(objective: FrameObjective, reachable: Bools) -> Iterator[tuple[Floats, Floats]]:
    """Shares and weights that approach the max-min optimum of the reachable users.

    It takes Mehrotra's predictor-corrector steps, and yields only once they are close. Kinks in the
    utility can keep it from converging: the caller judges the results.

    A share's partner is its `shortfall`, how far its weighted marginal utility lies below the
    frame's price of time. A weight's is its user's `lead` in mean utility over the common level.
    """
    frames, users = len(objective.capacity), int(reachable.sum())
    columns = slice(None) if reachable.all() else reachable

    def widened(values: Floats) -> Floats:
        full = np.zeros((*values.shape[:-1], reachable.size))
        full[..., columns] = values
        return full

    def means(shares: Floats) -> Floats:
        return np.einsum("fu->u", objective.value(widened(shares)))[columns] / frames

    def marginal(shares: Floats) -> Floats:
        return objective.marginal(widened(shares))[:, columns]

    shares = np.full((frames, users), 1 / users)
    idle, utilities = means(0 * shares), means(shares)
    weights = 1 / (utilities - idle.min() + TINY)
    weights /= weights.sum()
    gain = weights @ utilities - idle.min()
    worth = weights * marginal(shares)
    shortfall = worth.max(axis=1, keepdims=True) - worth + gain
    point = Pairs((shares, weights), (shortfall, gain / (users * weights)), (1 / frames, 1))
    for _ in range(_MAX_STEPS):
        (shares, weights), slackness = point.x, point.slackness()
        utilities, slope = means(shares), marginal(shares)
        level = weights @ utilities
        gain, unfairness = level - idle.min(), level - utilities.min()
        if not 0 < slackness < np.inf:
            return
        if slackness + unfairness < 1e-8 * gain:
            yield widened(shares / shares.sum(axis=1, keepdims=True)), widened(weights)
        bend = (slope - marginal(shares * (1 + _NUDGE))) / (shares * _NUDGE)
        newton = _Newton(point, utilities, slope, np.maximum(bend, 0.0))
        try:
            point = point.moved(*point.step(newton.step, _LEAST_SLACKNESS * gain))
        except np.linalg.LinAlgError:
            return


class _Newton:
    """The optimality conditions, linearised at a point.

    Frames are coupled only through the weights, so eliminating the shares frame by frame leaves
    one equation for each user.
    """

    def __init__(self, point: Pairs, utilities: Floats, slope: Floats, bend: Floats) -> None:
        (shares, weights), (shortfall, lead) = point.x, point.z
        self.slope, self.excess = slope, utilities - weights @ utilities
        self.give = 1 / (weights * bend + shortfall / shares)
        self.portion = self.give / np.einsum("fu->f", self.give)[:, None]
        self.worth = self._centred(weights * slope)
        pull = self.give * slope
        response = -(pull.T @ (self.portion * slope))
        np.fill_diagonal(response, np.einsum("fu,fu->u", pull * slope, 1 - self.portion))
        users = len(response)
        response = response / len(slope) + np.diag(lead / weights)
        self.scale = np.diag(response) ** -0.5
        self.system = np.zeros((users + 1, users + 1))
        self.system[:-1, :-1] = response * self.scale * self.scale[:, None]
        self.system[-1, :-1] = self.system[:-1, -1] = self.scale / self.scale.max()

    def step(self, share_pull: Floats, weight_pull: Floats) -> tuple[Floats, Floats]:
        """The changes of the shares and weights."""
        push = self.worth + share_pull
        gained = np.einsum("fu,fu->u", self.slope, self._shift(push)) / len(push)
        wanted = (weight_pull - self.excess - gained) * self.scale
        d_weights = np.linalg.solve(self.system, np.append(wanted, 0.0))[:-1] * self.scale
        return self._shift(push + self.slope * d_weights), d_weights

    def _shift(self, push: Floats) -> Floats:
        """How shares give way to `push` while each frame stays full."""
        return self.give * self._centred(self._centred(push))  # twice, to remove the rounding

    def _centred(self, push: Floats) -> Floats:
        return push - np.einsum("fu,fu->f", self.portion, push)[:, None]
