"""Array types and unit conversions. Users always lie along the last axis."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.introspect import opt_func_info
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Observations: TypeAlias = NDArray[np.float32]
Rows: TypeAlias = Ints | slice
Info: TypeAlias = dict[str, Floats]
Arrays: TypeAlias = dict[str, Any]
"""Numbers and arrays by name: a task's state, a frame, features or measures."""

LN2 = float(np.log(2.0))
# As arrays, these spare numpy a conversion in every step.
ZERO, ONE, TWO = np.array(0.0), np.array(1.0), np.array(2.0)


def from_db(decibels: ArrayLike) -> Floats:
    """Linear power ratio of a value in dB."""
    return 10.0 ** (np.asarray(decibels, dtype=np.float64) / 10.0)


def capacity_of(snr: Floats, log1p: Callable[[Floats], Floats] = np.log1p) -> Floats:
    """Capacity in bit/s/Hz at a linear SNR that already includes the gap."""
    capacity = log1p(snr)
    capacity *= 1.0 / LN2
    return capacity


def snr_of(capacity: Floats) -> Floats:
    """The inverse of `capacity_of`."""
    return np.expm1(capacity * LN2)


def sum_users(values: Floats) -> Floats:
    """The sum over users, faster than `sum` on short rows and the same for any number of rows."""
    ones, pair = _ones(values.shape[-1])
    if len(values) == 1:
        return values.dot(ones)
    if values.ndim == 2 and values.flags.c_contiguous and _product_adds_in_order(*values.shape):
        return pair.dot(values.T)[0]
    return np.vecdot(values, ones)


@functools.lru_cache(maxsize=64)
def _ones(length: int) -> tuple[Floats, Floats]:
    return np.ones(length), np.ones((2, length))


@functools.lru_cache(maxsize=64)
def _product_adds_in_order(rows: int, users: int) -> bool:
    """Whether one matrix product, the faster way, rounds as a dot product for each row does."""
    if users >= 16 or not 128 <= rows <= 16_384:
        return False
    probe, (ones, pair) = np.random.default_rng(0).lognormal(size=(4, rows, users)), _ones(users)
    return all((pair.dot(x.T)[0] == np.vecdot(x, ones)).all() for x in probe)


def log1p_by_log(values: Floats) -> Floats:
    """`log1p` of finite values above −1, from a plain logarithm and its rounding error."""
    rounded = values + ONE
    error = rounded - ONE
    error -= values
    error /= rounded
    np.log(rounded, rounded)
    rounded -= error
    return rounded


# Where numpy has no vector instructions for `log1p`, it is four times slower than `log`.
_TARGETS = opt_func_info("^log1p$", "float64").get("log1p", {}).values()
_VECTORISED = any(not target["current"].startswith("baseline") for target in _TARGETS)
finite_log1p: Callable[[Floats], Floats] = np.log1p if _VECTORISED else log1p_by_log
