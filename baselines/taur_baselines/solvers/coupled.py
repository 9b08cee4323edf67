"""Solve a `Market` for any concave utility, and certify the result by weak duality."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from taur_baselines.solvers.interior import Iterate, Market, Quote, Slopes, central_path
from taur_baselines.solvers.roots import rate_at_slope
from taur_baselines.solvers.solution import SolverError
from taur_gym.arrays import Floats
from taur_gym.utility import Utility

TOLERANCE = 1e-6
AIM = 1e-2
"""The search goes on until the gap is this fraction of the tolerated one, or stops shrinking."""
MAX_ROUNDS = 12
MAX_SEGMENT_VALUES = 2**22
"""Segments times frames times users of a piecewise linear utility."""
_OFFSETS = 4.0 ** np.arange(-6, 2)
_SLOPE_FACTORS = np.exp(np.concatenate([[-60.0, 0.0], -_OFFSETS, _OFFSETS]))[:, None, None]


@dataclass
class Certificate:
    """The best feasible schedule and the best upper bound found so far, per frame."""

    market: Market
    utility: Utility
    value: float = -np.inf
    bound: float = np.inf
    schedule: tuple[Floats, ...] = ()
    """What `Market.play` returned."""
    prices: Floats = field(init=False)
    idle: Floats = field(init=False)
    """The utility of rate 0, `[frames, users]`."""

    def __post_init__(self) -> None:
        self.idle = self.utility(np.zeros_like(self.market.plain_rates))
        self.prices = self.market.opening_prices(1.0)

    def offer_schedule(self, schedule: tuple[Floats, ...]) -> None:
        """Keep a feasible schedule if it is the best."""
        value = float(self.utility(schedule[0]).sum()) / len(self.idle)
        if value > self.value:
            self.value, self.schedule = value, schedule

    def offer_prices(self, prices: Floats, quote: Quote) -> None:
        """Keep prices if their bound is the best.

        No schedule earns more than the value of the supply plus the best surplus on each good.
        """
        ceilings = self.market.ceilings
        surplus = _best_surplus(self.utility, quote.cost[0], ceilings[0]).sum()
        surplus += (ceilings[1:] * np.maximum(-quote.cost[1:], 0)).sum()
        bound = float(self.market.supply @ prices + surplus) / len(self.idle)
        if bound < self.bound:
            self.bound, self.prices = bound, prices

    @property
    def gap(self) -> float:
        """The distance between the bounds, with an allowance for rounding."""
        return max(self.bound - self.value, 0.0) + 1e-14 * self._magnitude()

    def meets(self, tolerance: float) -> bool:
        """Whether the gap is within `tolerance`, both as it is and relative to the utility gained.

        Where the utilities are too large for that, their size sets the scale.
        """
        gained = self.value - float(self.idle[0].sum())
        return self.gap <= tolerance * max(min(gained, 1.0), 1e-5 * self._magnitude(), 1e-200)

    def require(self, tolerance: float) -> None:
        """Raise `SolverError` unless the schedule is certified."""
        if not (self.schedule and self.meets(tolerance)):
            raise SolverError(f"The optimum is only known to lie in [{self.value}, {self.bound}].")
        if self.bound < self.value - 1e-11 * self._magnitude():
            raise SolverError(
                "A schedule beats the upper bound, so the utility is not concave or its derivative "
                "is wrong."
            )

    def _magnitude(self) -> float:
        return abs(self.value) + float(np.abs(self.idle[0]).sum())


def solve_market(market: Market, utility: Utility) -> Certificate:
    """The certified optimum. Call it with numpy's warnings off.

    Newton's method on the utility itself nearly always suffices. Kinks and extreme curvature defeat
    it; then the utility gives way to its chords, laid anew in each round about the best prices.
    """
    best = Certificate(market, utility)
    worth = float((utility(market.plain_rates) - best.idle).sum()) / len(best.idle)
    if not worth > 0:
        rates, quote = market.plain_rates, market.quote(best.prices)
        best.offer_schedule(market.play(rates, quote))
        best.offer_prices(best.prices * 1e-300, market.quote(best.prices * 1e-300))
    else:
        for segments, slopes in _models(best):
            _follow(best, central_path(market, segments, slopes, worth), worth)
            if best.meets(TOLERANCE):
                break
    best.require(TOLERANCE)
    return best


def _follow(best: Certificate, path: Iterator[Iterate], worth: float) -> None:
    """Offer the late points of a path, until the aim is met or nothing more is to be had."""
    frames = len(best.idle)
    for rates, prices, quote, slack in path:
        if slack / frames < AIM * TOLERANCE * min(worth, 1.0) or slack / frames < 1e-11 * worth:
            best.offer_schedule(best.market.play(rates, quote))
            best.offer_prices(prices, quote)
            if best.meets(AIM * TOLERANCE) or slack / frames < 1e-16 * worth:
                return
    best.offer_schedule(best.market.play(rates, quote))
    best.offer_prices(prices, quote)


def _models(best: Certificate) -> Iterator[tuple[Floats, Slopes]]:
    """The utility as it is, and then ever better piecewise linear stand-ins."""
    utility, ceiling = best.utility, best.market.ceilings[:1]

    def smooth(filled: Floats) -> tuple[Floats, Floats]:
        rates = np.maximum(ceiling[0] * filled[0], 1e-300)
        slope = utility.derivative(rates)
        drop = np.maximum(slope - utility.derivative(rates * (1 + 1e-5)), 0)
        return ceiling * slope, ceiling * drop / (1e-5 * filled)

    yield ceiling, smooth
    for _ in range(MAX_ROUNDS):
        if not best.schedule:
            return
        cost = best.market.quote(best.prices).cost[0]
        wanted = _best_rate(utility, cost * _SLOPE_FACTORS, ceiling)
        played = np.minimum(best.schedule[0], ceiling)
        knots = np.sort(np.concatenate([0 * ceiling, wanted, played, ceiling]), axis=0)
        widths, rises = np.diff(knots, axis=0), np.diff(utility(knots), axis=0)
        yield widths, lambda _, rises=rises: (rises, np.zeros(1))


def _best_rate(utility: Utility, cost: Floats, ceiling: Floats) -> Floats:
    """The r from 0 to `ceiling` that maximises `U(r) − cost·r`."""
    return np.minimum(rate_at_slope(utility, cost, float(ceiling.max())), ceiling)


def _best_surplus(utility: Utility, cost: Floats, ceiling: Floats) -> Floats:
    """An upper bound on `U(r) − cost·r` for r from 0 to `ceiling`.

    It rests on the tangents on either side of the best rate, so it holds however wrong that is.
    """
    rate = _best_rate(utility, cost, ceiling)
    low, high = rate * (1 - 1e-12), np.minimum(rate * (1 + 1e-12) + 1e-300, ceiling)
    rising = utility.derivative(high) - cost
    below = np.where(low > 0, np.maximum(cost - utility.derivative(low), 0) * low, 0)
    above = np.where(high > 0, np.maximum(rising * (ceiling - high), -rising * (high - low)), 0)
    return np.maximum(utility(low) - cost * low + below, utility(high) - cost * high + above)
