"""Time sharing on stale feedback: the best expected utility, given an old channel report."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taur_baselines.numerics.frame_objective import TINY, FrameObjective, blocks, joined
from taur_baselines.numerics.price_search import best_shares
from taur_baselines.numerics.solution import Solution, frames_by_users
from taur_baselines.numerics.ts import certified_ts, like_frames, ts_shares
from taur_baselines.numerics.water_filling import has_closed_form
from taur_gym.support import checks
from taur_gym.support.arrays import Floats, capacity_of
from taur_gym.utility import Utility, check_utility


class _Rule(NamedTuple):
    """A quadrature over the amplitude, and how precisely its optimum is worth finding."""

    nodes: int
    knee: float
    """The amplitude, in standard deviations, below which the nodes are spaced geometrically."""
    precision: float


_SMOOTH = _Rule(56, 2.0, 1e-13)
_DENSE = _Rule(160, 0.25, 1e-9)
"""For a user's own utility: a kink needs many nodes in the bulk of the law."""
_REACH = 7.5
"""Standard deviations of the amplitude that are covered on either side."""
_DEEPEST_FADE = 2e-6


def solve_delayed(
    reported_snr: ArrayLike, mean_snr: ArrayLike, utility: Utility, correlation: float
) -> Solution:
    """Maximise `Σ E[U(ρ·c) | report]` over the shares of each frame, under Rayleigh fading.

    The present complex gain is `correlation` times the reported one plus Gaussian noise, so its
    amplitude given the report is Rician. A split is optimal exactly when `E[c·U′(ρ·c) | report]`
    is the same for every user who is served, and no larger for the others.

    Args:
        reported_snr: linear and after the SNR gap, `[frames, users]`, or `[users]` for one frame.
        mean_snr: likewise; one number, `[users]` or `[frames, users]`. 0 is a dead user.
        utility: any increasing concave U.
        correlation: of the complex gain between the report and the present, from −1 to 1.

    Returns:
        The shares and their expected utility per frame. Value and gap come from a quadrature four
        times as fine as the one that chose the shares, and the gap includes their disagreement.

    Raises:
        InputError: for a misshapen, negative or non-finite argument, or an unfit utility.
        SolverError: if the shares cannot be certified.
    """
    reported = frames_by_users("reported_snr", reported_snr)
    mean = like_frames("mean_snr", mean_snr, reported.shape)
    correlation = checks.number("correlation", correlation, -1.0, 1.0)
    check_utility(utility, reported.shape[1])
    if abs(correlation) == 1:
        return certified_ts(capacity_of(reported), utility)
    parts, rule = [], _rule_for(utility)
    finer = rule._replace(nodes=4 * rule.nodes)
    with np.errstate(all="ignore"):
        for block in blocks(len(reported), reported.shape[1] * rule.nodes):
            law = reported[block], mean[block], utility, correlation
            coarse, fine = _expectation(*law, rule), _expectation(*law, finer)
            shares, _ = _optimum(coarse)
            values = fine.value(shares)
            error = np.abs(values - coarse.value(shares)).sum(axis=1)
            earned = values.sum(axis=1)
            parts.append((shares, earned, np.maximum(_optimum(fine)[1] - earned, 0.0) + error))
        return joined(parts)


def delayed_shares(
    reported_snr: Floats, mean_snr: Floats | float, utility: Utility, correlation: float
) -> Floats:
    """The shares of `solve_delayed`, for arguments that are already checked."""
    reported = np.asarray(reported_snr, dtype=np.float64)
    if abs(correlation) == 1:
        return ts_shares(capacity_of(reported), utility)
    mean = np.broadcast_to(np.asarray(mean_snr, dtype=np.float64), reported.shape)
    shares, rule = np.empty(reported.shape), _rule_for(utility)
    with np.errstate(all="ignore"):
        for block in blocks(len(reported), reported.shape[1] * rule.nodes):
            objective = _expectation(reported[block], mean[block], utility, correlation, rule)
            shares[block], _ = _optimum(objective)
    return shares


def expected_utility(
    reported_snr: Floats, mean_snr: Floats, utility: Utility, correlation: float
) -> Callable[[Floats], Floats]:
    """What each user can expect of its share, for arguments that are already checked."""
    if abs(correlation) == 1:
        return FrameObjective(capacity_of(reported_snr), utility).value
    with np.errstate(all="ignore"):
        return _expectation(reported_snr, mean_snr, utility, correlation, _rule_for(utility)).value


def _rule_for(utility: Utility) -> _Rule:
    return _SMOOTH if has_closed_form(utility) else _DENSE


def _optimum(objective: FrameObjective) -> tuple[Floats, Floats]:
    """The certified best shares, and for each frame an upper bound on what any shares earn."""
    shares, price = best_shares(objective)
    values, gaps = objective.certify(shares, price)
    return shares, values + gaps


def _expectation(
    reported: Floats, mean: Floats, utility: Utility, correlation: float, rule: _Rule
) -> FrameObjective:
    """The expected utility, by the trapezoid rule on the Rician amplitude x.

    The rule is uniform in t, with `x = knee·ln(1 + e^t)`. That spaces the nodes evenly over the
    bulk of the law and geometrically into deep fades, where at high SNR the capacity changes most.
    """
    from scipy.special import i0e

    steady = correlation**2 * reported
    scatter = np.maximum(0.5 * (1 - correlation) * (1 + correlation) * mean, 1e-20 * steady)
    centre = np.sqrt(steady / (scatter + TINY))
    ends = np.stack([np.maximum(centre - _REACH, _DEEPEST_FADE), centre + _REACH]) / rule.knee
    first, last = ends + np.log(-np.expm1(-ends))
    t = first + (last - first) * np.linspace(0.0, 1.0, rule.nodes)[:, None, None]
    soft = np.maximum(t, 0.0) + np.log1p(np.exp(-np.abs(t)))
    x = rule.knee * soft
    density = x * np.exp(t - soft - 0.5 * (x - centre) ** 2) * i0e(x * centre)
    density /= density.sum(axis=0)
    return FrameObjective(capacity_of(scatter * x * x), utility, density, rule.precision)
