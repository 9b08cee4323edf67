"""Utilities of instantaneous rate."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from taur_gym.support import checks
from taur_gym.support.arrays import Floats, finite_log1p
from taur_gym.support.errors import InputError

MAX_RATE = 128.0
"""No rate reaches this many bit/s/Hz in an environment."""
_FEW_ENVS = 256


class Utility(ABC):
    """An increasing concave function U of a user's rate in one frame, in bit/s/Hz.

    Subclass it with `__call__` and `derivative`. Both act element by element on arrays whose last
    axis is the users, so a parameter with one value per user broadcasts. U(0) must be finite;
    U'(0) may be infinite.

    Examples:
        >>> import gymnasium as gym
        >>> class Root(Utility):
        ...     def __call__(self, rate):
        ...         return (1 + rate) ** 0.5
        ...
        ...     def derivative(self, rate):
        ...         return 0.5 / (1 + rate) ** 0.5
        >>> env = gym.make("taur_gym/TimeSharing-v0", utility=Root())
    """

    @abstractmethod
    def __call__(self, rate: Floats) -> Floats:
        """U(rate).

        Args:
            rate: in bit/s/Hz, `[..., users]`.
        """

    @abstractmethod
    def derivative(self, rate: Floats) -> Floats:
        """U'(rate). At a kink, any slope between the two sides.

        Args:
            rate: in bit/s/Hz, `[..., users]`.
        """

    def in_cvxpy(self, rate: Any) -> Any:
        """U in cvxpy, for the `hindsight` of your own task.

        Args:
            rate: a cvxpy expression in bit/s/Hz, `[frames, users]`.
        """
        raise InputError(f"The utility {type(self).__name__} has no in_cvxpy method: write one.")

    def features(self) -> dict[str, Floats]:
        """Parameters that differ between users, by name: one well-scaled number per user.

        They join the observation, so that an agent can tell the users apart.
        """
        return {}


class ScaledUtility(Utility):
    """A utility of `rate / concavity`, whose derivative has an inverse in closed form."""

    def __init__(self, concavity: ArrayLike = 0.1) -> None:
        self.concavity = checks.numbers("concavity", concavity, 1e-9, 1e9)

    @abstractmethod
    def inverse_derivative(self, slope: Floats) -> Floats:
        """The rate at which U' equals the positive `slope`; negative where U'(0) is less."""

    def features(self) -> dict[str, Floats]:
        differ = self.concavity.min() < self.concavity.max()
        return {"log_concavity": np.log10(self.concavity)} if differ else {}

    def _scaled(self, expression: Any) -> Any:
        return expression / np.broadcast_to(self.concavity, expression.shape)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.concavity.tolist()})"


class LogUtility(ScaledUtility):
    """The paper's `U(r) = ln(1 + r/A)`.

    Args:
        concavity: A, in bit/s/Hz, from 1e-9 to 1e9: one number, or `[users]`.

    Examples:
        >>> LogUtility([0.1, 1])(1.0).round(3).tolist()
        [2.398, 0.693]
    """

    def __call__(self, rate: Floats) -> Floats:
        return np.log1p(rate / self.concavity)

    def derivative(self, rate: Floats) -> Floats:
        return 1.0 / (self.concavity + rate)

    def inverse_derivative(self, slope: Floats) -> Floats:
        return 1.0 / slope - self.concavity

    def in_cvxpy(self, rate: Any) -> Any:
        import cvxpy

        return cvxpy.log1p(self._scaled(rate))


class ExponentialUtility(ScaledUtility):
    """`U(r) = 1 − exp(−r/A)`: a user is all but satisfied at a few times A.

    Args:
        concavity: A, in bit/s/Hz, from 1e-9 to 1e9: one number, or `[users]`.

    Examples:
        >>> import numpy as np
        >>> ExponentialUtility(0.5)(np.array([0.5, 2])).round(3).tolist()
        [0.632, 0.982]
    """

    def __call__(self, rate: Floats) -> Floats:
        return -np.expm1(-rate / self.concavity)

    def derivative(self, rate: Floats) -> Floats:
        return np.exp(-rate / self.concavity) / self.concavity

    def inverse_derivative(self, slope: Floats) -> Floats:
        return -self.concavity * np.log(slope * self.concavity)

    def in_cvxpy(self, rate: Any) -> Any:
        import cvxpy

        return 1 - cvxpy.exp(-self._scaled(rate))


class AlphaFairUtility(ScaledUtility):
    """`U(r) = ((1 + r/A)^(1−α) − 1) / (1 − α)`: α-fairness, shifted so that U(0) = 0.

    α = 1 is the log utility, and a small α comes close to the plain rate.

    Args:
        concavity: A, in bit/s/Hz, from 1e-9 to 1e9: one number, or `[users]`.
        alpha: α, from 0.01 to 20.

    Examples:
        >>> import numpy as np
        >>> AlphaFairUtility(1, alpha=2)(np.array([1, 3])).round(3).tolist()
        [0.5, 0.75]
    """

    def __init__(self, concavity: ArrayLike = 0.1, alpha: float = 2.0) -> None:
        super().__init__(concavity)
        self.alpha = checks.number("alpha", alpha, 0.01, 20.0)

    def __call__(self, rate: Floats) -> Floats:
        log = np.log1p(rate / self.concavity)
        return log if self.alpha == 1 else np.expm1((1 - self.alpha) * log) / (1 - self.alpha)

    def derivative(self, rate: Floats) -> Floats:
        return (1.0 + rate / self.concavity) ** -self.alpha / self.concavity

    def inverse_derivative(self, slope: Floats) -> Floats:
        return self.concavity * np.expm1(-np.log(slope * self.concavity) / self.alpha)

    def in_cvxpy(self, rate: Any) -> Any:
        import cvxpy

        base, power = 1 + self._scaled(rate), 1 - self.alpha
        return (cvxpy.power(base, power) - 1) / power if power else cvxpy.log(base)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.concavity.tolist()}, alpha={self.alpha})"


class LinearUtility(Utility):
    """`U(r) = r`: throughput, with no regard for fairness.

    Examples:
        >>> LinearUtility()([0.5, 2]).tolist()
        [0.5, 2.0]
    """

    def __call__(self, rate: Floats) -> Floats:
        return np.array(rate, np.float64)

    def derivative(self, rate: Floats) -> Floats:
        return np.ones(np.shape(rate))

    def in_cvxpy(self, rate: Any) -> Any:
        return rate

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def is_built_in(utility: object) -> TypeGuard[ScaledUtility]:
    """Whether `utility` is a curved one of ours, unchanged: its closed forms can be trusted."""
    return type(utility) in (LogUtility, ExponentialUtility, AlphaFairUtility)


def is_linear(utility: object) -> bool:
    """Whether `utility` is the plain rate, under which the best user takes all."""
    return type(utility) is LinearUtility


def for_simulation(utility: Utility) -> Callable[[Floats], Floats]:
    """`utility` at its fastest for a simulator's finite rates. It returns a fresh array."""
    if type(utility) is LogUtility:
        return partial(_log_of_scaled, np.array(1 / utility.concavity))
    return utility if is_built_in(utility) or is_linear(utility) else partial(_copied, utility)


