"""Everything that a leaderboard holds on one suite, in one form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from taur_baselines.leaderboard.baselines import Row
from taur_baselines.leaderboard.entry import BEST_RULE, TRACKS, Budget, Case, Entry
from taur_baselines.scoring.overall import Overall, SuiteScores, interquartile_mean
from taur_baselines.scoring.statistics import Interval
from taur_baselines.scoring.suite import Suite

CEILING = "ceiling"
"""In `baselines.csv`, it stands in place of a policy."""

_VISIBLE = 5e-5  # a smaller lead is rounding, or a solver's gap


@dataclass(frozen=True)
class Standing:
    """One method on one case: a score, steps and CPU seconds for each training seed."""

    scores: list[float]
    steps: list[int]
    seconds: list[float]
    case: Case | None = None
    """Its episodes, if it has a result file."""
    stated_ci: Interval | None = None
    """Otherwise, the interval that `baselines.csv` gives."""

    @classmethod
    def of(cls, case: Case) -> "Standing":
        seconds = [one.cpu_seconds for one in case.seeds if one.cpu_seconds is not None]
        scores, steps = [one.score for one in case.seeds], [one.steps for one in case.seeds]
        return cls(scores, steps, seconds, case)

    @property
    def score(self) -> float:
        return float(interquartile_mean(self.scores))

    @property
    def score_ci(self) -> Interval | None:
        """95%, over episodes and seeds."""
        return self.case.gains().score_ci if self.case else self.stated_ci

    def lead_over(self, rule: "Standing") -> Interval | None:
        """95% for its lead, over seeds and the episodes that both played, if those are known."""
        if self.case is None or rule.case is None:
            return None
        return self.case.gains(rule.case).score_ci

    def beats(self, rule: "Standing") -> bool:
        """Whether chance cannot explain its lead."""
        lead = self.lead_over(rule)
        return lead is not None and lead[0] > _VISIBLE


@dataclass(frozen=True)
class Line:
    """One method on a track."""

    name: str
    track: str
    budget: Budget
    cases: dict[str, Standing]
    overall: Overall | None
    groups: dict[str, Overall | None]
    entry: Entry


class Standings:
    """The result files of a suite, with the rows of its `baselines.csv`."""

    def __init__(self, suite: Suite, entries: Sequence[Entry], rows: Sequence[Row]) -> None:
        self.suite, self.entries = suite, entries
        self.rules: dict[str, dict[str, Standing]] = {}
        for row in rows:
            standing = Standing([row.score], [], [], stated_ci=row.score_ci)
            self.rules.setdefault(row.policy, {})[row.case] = standing
        self.ceilings = {case: one.score for case, one in self.rules.pop(CEILING, {}).items()}
        lines = [self._line(entry) for entry in entries]
        self.best_rule = next((line for line in lines if line.name == BEST_RULE), None)
        self.lines = sorted((line for line in lines if line is not self.best_rule), key=_rank)
        """The standard track and then the open one, each with its best first."""
        self.cases = [case for case in suite.cases if any(case in one.cases for one in lines)]

    def beats_rules(self, line: Line, case: str) -> bool:
        """Whether `line` is ahead of the best rule on `case`."""
        rule = self.best_rule.cases.get(case) if self.best_rule else None
        return bool(rule and case in line.cases and line.cases[case].beats(rule))

    def unbeaten(self) -> list[str]:
        """The cases in which no entry is ahead of the best rule."""
        cases = self.best_rule.cases if self.best_rule else {}
        return [case for case in cases if not any(self.beats_rules(x, case) for x in self.lines)]

    def _line(self, entry: Entry) -> Line:
        gains = {name: case.gains() for name, case in entry.cases.items()}
        overall, groups = SuiteScores.of(self.suite, gains)
        cases = {name: Standing.of(case) for name, case in entry.cases.items()}
        return Line(entry.name, entry.track, entry.budget, cases, overall, groups, entry)


def _rank(line: Line) -> tuple[int, float, float, str]:
    """Without one number for the suite, leaving out a hard case must not move an entry up."""
    if line.overall:
        return TRACKS.index(line.track), -math.inf, -line.overall.score, line.name
    scores = [one.score for one in line.cases.values()]
    return TRACKS.index(line.track), -len(scores), -float(interquartile_mean(scores)), line.name
