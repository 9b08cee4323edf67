"""Network utility maximisation (NUM): by Newton's method, or else on the utility's chords."""

from collections.abc import Iterator

import numpy as np

from taur_baselines.numerics.duality import Certificate, best_rate
from taur_baselines.numerics.interior_point import Iterate, NumProblem, Slopes, central_path
from taur_gym.support.arrays import Floats
from taur_gym.utility import Utility

TOLERANCE = 1e-6
AIM = 1e-9
"""A path is followed until the gap meets this tolerance, or stops shrinking."""
MAX_ROUNDS = 12
MAX_CHORD_VALUES = 2**19
"""Frames times users for which chords are tried. They take up to 20 times the memory."""

_OFFSETS = 4.0 ** np.arange(-5, 2)
_COST_FACTORS = np.exp(np.concatenate([[-60.0, 0.0], -_OFFSETS, _OFFSETS]))[:, None, None]
_RATE_FACTORS = np.array([1 - 1e-4, 1, 1 + 1e-4])[:, None, None]


def solve_num(problem: NumProblem, utility: Utility, unit: float = 1.0) -> Certificate:
    """The optimum, certified to `TOLERANCE` of `unit` and of itself. Turn numpy's warnings off.

    Newton's method on the utility itself nearly always suffices. Kinks and extreme curvature defeat
    it; then the utility gives way to its chords, laid anew in each round about the best point.
    """
    best = Certificate(problem, utility, unit)
    best.offer_schedule(problem.play(problem.plain_rates, problem.rate_cost(best.prices)))
    worth = float(utility(problem.plain_rates).sum()) / best.frames - best.idle
    if worth > 0:
        for segments, slopes in _models(best):
            _follow(best, central_path(problem, segments, slopes, worth), worth)
            if best.meets(TOLERANCE):
                break
    best.require(TOLERANCE)
    return best


def _follow(best: Certificate, path: Iterator[Iterate], worth: float) -> None:
    """Offer the late points of a path, until the aim is met or nothing more is to be had."""
    slope_at_zero = best.utility.derivative(np.zeros_like(best.problem.plain_rates))

    def offer(point: Iterate) -> None:
        # An interior point still gives a trickle to users whose first bit is not worth its cost.
        loss = 1 - slope_at_zero / point.rate_cost.cost[0]
        rates = np.where(loss * best.problem.ceilings[0] > point.rates, 0.0, point.rates)
        best.offer_schedule(best.problem.play(rates, point.rate_cost, point.others))
        best.offer_prices(point.prices, point.rate_cost)

    point, gaps = None, [np.inf] * 4
    for point in path:
        slack = point.slack / best.frames
        if slack < max(AIM * min(worth, best.unit), 1e-12 * worth):
            offer(point)
            if best.meets(AIM) or not best.gap < 0.9 * gaps[-4]:
                return
            gaps.append(best.gap)
    if point is not None:
        offer(point)


def _models(best: Certificate) -> Iterator[tuple[Floats, Slopes]]:
    """The utility as it is, and then ever better piecewise linear stand-ins."""
    utility, ceiling = best.utility, best.problem.ceilings[:1]

    def smooth(filled: Floats) -> tuple[Floats, Floats]:
        rates = np.maximum(ceiling[0] * filled[0], 1e-300)
        slope = utility.derivative(rates)
        drop = np.maximum(slope - utility.derivative(rates * (1 + 1e-5)), 0)
        return ceiling * slope, ceiling * drop / (1e-5 * filled)

    yield ceiling, smooth
    for _ in range(MAX_ROUNDS if ceiling.size <= MAX_CHORD_VALUES else 0):
        yield _chords(best)


def _chords(best: Certificate) -> tuple[Floats, Slopes]:
    """Chords with knots near the best rates, and at the rates wanted near the best costs.

    A kink is what a user wants over a whole range of costs, so it becomes a knot.
    """
    utility, ceiling = best.utility, best.problem.ceilings[:1]
    wanted = best_rate(
        utility, best.problem.rate_cost(best.prices).cost[0] * _COST_FACTORS, ceiling
    )
    played = np.minimum(best.schedule[0] * _RATE_FACTORS, ceiling)
    knots = np.sort(np.concatenate([0 * ceiling, wanted, played, ceiling]), axis=0)
    repeated = np.diff(knots, axis=0) <= 1e-12 * knots[1:] + 1e-15 * ceiling
    knots[1:] = np.sort(np.where(repeated, ceiling, knots[1:]), axis=0)
    knots = knots[: 1 + (~repeated).sum(axis=0).max()]
    rises = np.diff(utility(knots), axis=0)
    return np.diff(knots, axis=0), lambda _: (rises, np.zeros(1))