def _log_of_scaled(scale: Floats, rate: Floats) -> Floats:
    return finite_log1p(rate * scale) if len(rate) > _FEW_ENVS else np.log1p(rate * scale)


def _copied(utility: Utility, rate: Floats) -> Floats:
    return np.array(utility(rate), np.float64)  # a user's own may return its input


def check_utility(utility: object, n_users: int) -> Utility:
    """Refuse what is not a finite, increasing, concave utility for `n_users` users.

    Every certificate rests on concavity and on a true derivative, so a user's own utility is
    probed at 400 rates from 0 to `MAX_RATE`.
    """
    if not isinstance(utility, Utility):
        raise InputError(
            f"The utility must be a taur_gym.Utility, such as LogUtility(0.1), not {utility!r}."
        )
    if isinstance(utility, ScaledUtility) and utility.concavity.size not in (1, n_users):
        raise InputError(
            f"concavity has {utility.concavity.size} values, but there are {n_users} users."
        )
    if not (is_built_in(utility) or is_linear(utility)):
        _probe(utility, n_users)
    return utility


def _probe(utility: Utility, n_users: int) -> None:
    name = f"The utility {type(utility).__name__}"
    grid = np.append(0.0, np.geomspace(1e-7, MAX_RATE, 399))
    rates = np.repeat(grid[:, None], n_users, axis=1)

    def refuse(fault: str, where: np.ndarray) -> None:
        if where.any():
            raise InputError(f"{name} {fault} near rate {grid[where.any(axis=1).argmax()]:.3g}.")

    with np.errstate(all="ignore"):
        try:
            values, slopes = np.asarray(utility(rates)), np.asarray(utility.derivative(rates))
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} fails on rates of shape {rates.shape}: {error}") from error
    if values.shape != rates.shape or slopes.shape != rates.shape:
        raise InputError(f"{name} and its derivative must return one value for each rate.")
    refuse("is not finite", ~np.isfinite(values))
    refuse("has no finite derivative", np.isnan(slopes) | (np.isinf(slopes) & (rates > 0)))

    widths = np.diff(rates, axis=0)
    chords = np.diff(values, axis=0) / widths
    rounding = 1e-14 * (1 + np.abs(values[1:]) + np.abs(values[:-1])) / widths
    slack = rounding + 1e-7 * np.abs(chords)
    refuse("is not increasing: it falls", chords < -slack)
    refuse("is not increasing: it is constant", values[-1:] <= values[:1])
    refuse("is not concave: its slope grows", np.diff(chords, axis=0) > slack[1:] + slack[:-1])
    refuse(
        "has a derivative that does not match its values",
        (slopes[:-1] < chords - slack) | (slopes[1:] > chords + slack),
    )
