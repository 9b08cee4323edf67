"""`damped` for fades that last, on a flat channel and for the log utility."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.policies.base import Batch, Memory
from taur_baselines.policies.tuning import Tuner
from taur_baselines.rollout import play
from taur_baselines.tasks.rate_window.rules import Damped
from taur_gym.core.rate_window import RateWindowTask, averaged
from taur_gym.support.arrays import Floats, capacity_of
from taur_gym.utility import LogUtility

_TERMS = 6
_TUNING_VALUES = 2**19
_TINY = 1e-100


def can_forecast(task: RateWindowTask) -> bool:
    """Whether `lookahead` has a basis: shares, the log utility, and lasting fades about a mean."""
    if task.rate_window == 1 or task.in_shares is not task or task.shadowing_db:
        return False
    model = task.channel.model
    return type(task.utility) is LogUtility and bool(model and model.correlation)


class Lookahead(Damped):
    """Water-filling for `Σ v·ln(A + f + R)`, where a user's weight v and floor f follow a forecast.

    In `damped`, v is 1 and f is `κ(A + m)`. But a user whose channel is better than usual will be
    served again soon, and one in a fade has to live on its R. So each of the two gets a factor,
    whose logarithm is a constant of the user plus a weighted sum of `forecast_terms`. Without
    `constants`, it plays as `damped`.
    """

    def __init__(self, task: RateWindowTask) -> None:
        super().__init__(task)
        self.constants: Floats | None = None
        """For the weight and for the floor, those of the terms and then those of the users."""
        if can_forecast(task):
            self._mean_capacity = np.maximum(task.mean_capacity, _TINY)
            self._tune(task)
        if self.constants is None:
            self.note = "played as damped, since it has no forecast that helps in these settings."
        else:
            self.note = "played with weights and floors that were fitted for these settings."

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        if self.constants is None:
            return super().act(batch, memory)
        capacity = self.capacity(batch)
        weights, floors, _ = self._levels(self.constants, self.forecast_terms(capacity))
        return self.play(self._split(capacity, self.average(batch), weights, floors))

    def forecast_terms(self, capacity: Floats) -> Floats:
        """Of how a user's channel stands to its mean and to the others', along a new first axis."""
        mean = self._mean_capacity
        forecast = (1 + capacity / mean) / 2  # halfway back to the mean, which is 1
        own, strength = np.log(forecast), np.log(mean / mean.mean())
        relative = own - np.log(forecast.mean(axis=-1, keepdims=True))
        return np.array([one * by for one in (own, relative) for by in (1, one, strength)])

    def earned(self, constants: Floats, capacity: Floats, terms: Floats) -> tuple[float, Floats]:
        """The utility per frame on `capacity`, `[frames, episodes, users]`, and its gradient."""
        task, window = self.task, self.task.rate_window
        assert isinstance(task, RateWindowTask)
        weights, floors, floor_part = self._levels(constants, terms)
        shares, averages = np.empty((2, *capacity.shape))
        average = np.broadcast_to(task.equal_rates, capacity.shape[1:])
        for frame, now in enumerate(capacity):
            shares[frame] = self._split(now, average, weights[frame], floors[frame])
            averages[frame] = average = averaged(average, shares[frame] * now, window)

        # Backwards: the worth of each R, and of time that a served user takes from the others.
        offers, served = np.maximum(capacity / window, _TINY), shares > 0
        pull = served * weights
        pull /= pull.sum(axis=2, keepdims=True)
        slopes, of_time = self.utility.derivative(averages), np.empty(capacity.shape)
        worth = np.zeros(average.shape)
        for frame in reversed(range(len(capacity))):
            worth += slopes[frame]
            gain = worth * offers[frame]
            of_time[frame] = served[frame] * (gain - (pull[frame] * gain).sum(axis=1)[:, None])
            worth = (1 - 1 / window) * (worth - of_time[frame] / offers[frame])
        of_weight = of_time / offers / self.utility.derivative(floors + averages)
        of_logs = np.array([of_weight, of_weight * floor_part - of_time / offers * floors])
        gradient = np.hstack([np.einsum("kfeu,tfeu->kt", of_logs, terms), of_logs.sum(axis=(1, 2))])
        count = shares[..., 0].size
        return float(self.utility(averages).sum() / count), gradient / count

    def _levels(self, constants: Floats, terms: Floats) -> tuple[Floats, Floats, Floats]:
        """v, f, and f's part of `A + f + m`. A change of f leaves the slope at R = m as it is."""
        assert self.usual is not None
        weight, floor = (
            np.exp(np.tensordot(row[:_TERMS], terms, 1) + row[_TERMS:]) for row in constants
        )
        raised = self.damping * floor  # as a multiple of A + m
        floors = raised / self.utility.derivative(self.usual)
        return weight * (1 + raised), floors, raised / (1 + raised)

    def _split(self, capacity: Floats, average: Floats, weights: Floats, floors: Floats) -> Floats:
        window = self.task.rate_window
        return self._fill(
            capacity / window, weights, floors + averaged(average, 0 * average, window)
        )

    def _tune(self, task: RateWindowTask) -> None:
        """Climbs the gradient from `damped`, and keeps the fit if it gains on other episodes."""
        from scipy.optimize import minimize

        count = int(np.clip(_TUNING_VALUES // (min(task.frames, 500) * task.n_users), 4, 256))
        judge = Tuner.on(task, count, 500)
        played = play(self, Episodes.plan(judge.episodes.task, count, 1, Purpose.TUNING))
        capacity = capacity_of(np.stack([one["snr"] for one in played], axis=1))
        terms = self.forecast_terms(capacity)

        def loss(constants: Floats) -> tuple[float, Floats]:
            value, gradient = self.earned(constants.reshape(2, -1), capacity, terms)
            return -value, -gradient.ravel()

        start, options = np.zeros(2 * (_TERMS + task.n_users)), {"maxfun": 40, "maxcor": 40}
        fit = minimize(loss, start, jac=True, bounds=[(-3, 3)] * len(start), options=options)
        self._trying(judge.best_of(self._trying, [None, fit.x.reshape(2, -1)]))

    def _trying(self, constants: Floats | None) -> Self:
        self.constants = constants
        return self
