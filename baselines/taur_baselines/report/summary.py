"""One policy over its training seeds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taur_baselines.report.comparison import Curve, notes_of, origin_of, scale_of
from taur_baselines.report.table import MISSING, Table, interval_text, score_text
from taur_baselines.scoring.overall import WHAT_INTERVALS_COVER, Gains, interquartile_mean
from taur_baselines.scoring.result import Result
from taur_baselines.scoring.statistics import Interval


@dataclass(frozen=True)
class Summary:
    """A result and a curve for each seed; or one result and no curve for a fixed rule."""

    results: list[Result]
    curves: list[Curve]

    @property
    def policy(self) -> str:
        return self.results[0].policy

    @property
    def ceiling(self) -> float | None:
        return self.results[0].ceiling

    @cached_property
    def scores(self) -> list[float]:
        """Empty where the score is undefined, which it is for all seeds or none."""
        return [result.score for result in self.results if result.score is not None]

    @property
    def score(self) -> float | None:
        """The interquartile mean."""
        return float(interquartile_mean(self.scores)) if self.scores else None

    @cached_property
    def score_ci(self) -> Interval | None:
        """95%, over episodes and seeds. None where the episodes give no interval."""
        return Gains.of(*self.results).score_ci if self.results[0].score_ci else None


def summary_table(case: str, summaries: list[Summary]) -> Table:
    """A row for each policy of a case."""
    rows = []
    for one in summaries:
        training = [MISSING] * 4
        if one.curves:
            median = score_text(float(np.median(one.scores)) if one.scores else None)
            seconds = np.mean([curve[-1]["seconds"] for curve in one.curves])
            steps = one.curves[0][-1]["steps"]
            training = [median, str(len(one.curves)), f"{steps:,}", f"{seconds:.0f}"]
        rows.append([one.policy, score_text(one.score), interval_text(one.score_ci), *training])
    results = [result for one in summaries for result in one.results]
    caption = f"{scale_of(results[0])} {WHAT_INTERVALS_COVER} {origin_of(results)}".strip()
    columns = ["policy", "score", "95% interval", "median", "seeds", "steps", "CPU seconds"]
    return Table(case, caption, columns, rows, notes_of(results))
