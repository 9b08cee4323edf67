"""What the solver's two interior-point methods share: the Newton system, and the loop around it.

At prices μ for the users' fills, a sub-band's price is at least every user's bid `μ·yield`, and
`slack` is what a bid lacks. The optimum is where `shares·slack = 0`, and where each user's fill is
what it would buy at its price. Each method models that demand in its own way.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from taur_baselines.numerics.interior_point import DIAGONAL_BOOST
from taur_baselines.tasks.ofdma.solver.problem import AIM, Problem
from taur_gym.support.arrays import Floats

Point: TypeAlias = tuple[Floats, ...]
"""Shares, slack, prices, and whatever else a method needs. Frames lie along every last axis."""
Move: TypeAlias = Callable[[Problem, Point], tuple[Point, Floats]]
"""From a point to the next, and an estimate of each frame's gap there."""

_LAPACK_SIZE, _LAPACK_FRAMES = 24, 48
"""Larger systems, or fewer frames, are solved faster one by one."""


def follow(problem: Problem, point: Point, move: Move, steps: int) -> tuple[Floats, Floats]:
    """The shares and prices at which each frame arrives, or stands after `steps` moves."""
    shares, prices = np.empty_like(point[0]), np.empty_like(point[2])
    frames = np.arange(prices.shape[-1])
    aim = AIM * problem.scale(problem.fill(point[0]))
    moving = np.ones(len(frames), bool)
    for left in reversed(range(steps)):
        point, gap = move(problem, point)
        arrived = np.flatnonzero(moving & ~((gap > aim) & (left > 0)))
        shares[..., frames[arrived]] = point[0].take(arrived, axis=-1)
        prices[..., frames[arrived]] = point[2].take(arrived, axis=-1)
        moving[arrived] = False
        if not moving.any():
            break
        if moving.mean() < 0.8:  # worth the copying
            rest = np.flatnonzero(moving)
            problem, point = problem.part(rest), tuple(part.take(rest, axis=-1) for part in point)
            frames, aim, moving = frames[rest], aim[rest], moving[rest]
    return shares, prices


class Newton:
    """The conditions of the sub-bands, linearised, with demand that falls by `give` per price.

    Eliminating the shares leaves an equation for each user and each sub-band. The more numerous
    kind is eliminated too, which its diagonal block makes cheap.
    """

    def __init__(self, yields: Floats, shares: Floats, slack: Floats, give: Floats) -> None:
        self._yields = yields
        ratio = shares / slack
        of_bands = ratio.sum(axis=0)
        links = np.multiply(ratio, yields, out=ratio)
        of_users = np.einsum("ubf,ubf->uf", links, yields) + give
        self._by_users = len(of_users) <= len(of_bands)
        if self._by_users:
            self._solve = _bipartite_solver(of_users, of_bands, links)
        else:
            self._solve = _bipartite_solver(of_bands, of_users, links.swapaxes(0, 1))

    def step(self, shortage: Floats, excess: Floats) -> tuple[Floats, Floats]:
        """The changes of the prices and of `slack` that clear both markets.

        Shares answer by `−shares·Δslack/slack`. Before they do, each user lacks `shortage` of the
        fill that it asks for, and each sub-band's shares exceed 1 by `excess`.
        """
        if self._by_users:
            of_users, of_bands = self._solve(shortage, excess)
        else:
            of_bands, of_users = self._solve(excess, shortage)
        slack = self._yields * -of_users[:, None]
        slack += of_bands
        return of_users, slack


def _bipartite_solver(
    kept: Floats, eliminated: Floats, links: Floats
) -> Callable[[Floats, Floats], tuple[Floats, Floats]]:
    """A solver for the matrix `[[diag(kept), −links], [−linksᵀ, diag(eliminated)]]`."""
    portion = links * (1 / eliminated)
    size, frames = kept.shape
    one_by_one = size > _LAPACK_SIZE or frames < _LAPACK_FRAMES
    solve = (_by_lapack if one_by_one else _across_frames)(DIAGONAL_BOOST * kept, links, portion)

    def solve_both(first: Floats, second: Floats) -> tuple[Floats, Floats]:
        found = solve(first + np.einsum("kef,ef->kf", portion, second))
        return found, second / eliminated + np.einsum("kef,kf->ef", portion, found)

    return solve_both


def _by_lapack(diagonal: Floats, left: Floats, right: Floats) -> Callable[[Floats], Floats]:
    """A solver for each frame's `diag(diagonal) − left·rightᵀ`."""
    matrix = -(left.transpose(2, 0, 1).copy() @ right.transpose(2, 1, 0).copy())
    np.einsum("fkk->kf", matrix)[:] += diagonal

    def solve(values: Floats) -> Floats:
        try:
            return np.asarray(np.linalg.solve(matrix, values.T[..., None])[..., 0].T, values.dtype)
        except np.linalg.LinAlgError:  # this marks the singular frames with NaN
            return _across_frames(diagonal, left, right)(values)

    return solve


def _across_frames(diagonal: Floats, left: Floats, right: Floats) -> Callable[[Floats], Floats]:
    """The same by Cholesky's method on all frames at once, which spares a call for each."""
    size = len(diagonal)
    lower = np.empty((size, *diagonal.shape), diagonal.dtype)
    for k in range(size):
        column = np.einsum("jef,ef->jf", left[k:], right[k])
        column += np.einsum("jif,if->jf", lower[k:, :k], lower[k, :k])
        pivot = np.sqrt(diagonal[k] - column[0])
        np.divide(column, -pivot, out=lower[k:, k])
        lower[k, k] = pivot

    def solve(values: Floats) -> Floats:
        for k in range(size):
            values[k] /= lower[k, k]
            values[k + 1 :] -= lower[k + 1 :, k] * values[k]
        for k in reversed(range(size)):
            values[k] /= lower[k, k]
            values[:k] -= lower[k, :k] * values[k]
        return values

    return solve
