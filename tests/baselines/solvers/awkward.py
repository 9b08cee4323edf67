"""Utilities and channels that are hard on a time-sharing solver."""

import warnings

import cvxpy as cp
import numpy as np

from benchmarks.speed.conic import conic_log, optimum
from taur_gym.support.arrays import capacity_of, from_db
from taur_gym.utility import (
    AlphaFairUtility,
    ExponentialUtility,
    LinearUtility,
    LogUtility,
    Utility,
)


class Own(Utility):
    """Hides a built-in utility from the closed forms, and may shift it."""

    def __init__(self, inner, offset=0.0):
        self.inner, self.offset = inner, offset

    def __call__(self, rate):
        return self.inner(rate) + self.offset

    def derivative(self, rate):
        return self.inner.derivative(rate)


class Power(Utility):
    """`r^p`, whose slope at 0 is infinite."""

    def __init__(self, exponent):
        self.exponent = exponent

    def __call__(self, rate):
        return rate**self.exponent

    def derivative(self, rate):
        return self.exponent * rate ** (self.exponent - 1)


class Lines(Utility):
    """The least of some lines, each given as (slope, intercept)."""

    def __init__(self, *lines):
        self.slopes, self.intercepts = np.array(lines, dtype=float).T

    def __call__(self, rate):
        return (rate[..., None] * self.slopes + self.intercepts).min(axis=-1)

    def derivative(self, rate):
        return self.slopes[(rate[..., None] * self.slopes + self.intercepts).argmin(axis=-1)]


def built_in(users):
    return {
        "log": LogUtility(0.1),
        "tiny concavity": LogUtility(1e-9),
        "log per user": LogUtility(np.geomspace(1e-3, 1e3, users)),
        "exponential": ExponentialUtility(1.0),
        "exponential underflow": ExponentialUtility(1e-3),
        "alpha 2": AlphaFairUtility(0.1, 2.0),
        "alpha 0.01": AlphaFairUtility(0.1, 0.01),
        "alpha 20": AlphaFairUtility(np.geomspace(0.1, 10, users), 20.0),
    }


def own(users):
    return {
        "saturating": Lines((1, 0), (0, 0.3)),
        "kinked": Lines((3, 0), (1, 0.2), (0.1, 1.1)),
        "sqrt": Power(0.5),
        "shifted": Own(LogUtility(0.1), np.linspace(-2, -1, users)),
        "own underflow": Own(ExponentialUtility(1e-3)),
    }


def utilities(users):
    return built_in(users) | {"linear": LinearUtility()} | own(users)


NAMES = list(utilities(1))


def rayleigh_capacity(seed, frames, users, snr_db):
    gain = np.random.default_rng(seed).standard_exponential((frames, users))
    return capacity_of(from_db(snr_db) * gain)


def rough_capacity(seed, frames, users, snr_db):
    """Rayleigh capacities with zeros, a frame of ties and a dead frame."""
    capacity = rayleigh_capacity(seed, frames, users, snr_db)
    capacity[np.random.default_rng(seed + 1).random(capacity.shape) < 0.15] = 0
    capacity[0], capacity[1] = capacity.max(), 0
    return capacity


def assert_feasible(shares):
    assert shares.min() >= 0
    np.testing.assert_allclose(shares.sum(axis=1), 1, rtol=0, atol=1e-11)


CONIC = {
    "log": conic_log(0.1),
    "exponential": lambda rate: 1 - cp.exp(-rate),
    "alpha 2": lambda rate: 1 - cp.inv_pos(1 + 10 * rate),
    "linear": lambda rate: rate,
    "saturating": lambda rate: cp.minimum(rate, 0.3),
    "kinked": lambda rate: cp.minimum(3 * rate, rate + 0.2, 0.1 * rate + 1.1),
    "sqrt": cp.sqrt,
    "shifted": lambda rate: conic_log(0.1)(rate) + np.linspace(-2, -1, rate.shape[1])[None],
}
"""Some of `utilities`, written again for cvxpy."""


def clarabel(problem):
    """The optimum, at the tightest tolerance that Clarabel reaches; NaN if it reaches none."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for tolerance in (1e-10, 1e-9, 1e-8):
            settings = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
            if np.isfinite(value := optimum(problem, **settings)):
                break
    return value
