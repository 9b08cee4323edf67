"""Mehrotra's predictor and corrector on a smooth utility. Kinks can keep it from converging."""

import numpy as np

from taur_baselines.numerics.mehrotra import to_boundary
from taur_baselines.tasks.ofdma.solver.newton import Newton, Point, follow
from taur_baselines.tasks.ofdma.solver.problem import Problem
from taur_gym.support.arrays import Floats

_MAX_STEPS = 40
_SPREAD = 0.1
_ROUGH_STEPS = 5
_NUDGE = 1e-3


def solve_smooth(problem: Problem) -> tuple[Floats, Floats]:
    """Shares and prices that are optimal, if all goes well: the caller judges them.

    The first steps need few digits, so they are taken in single precision at half the cost.
    """
    rough = problem.mapped(lambda array: array.astype(np.float32))
    point = _start(rough)
    for _ in range(_ROUGH_STEPS):
        point, gap = _move(rough, point)
    shares, slack, prices = (array.astype(np.float64) for array in point[:3])
    bids = prices[:, None] * problem.yields
    slack += bids
    np.subtract(slack.max(axis=0) * (1 + 1e-7), bids, out=slack)
    point = _completed(problem, shares, slack, prices)
    if (lost := ~np.isfinite(gap)).any():
        point = tuple(np.where(lost, *pair) for pair in zip(_start(problem), point, strict=True))
    return follow(problem, point, _move, _MAX_STEPS)


def _start(problem: Problem) -> Point:
    """Shares that lean to the users for whom a sub-band is good, and prices that go with them."""
    shares = np.square(np.square(problem.yields)) + 1e-30
    shares *= (1 - _SPREAD) / shares.sum(axis=0)
    shares += _SPREAD / len(shares)
    prices = problem.marginal(problem.fill(shares))
    bids = prices[:, None] * problem.yields
    top = bids.max(axis=0)
    return _completed(problem, shares, top + _SPREAD * top.mean(axis=0) - bids, prices)


def _completed(problem: Problem, shares: Floats, slack: Floats, prices: Floats) -> Point:
    """The point, with the fills, marginal values and slackness that the next step needs."""
    fill, slackness = problem.fill(shares), np.einsum("ubf,ubf->f", shares, slack)
    return shares, slack, prices, fill, problem.marginal(fill), slackness


def _move(problem: Problem, point: Point) -> tuple[Point, Floats]:
    """A step on which `price / marginal(fill) = 1` is linearised: for the log utility, a product
    like those of complementarity. It is `Pairs.step` in place, with fewer passes over memory."""
    shares, slack, prices, fill, marginal, slackness = point
    nudge = _NUDGE * fill
    bend = np.fmax((marginal / problem.marginal(fill + nudge) - 1) / nudge, 1e-9)
    dead = problem.ceiling == 0
    prices[dead] = 1.0  # any price will do for a user who bids nothing
    give = np.where(dead, 1.0, 1 / (prices * bend))
    wanted = fill + (marginal - prices) * give * ~dead
    newton = Newton(problem.yields, shares, slack, give)

    # The predictor aims at no slackness. It changes each share by the part −1 − `rise`.
    d_prices, rise = newton.step(wanted, np.full(shares.shape[1:], -1.0, shares.dtype))
    rise /= slack
    steepest = np.maximum(-rise.min(axis=(0, 1)), 1 + rise.max(axis=(0, 1)))
    length = to_boundary(np.maximum(steepest, -(d_prices / prices).min(axis=0)))
    d_fill = wanted - give * d_prices - fill
    left = 1 - length - length**2 * (d_prices * d_fill).sum(axis=0) / slackness
    wanted -= d_prices * d_fill / prices

    aimed = rise + 1
    aimed *= rise
    aimed *= shares
    least = 1e3 * np.finfo(fill.dtype).eps * (prices * fill).sum(axis=0)  # above the rounding
    target = np.maximum(left**3 * slackness, least)
    aimed += np.divide(target / shares[..., 0].size, slack, out=rise)
    d_prices, d_slack = newton.step(wanted - problem.fill(aimed), aimed.sum(axis=0) - 1)
    rise = np.divide(d_slack, slack, out=rise)
    growth = np.divide(aimed, shares, out=aimed)
    growth -= rise
    steepest = np.maximum(-rise.min(axis=(0, 1)), 1 - growth.min(axis=(0, 1)))
    steepest = np.maximum(steepest, -(d_prices / prices).min(axis=0))
    length = to_boundary(steepest, caution=1 - np.clip(0.2 * left, 1e-4, 1e-2))
    growth *= length
    growth += 1 - length
    shares *= growth
    d_slack *= length
    slack += d_slack
    prices += length * d_prices

    point = _completed(problem, shares, slack, prices)
    marginal, slackness = point[4:]
    mismatch = np.abs(marginal - prices) * ~dead
    return point, slackness + (mismatch * np.minimum(mismatch * give, 1.0)).sum(axis=0)
