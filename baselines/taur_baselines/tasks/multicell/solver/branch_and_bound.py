"""Branch and bound over boxes of powers, for many frames at once.

The bound on a box takes three steps, each valid for any concave utility:

1. At any price of time λ, a cell earns at most `λ + Σ φ(λ/c)`, where `φ(t) = max U(r) − t·r`.
2. φ is convex, so over the box it lies below its chord in `1/c`.
3. `1/c` is convex in the logarithms of the powers, so it lies above its tangent at the centre.

What is left is a plane in log-power. Its error falls with the square of the box's width, where
that of a monotonic bound falls only with the width. A range that reaches down to power 0 has no
centre: there the cell is granted its top power, and causes no interference.
"""

from typing import NamedTuple

import numpy as np

from taur_baselines.numerics.roots import find_root, log_ratio
from taur_baselines.tasks.multicell.solver.schedule import Schedule
from taur_gym.support.arrays import LN2, Floats, Ints, capacity_of
from taur_gym.tasks.multicell.interference import Links
from taur_gym.utility import Utility, is_built_in

_CHUNK_VALUES = 2**14  # users in the boxes bounded at once: few enough to stay in the cache
_FIRST_CUT = 1 / 16  # where a range from 0 is cut


class Boxes(NamedTuple):
    frame: Ints
    low: Floats
    high: Floats
    """The corners, `[boxes, cells]`."""


class Plane(NamedTuple):
    """What bounding tells of each box."""

    bound: Floats
    top: Floats
    """The plane's highest value in the box. `bound` may be lower."""
    slope: Floats
    """Of the plane, by the logarithm of each power, `[boxes, cells]`."""
    blame: Floats
    """About how much of the bound's error each cell's range causes, `[boxes, cells]`."""
    value: Floats
    """No more than what the centre earns."""


def search_boxes(
    links: Links, utility: Utility, power: Floats, value: Floats, slack: float, max_boxes: int
) -> tuple[Floats, Floats]:
    """The best powers found, and an upper bound on each frame's optimum.

    `power` and `value` are the best known so far. A frame is done when its bound is within `slack`
    of its best value, or when it would take more than `max_boxes` boxes.
    """
    power, value = power.copy(), value.copy()
    frames, cells = power.shape
    upper, spent = value.copy(), np.zeros(frames, np.int64)
    # Scaling all powers up raises every SINR, so at an optimum some cell is at full power.
    low = np.tile(np.eye(cells), (frames, 1))
    boxes = Boxes(np.repeat(np.arange(frames), cells), low, np.ones(low.shape))
    while len(frame := boxes.frame):
        plane = _planes(links, utility, boxes)
        np.maximum.at(value, frame, plane.value)
        leads = plane.value == value[frame]
        power[frame[leads]] = np.sqrt(boxes.low[leads] * boxes.high[leads])

        enough = value[frame] + slack
        is_open = (plane.bound > enough) & (plane.blame.max(axis=1) > 0)
        spent += np.bincount(frame, minlength=frames)
        is_open &= (spent + 2 * np.bincount(frame[is_open], minlength=frames) <= max_boxes)[frame]
        np.maximum.at(upper, frame, np.where(is_open, enough, plane.bound))
        boxes = _split(
            Boxes(*(array[is_open] for array in boxes)),
            Plane(*(array[is_open] for array in plane)),
            enough[is_open],
        )
    return power, upper


def _split(boxes: Boxes, plane: Plane, enough: Floats) -> Boxes:
    """Trim off what lies below `enough` on the plane, and halve the range that is most to blame."""
    frame, low, high = boxes
    reach = np.exp((plane.top - enough)[:, None] / np.abs(plane.slope))
    low = np.where(plane.slope > 0, np.maximum(low, high / reach), low)
    high = np.where(plane.slope < 0, np.minimum(high, low * reach), high)
    kept = np.where(low > 0, np.log(high / low) / np.log(boxes.high / boxes.low), 1.0)
    cut = np.arange(len(frame)), np.where(high > low, plane.blame * kept**2, -1).argmax(axis=1)
    middle = np.where(low[cut] > 0, np.sqrt(low[cut] * high[cut]), _FIRST_CUT * high[cut])
    above, below = low.copy(), high.copy()
    above[cut] = below[cut] = middle
    return Boxes(np.tile(frame, 2), np.concatenate([low, above]), np.concatenate([below, high]))


