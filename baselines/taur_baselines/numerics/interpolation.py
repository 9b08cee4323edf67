"""Linear interpolation in many tables at once."""

import math

import numpy as np
from numpy.typing import ArrayLike

from taur_gym.support.arrays import Floats


class Curves:
    """`np.interp` along the last axis, with a curve for each index of the other axes.

    `nodes` must not fall, and `values` broadcasts with them. Beyond its ends a curve is flat.
    """

    def __init__(self, nodes: Floats, values: Floats) -> None:
        nodes, values = np.broadcast_arrays(nodes, values)
        self._first = nodes[..., :1]
        self._span = np.maximum(nodes[..., -1:] - self._first, 1e-100)
        # Each curve is scaled to a unit interval, and the intervals are laid in a row with gaps.
        self._start = 2.0 * np.arange(math.prod(nodes.shape[:-1])).reshape(self._first.shape)
        self._nodes, self._values = self._in_row(nodes).ravel(), values.ravel()
        self._last = self._in_row(nodes[..., -1:])

    def __call__(self, points: Floats) -> Floats:
        """Each curve at its own `points`, which lie along the last axis."""
        inside = np.clip(self._in_row(points), self._start, self._last)
        return np.interp(inside, self._nodes, self._values)

    def _in_row(self, points: Floats) -> Floats:
        return self._start + (points - self._first) / self._span


def look_up(table: Floats, *indices: ArrayLike) -> Floats:
    """`table[indices]` between its entries too. The indices broadcast, and stop at the edges."""
    from scipy.ndimage import map_coordinates

    return map_coordinates(table, np.broadcast_arrays(*indices), float, order=1, mode="nearest")


def place_among(values: Floats, nodes: Floats) -> Floats:
    """The fractional indices of `values` among the rising `nodes`."""
    return np.interp(values, nodes, np.arange(len(nodes)))
