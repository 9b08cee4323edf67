"""Max-min time sharing for utilities with kinks, by linear programs over their chords."""

from collections.abc import Iterator

import numpy as np

from taur_baselines.numerics.frame_objective import TINY, FrameObjective
from taur_baselines.numerics.roots import rate_at_slope
from taur_baselines.numerics.ts import ts_shares
from taur_gym.support.arrays import Bools, Floats

_MAX_ROUNDS = 40


def chord_steps(objective: FrameObjective, reachable: Bools) -> Iterator[tuple[Floats, Floats]]:
    """Shares and weights that approach the max-min optimum of the reachable users.

    Chords between some knots understate a concave utility and make the problem linear. Each round
    adds as knots the shares that users ask for at the linear program's weights and prices. Those
    fall on the kinks, so a piecewise linear utility is soon represented exactly.
    """
    capacity, utility = objective.capacity, objective.utility
    knots = [np.full(capacity.shape, share) for share in (0.0, 1 / reachable.sum(), 1.0)]
    knots.append(ts_shares(capacity, utility))
    for _ in range(_MAX_ROUNDS):
        solved = _best_on_chords(objective, reachable, np.sort(knots, axis=0))
        if solved is None:
            return
        shares, weights, price = solved
        yield shares, weights
        asked = rate_at_slope(utility, (price + TINY) / (weights * capacity))
        knots.append(np.minimum(asked / (capacity + TINY), 1.0))
        knots.append(ts_shares(capacity, utility, weights))


def _best_on_chords(
    objective: FrameObjective, reachable: Bools, knots: Floats
) -> tuple[Floats, Floats, Floats] | None:
    """The shares, weights and prices of time that are optimal for the chords between `knots`."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    _, frames, users = knots.shape
    values = np.array([objective.value(knot) for knot in knots])
    idle = values[0, 0] - values[0, 0, reachable].min()
    # In units of a bound on the worst user's gain, since the tolerances below are absolute.
    unit = (idle + (values[-1] - values[0]).mean(axis=0))[reachable].min() / users + TINY
    widths, rises = np.diff(knots, axis=0), np.diff(values, axis=0) / unit
    used = (widths > 1e-12 * knots[1:]) & (rises > 0)
    _, frame, user = np.nonzero(used)
    chord, served = np.arange(frame.size), np.flatnonzero(reachable)

    # The variables are the part of each chord that is taken, and last the common level.
    entries = np.concatenate([widths[used], -rises[used], np.full(served.size, frames)])
    rows = np.concatenate([frame, frames + user, frames + served])
    columns = np.concatenate([chord, chord, np.full(served.size, chord.size)])
    result = linprog(
        np.append(np.zeros(chord.size), -frames),
        A_ub=coo_array((entries, (rows, columns)), shape=(frames + users, chord.size + 1)),
        b_ub=np.append(np.ones(frames), np.maximum(idle, 0.0) * frames / unit),
        bounds=np.column_stack([np.zeros(chord.size + 1), np.append(np.ones(chord.size), np.inf)]),
        method="highs-ipm",
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if not result.success:
        return None
    shares = np.zeros((frames, users))
    np.add.at(shares, (frame, user), widths[used] * np.clip(result.x[:-1], 0.0, 1.0))
    shares += TINY * reachable * (shares.sum(axis=1, keepdims=True) == 0)
    prices, weights = np.split(np.abs(result.ineqlin.marginals), [frames])
    return shares / shares.sum(axis=1, keepdims=True), weights * reachable, prices[:, None] * unit