def _planes(links: Links, utility: Utility, boxes: Boxes) -> Plane:
    size = max(1, _CHUNK_VALUES // links.own[0].size)
    parts = [slice(first, first + size) for first in range(0, len(boxes.frame), size)]
    planes = [_plane(links[boxes.frame[p]], utility, boxes.low[p], boxes.high[p]) for p in parts]
    return Plane(*map(np.concatenate, zip(*planes, strict=True)))


def _plane(links: Links, utility: Utility, low: Floats, high: Floats) -> Plane:
    heard, centre = low > 0, np.sqrt(low * high)
    half_width = np.where(heard, 0.5 * np.log(high / low), 0.0)
    interference = links.interference(centre)
    middle = Schedule.at(links.sinr(np.where(heard, centre, high), interference), utility)
    capacity = capacity_of(middle.sinr)
    most = capacity_of(links.sinr(high, links.interference(low)))
    least = capacity_of(links.sinr(np.where(heard, low, high), links.interference(heard * high)))

    price = _price(utility, middle, least)[..., None]
    best, worst = (_surplus(utility, price, end, most) for end in (most, least))
    monotonic = np.einsum("fku->f", best) + np.einsum("fku->f", price)
    # The chord is `best − fall·(most/c − 1)`. Without a range of capacities it is level.
    spread = most / least - 1
    sloped = (spread > 1e-9) & (spread < np.inf)
    fall = np.where(sloped, np.maximum(best - worst, 0.0) / spread, 0.0)
    ratio = np.where(sloped, most / capacity, 1.0)
    elasticity = np.where(sloped, middle.sinr / (LN2 * (1 + middle.sinr) * capacity), 0.0)
    room = fall * ratio * elasticity
    gain = heard * np.einsum("fku->fk", room)
    harm = centre * links.harm(room / (1 + interference))
    top = monotonic - np.einsum("fku,fku->f", fall, ratio - 1)
    top += np.einsum("fk,fk->f", np.abs(gain - harm), half_width)

    granted = np.einsum("fku->fk", middle.utilities - utility(np.zeros(capacity.shape[-1:])))
    blame = np.where(heard, (gain + harm + 1e-300) * half_width**2, granted)
    value = middle.value - np.einsum("fk,fk->f", granted, ~heard)
    return Plane(np.minimum(top, monotonic), top, gain - harm, blame, value)


def _price(utility: Utility, middle: Schedule, least: Floats) -> Floats:
    """About each cell's price of time at the capacities `least`. Any price gives a true bound.

    At the centre's own price, a straight utility would put a corner of φ under the chord.
    """
    rates = middle.shares * least
    if middle.price is None:
        return np.einsum("fku->fk", np.where(rates > 0, rates * utility.derivative(rates), 0.0))
    lower, central = (np.vecdot(middle.weights, c) for c in (least, capacity_of(middle.sinr)))
    return middle.price[..., 0] * np.where(central > 0, lower / central, 1.0)


def _surplus(utility: Utility, price: Floats, capacity: Floats, most: Floats) -> Floats:
    """At least the largest `U(r) − price·r/capacity` over the rates r from 0 to `most`."""
    cost = np.fmin(price / capacity, 1e300)
    if is_built_in(utility):
        low = high = np.clip(utility.inverse_derivative(cost), 0.0, most)
    else:
        low, high = find_root(
            lambda rate: log_ratio(utility.derivative(rate), cost),
            np.zeros(most.shape),
            most,
            absolute=1e-20,
            relative=1e-9,
        )
    return utility(high) - cost * low
