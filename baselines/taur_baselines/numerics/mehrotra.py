"""Mehrotra's predictor and corrector. A solver brings its start, Newton system and end."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from taur_gym.support.arrays import Floats

Newton = Callable[..., Sequence[Floats]]
Step = tuple[Sequence[Floats], Sequence[Floats]]


class Pairs(NamedTuple):
    """Positive variables whose products `x[k]·z[k]` go to 0. Free ones may follow in `x`."""

    x: Sequence[Floats]
    z: Sequence[Floats]
    weights: Sequence[float]
    """What each pair's products count for in the duality gap."""
    by_frame: bool = False
    """Whether the pairs have three axes, along the last of which lie separate problems."""

    def slackness(self) -> Any:
        """The duality gap, if the other optimality conditions are met."""
        dot: Any = partial(np.einsum, "abf,abf->f") if self.by_frame else np.vdot
        return sum(w * dot(self.x[k], self.z[k]) for k, w in enumerate(self.weights))

    def step(self, newton: Newton, least: float = 0, damped: bool = False) -> tuple[Step, Any]:
        """The next step and its length, towards a slackness of no less than `least`.

        `newton` takes `target / x` for each pair, and gives the steps in `x` that bring the
        products to those targets. `damped` trusts the predictor only as far as it could go.
        """
        probe, length = self._towards(newton, [np.zeros_like(z) for z in self.z], 1.0)
        now, count = self.slackness(), np.dot(self.weights, [z.size for z in self.z])
        centring = np.maximum((self.moved(probe, length).slackness() / now) ** 3, 1e-3)
        target = np.maximum(centring * now, least) * np.size(now) / count
        errors = (length * dx * dz if damped else dx * dz for dx, dz in zip(*probe, strict=False))
        pulls = [(target - error) / x for error, x in zip(errors, self.x, strict=False)]
        return self._towards(newton, pulls, 0.99)

    def moved(self, step: Step, length: Any) -> "Pairs":
        """The point after `length` of `step`."""
        sides = zip((self.x, self.z), step, strict=True)
        x, z = ([now + length * d for now, d in zip(*side, strict=True)] for side in sides)
        return self._replace(x=x, z=z)

    def _towards(self, newton: Newton, pulls: list[Floats], caution: float) -> tuple[Step, Any]:
        dx, axes = newton(*pulls), (0, 1) if self.by_frame else None
        rises = [dx[k] / self.x[k] for k in range(len(pulls))]
        dz = [pull - z * (1 + rise) for pull, z, rise in zip(pulls, self.z, rises, strict=True)]
        falls = [rise.min(axes) for rise in (*rises, *map(np.divide, dz, self.z))]
        return (dx, dz), to_boundary(-np.min(falls, axis=0), caution)


def to_boundary(steepest: Any, caution: Any = 1.0) -> Any:
    """A length of 1, or `caution` of the way to 0 if a whole step takes `steepest` of a value."""
    return caution / np.maximum(steepest, caution)
