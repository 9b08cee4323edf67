"""Scoring policies on a suite, named as on the command line."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from taur_agents.evaluation.comparing import NamedPolicy, compare, named_policies
from taur_baselines.adapters.player import Player, player_for
from taur_baselines.adapters.unfair import unfair_notes
from taur_baselines.adapters.wrappers import Wrap
from taur_baselines.leaderboard.entry import Case, Played
from taur_baselines.leaderboard.fairness import Limit, objection_to
from taur_baselines.leaderboard.tables import WHAT_GROUPS_SHOW, overall_cells, overall_columns
from taur_baselines.report.comparison import Comparison
from taur_baselines.report.table import MISSING, Table, score_text
from taur_baselines.scoring.evaluator import Progress, quietly
from taur_baselines.scoring.held_out import has_seen
from taur_baselines.scoring.overall import Gains, SuiteScores
from taur_baselines.scoring.provenance import Provenance
from taur_baselines.scoring.result import Result
from taur_baselines.scoring.suite import Suite
from taur_gym.support.errors import MisfitError
from taur_gym.tasks import Task

Comparisons = Mapping[str, Comparison]


@dataclass(frozen=True)
class Lineup:
    """Who plays which case. Making it opens every policy and plays nothing."""

    suite: Suite
    texts: list[str]
    """The policies as they were named, with `{case}` or `{task}`."""
    tasks: dict[str, Task]
    policies: dict[str, dict[str, NamedPolicy]]
    """By case and then by text, of those that fit."""
    players: dict[str, dict[str, Player]]

    @classmethod
    def of(
        cls,
        suite: Suite,
        cases: Sequence[str],
        texts: Sequence[str],
        wrap: Wrap | None = None,
        statistics: str | None = None,
        context: bool = False,
    ) -> "Lineup":
        """Each policy plays all that it fits of `cases`, which may be groups, or of the suite."""
        chosen = suite.cases_in(cases) or suite.playable()
        lineup = cls(suite, list(dict.fromkeys(texts)), {}, {}, {})
        misfits: dict[str, list[MisfitError]] = {}
        for case in chosen:
            task, names = suite.cases[case], {_filled(t, suite, case): t for t in lineup.texts}
            named = named_policies([*names], task, statistics and _filled(statistics, suite, case))
            task = task.changed(context=True) if context else task
            for one in named:
                try:
                    player = player_for(task, one.policy, one.name, wrap)
                except MisfitError as error:
                    misfits.setdefault(names[one.name], []).append(error)
                else:
                    lineup.tasks[case] = task
                    lineup.policies.setdefault(case, {})[names[one.name]] = one
                    lineup.players.setdefault(case, {})[names[one.name]] = player
        for text, errors in misfits.items():
            if "{case}" in text or "{task}" in text or len(errors) == len(chosen):
                raise errors[0]
        return lineup

    def play(self, progress: Progress = quietly) -> dict[str, Comparison]:
        """Each case's results, in the order of its policies."""
        suite, comparisons = self.suite, {}
        for case, task in self.tasks.items():
            players = self.players[case]
            named = [
                dataclasses.replace(one, policy=players[text])
                for text, one in self.policies[case].items()
            ]
            comparison = compare(task, named, suite.episodes_of(case), suite.seed, progress)
            comparisons[case] = dataclasses.replace(comparison, title=f"{suite.name} {case}")
        return comparisons

    def results_of(self, text: str, comparisons: Comparisons) -> dict[str, Result]:
        """By case."""
        return {
            case: result
            for case, policies in self.policies.items()
            for result in comparisons[case].results
            if text in policies and result.policy == policies[text].name
        }

    def objection(self, text: str, comparisons: Comparisons | None = None) -> str:
        """Why the policy `text` gets no one number and no result file; empty if it may.

        Some reasons show only in the `comparisons`, once it has played.
        """
        if self.suite.held_out and (why := self._why_not_held_out(text)):
            return why
        for case, players in self.players.items():
            if text in players and (notes := unfair_notes(players[text].notes)):
                return f"In the case {case}, {' '.join(notes)}"
        for case, result in (self.results_of(text, comparisons) if comparisons else {}).items():
            played, limit = Played.of(result, 0, None), Limit.of(self.tasks[case], result)
            if why := objection_to(played, Case.of(result, []), limit):
                return f"In the case {case}, {why}"
        return ""

    def _why_not_held_out(self, text: str) -> str:
        suite = self.suite
        if "{case}" in text:
            return (
                f"{suite.name} is for one agent on all cases of a task: write {{task}} in {text}."
            )
        if missing := [case for case in suite.required if text not in self.policies.get(case, {})]:
            return f"{text} does not play every case: it lacks {', '.join(missing)}."
        for case, policies in self.policies.items():
            known = getattr(policies[text].policy, "provenance", None) if text in policies else None
            if isinstance(known, Provenance) and has_seen(known, suite.cases[case]):
                return (
                    f"{text}, or a run that it started from, trained on the very cell of {case}, "
                    "which must be held out."
                )
        return ""

    def numbers(self, comparisons: Comparisons) -> dict[str, SuiteScores]:
        """By policy."""
        return {
            text: SuiteScores.of(self.suite, self._gains(text, comparisons)) for text in self.texts
        }

    def _gains(self, text: str, comparisons: Comparisons) -> dict[str, Gains]:
        """In the cases that count for a number: in none, if there is an objection."""
        results = {} if self.objection(text, comparisons) else self.results_of(text, comparisons)
        return {case: Gains.of(one) for case, one in results.items()}

    def overall_table(self, comparisons: Comparisons, numbers: dict[str, SuiteScores]) -> Table:
        """A row for each policy, with the cases in ns-3 beside its number."""
        suite, rows = self.suite, []
        beside = [case for case in suite.in_ns3 if case in comparisons]
        for text, scores in numbers.items():
            results = self.results_of(text, comparisons)
            apart = [score_text(results[c].score) if c in results else MISSING for c in beside]
            rows.append([text, *overall_cells(suite, *scores), *apart])
        objections = (self.objection(text, comparisons) for text in self.texts)
        notes = [f"No number: {why}" for why in objections if why]
        if absent := [case for case in suite.in_ns3 if case not in suite.playable()]:
            notes.append(f"Without ns-3, {' and '.join(absent)} cannot be played.")
        about = f"Over the {len(suite.counted)} cases outside ns-3."
        caption = (
            f"{WHAT_GROUPS_SHOW if suite.groups else about} The interval is over episodes. Each "
            "policy is one training seed, so its interval does not cover the luck of that."
        )
        return Table(suite.name, caption, ["policy", *overall_columns(suite), *beside], rows, notes)


def _filled(text: str, suite: Suite, case: str) -> str:
    """In the name of a Python object, a task is spelt with underscores: `TimeSharing_v0`."""
    task = suite.agent_of(case)
    if re.fullmatch(r"[\w.{}]+:[\w.{}]+", text) and not Path(text).drive:
        task = task.replace("-", "_")
    return text.replace("{case}", case).replace("{task}", task)
