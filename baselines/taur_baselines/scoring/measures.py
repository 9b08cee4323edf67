"""The figures behind a score, gathered one episode at a time."""

import math
from typing import Any

import numpy as np

from taur_baselines.rollout import Trajectory
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError, users_code
from taur_gym.tasks import Task

Histogram = tuple[Floats, Floats]
"""Values, and how often each occurs."""
RATES = "mean rate of a user (bit/s/Hz)"


class Tally:
    """What one policy did in the episodes so far."""

    def __init__(self, task: Task) -> None:
        self._task, self._totals = task, Trajectory()
        self.note = ""
        """What a result should say of its `fields`."""
        self._rows: list[dict[str, float]] = []
        self._rates: list[Floats] = []

    def add(self, episode: Trajectory) -> None:
        means = {name: values.mean(axis=0) for name, values in episode.items()}
        self._totals = {name: self._totals.get(name, 0) + mean for name, mean in means.items()}
        self._rates.append(rates := means["rates"])
        relative = rates / rates.max() if rates.any() else np.ones_like(rates)
        row = {
            "mean_rate": rates.mean(),
            "rate_oscillation": episode["rates"].std(axis=0).mean(),
            "jain_index": relative.mean() ** 2 / np.mean(relative**2),
        }
        if "utilities" in means:
            row["worst_utility"] = means["utilities"].min()
        self._rows.append(row)

    def fields(self) -> dict[str, Any]:
        """Those of a `Result`. A measure that is not finite is left out."""
        common = {key: float(np.mean([row[key] for row in self._rows])) for key in self._rows[0]}
        with users_code(f"{type(self._task).__name__}.measures"), np.errstate(all="ignore"):
            own = dict(self._task.measures(self._means()))
        for name, value in own.items():
            if np.ndim(value):
                raise InputError(f"{self._task.name}: the measure {name!r} must be one number.")
        measures = {str(name): float(v) for name, v in own.items() if math.isfinite(v)}
        lost = [name for name in own if name not in measures]
        if lost and not self._task.is_built_in():
            self.note = (
                f"The measure {lost[0]} is left out where it is NaN or infinite. For a mean over "
                "only some frames, return a sum and a count, and divide them in measures()."
            )
        return {"worst_utility": None, **common, "measures": measures}

    def histograms(self) -> dict[str, Histogram]:
        """By the label of their values: the users' rates, and the task's own."""
        rates = np.concatenate(self._rates)
        with users_code(f"{type(self._task).__name__}.histograms"):
            own = {
                label: np.broadcast_arrays(np.asarray(values, float), np.asarray(counts, float))
                for label, (values, counts) in self._task.histograms(self._means()).items()
            }
        flat = {label: (values.ravel(), counts.ravel()) for label, (values, counts) in own.items()}
        return {RATES: (rates, np.ones(len(rates))), **flat}

    def _means(self) -> Trajectory:
        return {name: total / len(self._rows) for name, total in self._totals.items()}
