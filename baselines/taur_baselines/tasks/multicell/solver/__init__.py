"""Shares and powers of cells that interfere, at the global optimum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from taur_baselines.numerics.solution import Solution, frames_by_users
from taur_baselines.numerics.ts import ts_shares
from taur_baselines.tasks.multicell.solver.branch_and_bound import search_boxes
from taur_baselines.tasks.multicell.solver.local_search import climb, search_widely
from taur_gym.support import checks, limits
from taur_gym.support.arrays import Floats, capacity_of, from_db
from taur_gym.support.errors import InputError, SolverError
from taur_gym.tasks.multicell.interference import Links
from taur_gym.utility import Utility, check_utility

__all__ = ["MultiCellSolution", "solve_multicell"]

TOLERANCE, MAX_BOXES = 1e-4, 20_000
_BLOCK_BOXES = 2**22  # the most that the frames solved together may take
_BLOCK_VALUES = 2**20  # links in the frames solved together


@dataclass(frozen=True, eq=False)
class MultiCellSolution(Solution):
    """A schedule of every cell. `shares` is `[frames, cells, users]`."""

    power: Floats
    """Of each base station, from 0 to 1, `[frames, cells]`."""
    values: Floats
    """What the schedule earns in each frame, `[frames]`."""
    bounds: Floats
    """What no schedule can exceed in each frame, `[frames]`."""


def solve_multicell(
    gains: ArrayLike,
    utility: Utility,
    snr_gap_db: float = 8.2,
    *,
    tolerance: float = TOLERANCE,
    max_boxes: int = MAX_BOXES,
) -> MultiCellSolution:
    """Maximise `Σ U(ρ·c)` in each frame, over every cell's shares ρ and power `0 ≤ p ≤ 1`.

    User u of cell k has the capacity `c = log2(1 + SINR/gap)` bit/s/Hz, where
    `SINR = p[k]·g[k,u,k] / (1 + Σ p[j]·g[k,u,j])` over the other cells j. Each cell's shares sum
    to 1. At fixed powers each cell is `solve_ts`, but the problem in the powers is not concave.
    Local searches find a schedule, and branch and bound improves it and bounds the optimum.

    The work grows exponentially with the cells. The default `max_boxes` is enough for 4. Where it
    runs out, the result is the best schedule found, and `gap` is still true but may be large.

    Args:
        gains: g, the linear SNR at which each user hears each base station at full power, before
            the gap; `[frames, cells, users, cells]`, or `[cells, users, cells]` for one frame.
        utility: any increasing concave U. A parameter per user has one value for each user of a
            cell, and applies in every cell.
        snr_gap_db: the gap to Shannon's capacity, in dB.
        tolerance: the gap to stop at, as a part of the gain over equal shares at full power. This
            is the unit of a score.
        max_boxes: how many boxes of powers a frame may take. With 0 only local searches run.

    Returns:
        The shares and powers, their utility per frame, and its gap to the optimum.

    Raises:
        InputError: for a misshapen, negative or non-finite array, or an unfit utility or setting.
        SolverError: if the utility gives values or bounds that are not finite.

    Examples:
        Of two cells that drown each other, the weaker falls silent:

        >>> from taur_gym import LinearUtility
        >>> gains = [[[1000, 500]], [[500, 600]]]
        >>> solve_multicell(gains, LinearUtility()).power.round(2).tolist()
        [[1.0, 0.0]]
    """
    gap = float(from_db(checks.number("snr_gap_db", snr_gap_db, 0, 60)))
    links = Links.of(_checked(gains), gap)
    check_utility(utility, links.own.shape[-1])
    tolerance = checks.number("tolerance", tolerance, 1e-9, 1)
    return solve_links(
        links, utility, tolerance, checks.whole("max_boxes", max_boxes, 0, _BLOCK_BOXES)
    )


def solve_links(
    links: Links, utility: Utility, tolerance: float, max_boxes: int
) -> MultiCellSolution:
    """`solve_multicell` for arguments that are already checked."""
    frames, cells, users = links.own.shape
    size = max(1, min(_BLOCK_VALUES // links.cross[0].size, _BLOCK_BOXES // max(max_boxes, 1)))
    blocks = [slice(first, first + size) for first in range(0, frames, size)]
    power, values, bounds = np.ones((frames, cells)), np.zeros(frames), np.zeros(frames)
    with np.errstate(all="ignore"):
        equal = utility(capacity_of(links.sinr(power)) / users).sum(axis=(1, 2))
        for block in blocks:
            power[block], values[block] = search_widely(links[block], utility)
        slack = max(tolerance * (values - equal).mean(), 1e-12 * np.abs(values).mean())
        for block in blocks:
            part = links[block]
            found, bounds[block] = search_boxes(
                part, utility, power[block], values[block], slack, max_boxes
            )
            power[block], _ = climb(part, utility, found)
        capacity = capacity_of(links.sinr(power))
        shares = ts_shares(capacity.reshape(-1, users), utility).reshape(capacity.shape)
        values = utility(shares * capacity).sum(axis=(1, 2))
    if not np.isfinite(bounds - values).all():
        raise SolverError("The powers could not be bounded. Check the utility and its derivative.")
    bounds = np.maximum(bounds, values)
    return MultiCellSolution(
        shares, float(values.mean()), float((bounds - values).mean()), power, values, bounds
    )


def _checked(gains: ArrayLike) -> Floats:
    try:
        array = np.asarray(gains).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputError(f"gains must be an array of real power gains: {error}") from error
    if array.ndim not in (3, 4) or array.size == 0 or array.shape[-1] != array.shape[-3]:
        raise InputError(f"gains must be shaped [frames, cells, users, cells], not {array.shape}.")
    if frames_by_users("gains", array.ravel()).max() > limits.MAX_SNR:
        raise InputError(f"gains must be at most {limits.MAX_SNR:g}.")
    return array.reshape(-1, *array.shape[-3:])
