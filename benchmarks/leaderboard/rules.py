"""The leaderboard's rules and ceilings. Each case is kept in the run folder once it is played."""

import dataclasses
import json
import statistics
from pathlib import Path
from typing import Any

from taur_baselines import Result
from taur_baselines.leaderboard.board import Board
from taur_baselines.leaderboard.entry import BEST_RULE, OPEN, Budget, Case, Entry, Played
from taur_baselines.leaderboard.standings import CEILING
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.result import results_json
from taur_baselines.scoring.suite import Suite
from taur_baselines.tasks import baselines_of
from taur_gym import __version__
from taur_gym.support.files import write_atomically

_METHOD = "In each case, the built-in rule that scores highest on the suite's own episodes."


def rules_on(suite: Suite) -> tuple[Entry, list[dict[str, Any]]]:
    """The entry of the best rule in each case, and the rows of `baselines.csv`."""
    cases, rows = {}, []
    for case in suite.playable():
        results, ceiling = _played(suite, case)
        best = max(results, key=lambda result: result.objective)
        cases[case] = Case.of(best, [Played.of(best, 0, None)])
        rows += [_row(case, one.policy, one.score, one.score_ci) for one in results]
        if ceiling is not None:
            rows.append(_row(case, CEILING, ceiling))
    budget = Budget(0, None, "stated", ["built-in rules, which are given the model"])
    about: dict[str, Any] = {"name": BEST_RULE, "track": OPEN, "method": _METHOD, "context": True}
    return Entry(suite=suite.name, budget=budget, cases=cases, **about), rows


def with_new_rules(suite: Suite, board: Board) -> tuple[Entry, list[dict[str, Any]]]:
    """What `board` has published, joined by the rules that have no row there. Only these play."""
    entry = next(one for one in board.entries(suite.name).values() if one.name == BEST_RULE)
    cases, rows = dict(entry.cases), []
    for case, task in suite.cases.items():
        kept = {row.policy: _row(*row) for row in board.baselines(suite.name) if row.case == case}
        rules = baselines_of(task).playable()
        evaluator = Evaluator(task, suite.episodes_of(case), suite.seed)
        for name in (name for name in rules if name not in kept and case in suite.playable()):
            print(f"{name} on {suite.name} {case}", flush=True)
            result = evaluator.score(name, name)
            kept[name] = _row(case, name, result.score, result.score_ci)
            if result.objective > statistics.fmean(cases[case].seeds[0].objective):
                cases[case] = Case.of(result, [Played.of(result, 0, None)])
        rows += [kept[name] for name in (*rules, CEILING) if name in kept]
    return dataclasses.replace(entry, cases=cases, version=__version__), rows


def _played(suite: Suite, case: str) -> tuple[list[Result], float | None]:
    """What the run folder keeps of `case`, played anew if a rule has come or gone since."""
    path = Path("rules", suite.name, f"{case}.json")
    names = list(baselines_of(suite.cases[case]).playable())
    if not path.exists() or [one.policy for one in _kept(path)[0]] != names:
        print(f"rules on {suite.name} {case}", flush=True)
        evaluator = Evaluator(suite.cases[case], suite.episodes_of(case), suite.seed)
        results = [evaluator.score(name, name) for name in names]
        write_atomically(path, results_json(results, ceiling=evaluator.ceiling(tight=True)))
    return _kept(path)


def _kept(path: Path) -> tuple[list[Result], float | None]:
    kept = json.loads(path.read_bytes())
    return [Result.from_dict(fields) for fields in kept["results"]], kept["ceiling"]


def _row(
    case: str, policy: str, score: float | None, interval: tuple[float, float] | None = None
) -> dict[str, Any]:
    low, high = interval or (None, None)
    return {"case": case, "policy": policy, "score": score, "score_low": low, "score_high": high}
