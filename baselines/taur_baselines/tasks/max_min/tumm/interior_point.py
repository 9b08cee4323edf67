"""Max-min time sharing for smooth utilities, by a primal-dual interior-point method."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from taur_baselines.numerics.frame_objective import TINY, FrameObjective
from taur_gym.support.arrays import Bools, Floats

_MAX_STEPS = 120
_LEAST_SLACKNESS = 2e-10
"""Any lower, and the Newton system would lose the digits that the other conditions still need."""
_NUDGE = 1e-4


class _Point(NamedTuple):
    """The variables that stay positive, or a step in them. Each pair's product goes to 0."""

    shares: Floats
    shortfall: Floats
    """How far a user's weighted marginal utility lies below its frame's price of time."""
    weights: Floats
    lead: Floats
    """How far a user's mean utility lies above the common level."""

    def slackness(self) -> float:
        """The duality gap of this point, if it meets the other optimality conditions."""
        in_frames = np.vdot(self.shares, self.shortfall) / len(self.shares)
        return float(in_frames + self.weights @ self.lead)

    def moved(self, step: "_Point", caution: float) -> "_Point":
        """The point after a whole step, or after `caution` of the way to the nearest zero."""
        steepest = max(-(change / now).min() for now, change in zip(self, step, strict=True))
        length = caution / max(steepest, caution)
        return _Point(*(now + length * change for now, change in zip(self, step, strict=True)))


def interior_steps(objective: FrameObjective, reachable: Bools) -> Iterator[tuple[Floats, Floats]]:
    """Shares and weights that approach the max-min optimum of the reachable users.

    It takes Mehrotra's predictor-corrector steps, and yields only once they are close. Kinks in the
    utility can keep it from converging: the caller judges the results.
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
    point = _Point(shares, shortfall, weights, gain / (users * weights))
    for _ in range(_MAX_STEPS):
        utilities, slope = means(point.shares), marginal(point.shares)
        slackness = point.slackness()
        level = point.weights @ utilities
        gain, unfairness = level - idle.min(), level - utilities.min()
        if not 0 < slackness < np.inf:
            return
        if slackness + unfairness < 1e-8 * gain:
            yield (
                widened(point.shares / point.shares.sum(axis=1, keepdims=True)),
                widened(point.weights),
            )
        bend = (slope - marginal(point.shares * (1 + _NUDGE))) / (point.shares * _NUDGE)
        try:
            newton = _Newton(point, utilities, slope, np.maximum(bend, 0.0))
            probe = newton.step(0.0, 0.0)
            centring = max((point.moved(probe, 1.0).slackness() / slackness) ** 3, 1e-3)
            target = max(centring * slackness, _LEAST_SLACKNESS * gain) / (2 * users)
            step = newton.step(
                target - probe.shares * probe.shortfall, target - probe.weights * probe.lead
            )
        except np.linalg.LinAlgError:
            return
        point = point.moved(step, 0.99)


class _Newton:
    """The optimality conditions, linearised at a point.

    Frames are coupled only through the weights, so eliminating the shares frame by frame leaves
    one equation for each user.
    """

    def __init__(self, point: _Point, utilities: Floats, slope: Floats, bend: Floats) -> None:
        self.point, self.slope = point, slope
        self.excess = utilities - point.weights @ utilities
        self.give = 1 / (point.weights * bend + point.shortfall / point.shares)
        self.portion = self.give / np.einsum("fu->f", self.give)[:, None]
        self.worth = self._centred(point.weights * slope)
        pull = self.give * slope
        response = -(pull.T @ (self.portion * slope))
        np.fill_diagonal(response, np.einsum("fu,fu->u", pull * slope, 1 - self.portion))
        users = len(response)
        response = response / len(slope) + np.diag(point.lead / point.weights)
        self.scale = np.diag(response) ** -0.5
        self.system = np.zeros((users + 1, users + 1))
        self.system[:-1, :-1] = response * self.scale * self.scale[:, None]
        self.system[-1, :-1] = self.system[:-1, -1] = self.scale / self.scale.max()

    def step(self, share_target: Floats | float, weight_target: Floats | float) -> _Point:
        """The step to where `shares·shortfall` and `weights·lead` reach these targets."""
        shares, shortfall, weights, lead = self.point
        push = self.worth + share_target / shares
        gained = np.einsum("fu,fu->u", self.slope, self._shift(push)) / len(shares)
        wanted = (weight_target / weights - self.excess - gained) * self.scale
        d_weights = np.linalg.solve(self.system, np.append(wanted, 0.0))[:-1] * self.scale
        d_shares = self._shift(push + self.slope * d_weights)
        return _Point(
            d_shares,
            (share_target - shortfall * d_shares) / shares - shortfall,
            d_weights,
            (weight_target - lead * d_weights) / weights - lead,
        )

    def _shift(self, push: Floats) -> Floats:
        """How shares give way to `push` while each frame stays full."""
        return self.give * self._centred(self._centred(push))  # twice, to remove the rounding

    def _centred(self, push: Floats) -> Floats:
        return push - np.einsum("fu,fu->f", self.portion, push)[:, None]
