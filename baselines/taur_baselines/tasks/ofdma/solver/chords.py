"""Any concave utility, kinks and all, by linear programs over its chords.

Each user mixes some knots, which are fills with their true values. That understates a concave
utility. Each round adds as knots the fills that users ask for at the last prices. Those fall on
the kinks, so a piecewise linear utility is soon represented exactly.
"""

import numpy as np

from taur_baselines.numerics.mehrotra import Pairs
from taur_baselines.tasks.ofdma.solver.newton import Newton, Point, follow
from taur_baselines.tasks.ofdma.solver.problem import Problem, SubbandCertificate
from taur_gym.support.arrays import Floats

_MAX_ROUNDS, _MAX_STEPS = 40, 80
_FIRST_KNOTS = np.append(0.0, np.geomspace(1e-3, 1.01, 7))
"""The last lies past any fill, which leaves the program an interior."""
_NEW_KNOTS = np.array([0.0, 0.1, 0.5, 1.0])
"""Places on the way from the fill that a user got to the one that it asks for."""


def settle_by_chords(problem: Problem, best: SubbandCertificate) -> None:
    """Improve `best` in the frames that are not settled."""
    frames = np.flatnonzero(~best.settled())
    knots = _FIRST_KNOTS[:, None, None] * (problem.ceiling[:, frames] > 0)
    for _ in range(_MAX_ROUNDS):
        if not frames.size:
            return
        part = problem.part(frames)
        shares, prices = follow(part, _start(part, knots), _move, _MAX_STEPS)
        best.offer(frames, SubbandCertificate(part, shares, prices))
        got, asked = part.fill(shares), part.best_fill(prices)
        more = np.fmax(got + _NEW_KNOTS[:, None, None] * (asked - got), 0.0)
        unsettled = ~best.settled()[frames]
        frames, knots = frames[unsettled], np.concatenate([knots, more])[..., unsettled]


def _start(problem: Problem, knots: Floats) -> Point:
    values = problem.value(knots) - problem.value(knots[0])
    shares, mix = (np.full(shape, 1 / shape[0]) for shape in (problem.yields.shape, knots.shape))
    worth = values.max(axis=(0, 1)) + problem.scale(problem.fill(shares)) / len(shares)
    slack = np.broadcast_to(worth, shares.shape).copy()
    return shares, slack, np.zeros(problem.ceiling.shape), mix, 2 * worth - values, knots


def _move(problem: Problem, point: Point) -> tuple[Point, Floats]:
    """Mehrotra's step. `forgone` is how far a knot's surplus lies below its user's best."""
    shares, slack, prices, mix, forgone, knots = point
    ratio = mix / forgone
    portion = ratio / ratio.sum(axis=0)
    centre = (portion * knots).sum(axis=0)
    offsets = knots - centre
    give = (ratio * offsets**2).sum(axis=0) + (problem.ceiling == 0)
    newton = Newton(problem.yields, shares, slack, give)

    def towards(aimed: Floats, mixed: Floats) -> Point:
        wanted = centre + (mixed * offsets).sum(axis=0)
        d_prices, d_slack = newton.step(wanted - problem.fill(aimed), aimed.sum(axis=0) - 1)
        return d_slack, (mixed.sum(axis=0) - 1) / ratio.sum(axis=0) + offsets * d_prices, d_prices

    before = Pairs((slack, forgone, prices), (shares, mix), (1, 1), by_frame=True)
    after = before.moved(*before.step(towards))
    (slack, forgone, prices), (shares, mix) = after.x, after.z
    return (shares, slack, prices, mix, forgone, knots), 4 * after.slackness()
