"""The leaderboard's rules and ceilings. Each case is kept in the run folder once it is played."""

import json
from pathlib import Path
from typing import Any

from taur_baselines import Result
from taur_baselines.leaderboard.entry import BEST_RULE, OPEN, Budget, Case, Entry, Played
from taur_baselines.leaderboard.standings import CEILING
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.result import results_json
from taur_baselines.scoring.suite import Suite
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
        rows += [_row(case, CEILING, ceiling)] * (ceiling is not None)
    budget = Budget(0, None, "stated", ["built-in rules, which are given the model"])
    about: dict[str, Any] = {"name": BEST_RULE, "track": OPEN, "method": _METHOD, "context": True}
    return Entry(suite=suite.name, budget=budget, cases=cases, **about), rows


def _played(suite: Suite, case: str) -> tuple[list[Result], float | None]:
    path = Path("rules", suite.name, f"{case}.json")
    if not path.exists():
        print(f"rules on {suite.name} {case}", flush=True)
        evaluator = Evaluator(suite.cases[case], suite.episodes_of(case), suite.seed)
        results = [evaluator.score(name, name) for name in evaluator.baselines.playable()]
        write_atomically(path, results_json(results, ceiling=evaluator.ceiling(tight=True)))
    kept = json.loads(path.read_bytes())
    return [Result.from_dict(fields) for fields in kept["results"]], kept["ceiling"]


def _row(
    case: str, policy: str, score: float | None, interval: tuple[float, float] | None = None
) -> dict[str, Any]:
    low, high = interval or (None, None)
    return {"case": case, "policy": policy, "score": score, "score_low": low, "score_high": high}
