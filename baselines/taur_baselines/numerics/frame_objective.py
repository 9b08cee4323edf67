"""What a share of a frame is worth to each user, and bounds on what a schedule leaves unearned."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from taur_baselines.numerics.solution import Solution
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import SolverError
from taur_gym.utility import Utility

TINY = 1e-290
_BLOCK = 2**15


@dataclass(frozen=True)
class FrameObjective:
    """The concave function `f(ρ) = w·U(ρ·c)` of each user in each frame.

    `capacity` and `weights` are `[frames, users]`. For an uncertain channel, `capacity` is
    `[nodes, frames, users]`, `weights` broadcasts to that and holds each node's probability, and f
    is the sum over nodes. Use it with numpy's warnings off.
    """

    capacity: Floats
    utility: Utility
    weights: Floats | None = None
    precision: float = 1e-13
    """How closely, in relative terms, a search locates shares and prices. A frame's gap may be 1e4
    times that part of the size of its utilities."""

    def value(self, shares: Floats) -> Floats:
        """f(shares), `[frames, users]`."""
        return self.weighted(self.utility(shares * self.capacity))

    def marginal(self, shares: Floats) -> Floats:
        """f′(shares), `[frames, users]`."""
        slope = self.capacity * self.utility.derivative(shares * self.capacity)
        if not np.isfinite(slope).all():  # U′(0) = ∞ is worth nothing without capacity or weight
            slope = np.where(self.capacity > 0, slope, 0.0)
            if self.weights is not None:
                slope = np.where(self.weights > 0, slope, 0.0)
        return self.weighted(slope)

    def weighted(self, terms: Floats) -> Floats:
        """`terms`, shaped like `capacity`, times the weights and summed over any nodes."""
        if self.weights is not None:
            terms = terms * self.weights
        return terms.sum(axis=0) if terms.ndim == 3 else terms

    def gap(self, shares: Floats, price: Floats | None = None) -> Floats:
        """For each frame, a bound on how much more than `shares` any schedule earns.

        Without `price` it is the gain along the tangents at `shares`, which vanishes at a smooth
        optimum. With any price of time λ, `[frames, 1]`, it is the duality gap
        `Σ max(f(x) − λx) − (f(ρ) − λρ)`. Tangents just left and right of ρ bound each maximum, so
        this one also vanishes at a kink.
        """
        if price is None:
            slope = self.marginal(shares)
            return np.einsum("fu,fu->f", shares, slope.max(axis=1, keepdims=True) - slope)
        margin = 200 * self.precision * shares
        left, right = shares - margin, shares + margin + 1e-19
        value = self.value(shares)
        at_left = self.value(left) - value - price * (left - shares)
        at_left += left * np.maximum(price - self.marginal(left), 0.0)
        at_right = self.value(right) - value - price * (right - shares)
        rise = self.marginal(right) - price
        at_right += np.maximum(rise * (1 - right), rise * (left - right))
        return np.maximum(np.maximum(at_left, at_right), 0.0).sum(axis=1)

    def certify(self, shares: Floats, price: Floats | None = None) -> tuple[Floats, Floats]:
        """Each frame's value and gap. Raises `SolverError` unless `shares` is optimal."""
        values, gap = self.value(shares), self.gap(shares, price)
        size = np.einsum("fu->f", np.abs(values)) + (0.0 if price is None else price[:, 0])
        feasible = shares.min() >= 0 and np.abs(np.einsum("fu->f", shares) - 1).max() < 1e-11
        optimal = size.max() < np.inf and (gap <= 1e4 * self.precision * size + 1e9 * TINY).all()
        if not (feasible and optimal):
            raise SolverError(
                f"Time sharing could not be certified (gap {gap.max():.3g}). Check that the "
                "utility is concave, that its derivative is exact, and that no input is extreme."
            )
        return np.einsum("fu->f", values), gap


def blocks(frames: int, values_per_frame: int) -> Iterator[slice]:
    """Runs of frames small enough to stay in the processor's cache."""
    length = max(1, _BLOCK // values_per_frame)
    return (slice(start, start + length) for start in range(0, frames, length))


def joined(parts: list[tuple[Floats, Floats, Floats]]) -> Solution:
    """The solution made of each block's shares, values by frame and gaps by frame."""
    shares, values, gaps = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Solution(shares, float(values.mean()), float(gaps.mean()))
