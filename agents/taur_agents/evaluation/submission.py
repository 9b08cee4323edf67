"""From a benchmark to its result file: what is known of the training, and what the user states."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from taur_agents.evaluation.benchmarking import Comparisons, Lineup
from taur_agents.evaluation.comparing import NamedPolicy
from taur_agents.storage.run import Run
from taur_agents.training.recipe import Recipe
from taur_baselines.adapters.sb3 import Sb3Model
from taur_baselines.leaderboard.check import check_cases, check_claim
from taur_baselines.leaderboard.entry import Budget, Case, Entry, Played
from taur_baselines.policies.base import Policy
from taur_gym.support.errors import InputError

# A recipe's keys that give no more access to the simulator. Any other counts as an aid once it is
# set, so that a new kind of help cannot enter the standard track unnoticed.
_PLAIN_KEYS = (
    *("algo", "steps", "network", "width", "depth", "n_envs", "standardise", "stagger"),
    *("price_stiffness", "price_rate", "learning_rate", "decay", "noise", "mix"),
    *("suite", "curve_points", "options", "action", "body", "sizes", "cells"),
    *("size_quantile", "log_weights"),
)
_UNSET = {key.name: key.default for key in dataclasses.fields(Recipe)}
"""What a key stands at in a run from before it existed."""
_MODEL_FREE = ("ppo", "sac", "td3", "a2c", "dqn")
_AIDS = {
    "branches": "copies of the simulator, with a shaped reward where frames are coupled",
    "start_from": "another agent's weights",
}


class Cost(NamedTuple):
    """What one agent's training took."""

    steps: int
    cpu_seconds: float | None
    is_stated: bool = False


@dataclass(frozen=True)
class Submission:
    """What a user says of an entry. A stated budget is that of one agent."""

    track: str
    name: str | None = None
    method: str = ""
    steps: int | None = None
    cpu_seconds: float | None = None

    def check(self, lineup: Lineup) -> None:
        """Raise if anything known belies it. The policies are the training seeds of one method."""
        _check_counts(lineup)
        check_cases(lineup.suite, [*lineup.policies])
        for case, policies in lineup.policies.items():
            _check_one_method(case, [policies.get(text) for text in lineup.texts])
        check_claim(self._name(lineup), self.method, self.track, self._budget(lineup))

    def entry(self, lineup: Lineup, comparisons: Comparisons) -> Entry:
        """The result file of `lineup`, once it is played. Raises if a score cannot count."""
        _check_counts(lineup, comparisons)
        cases, played = {}, {text: lineup.results_of(text, comparisons) for text in lineup.texts}
        for case, policies in lineup.policies.items():
            results = [played[text][case] for text in policies]
            pairs = zip(results, map(self._cost, policies.values()), strict=True)
            seeds = [Played.of(result, cost.steps, cost.cpu_seconds) for result, cost in pairs]
            cases[case] = Case.of(results[0], seeds)
        return Entry(
            name=self._name(lineup),
            suite=lineup.suite.name,
            track=self.track,
            budget=self._budget(lineup),
            method=self.method,
            context=any(task.shows_context for task in lineup.tasks.values())
            or any(getattr(one.policy, "needs_context", False) for one in _agents(lineup)),
            cases=cases,
        )

    def _name(self, lineup: Lineup) -> str:
        return lineup.texts[0] if self.name is None else self.name

    def _budget(self, lineup: Lineup) -> Budget:
        agents = _agents(lineup)
        costs = [self._cost(one) for one in agents]
        seconds = [cost.cpu_seconds for cost in costs if cost.cpu_seconds is not None]
        return Budget(
            max(cost.steps for cost in costs),
            max(seconds) if len(seconds) == len(costs) else None,
            "stated" if any(cost.is_stated for cost in costs) else "run",
            list(dict.fromkeys(aid for one in agents for aid in _aids(one))),
        )

    def _cost(self, one: NamedPolicy) -> Cost:
        """What is known is the least that may be stated."""
        known, is_whole = Cost(0, None), isinstance(one.policy, str)
        if one.run:
            known, is_whole = Cost(one.run.steps, one.run.seconds), not _is_fine_tuned(one.run)
        elif isinstance(one.policy, Sb3Model):
            known = Cost(getattr(one.policy.model, "num_timesteps", 0), None)
        if self.steps is None and not is_whole:
            least = f", at least {known.steps:,}" if known.steps else ""
            raise InputError(
                f"State the budget of {one.name} with --steps N: all environment steps that one "
                f"agent took{least}, with those of any agent that it started from."
            )
        for option, unit, stated, least_known in (
            ("--steps", "steps", self.steps, known.steps),
            ("--cpu-seconds", "CPU seconds", self.cpu_seconds, known.cpu_seconds or 0),
        ):
            if stated is not None and not stated >= least_known:
                raise InputError(
                    f"{option} says {stated:,}, but {one.name} took {least_known:,} {unit} or more."
                )
        seconds = known.cpu_seconds if is_whole and self.cpu_seconds is None else self.cpu_seconds
        steps = known.steps if self.steps is None else self.steps
        return Cost(steps, seconds, not one.run or (steps, seconds) != known[:2])


def _check_counts(lineup: Lineup, comparisons: Comparisons | None = None) -> None:
    for text in lineup.texts:
        if why := lineup.objection(text, comparisons):
            raise InputError(f"There can be no result file: {why}")


def _agents(lineup: Lineup) -> list[NamedPolicy]:
    return [one for policies in lineup.policies.values() for one in policies.values()]


def _is_fine_tuned(run: Run) -> bool:
    return run.recipe.get("start_from") is not None


def _aids(one: NamedPolicy) -> Iterator[str]:
    if isinstance(one.policy, str | Policy):
        yield "a built-in rule, which is given the model"
    if one.run:
        recipe = one.run.recipe
        if recipe.get("algo") not in _MODEL_FREE:
            yield f"the algorithm {recipe.get('algo')}, which looks into the simulator"
        for key, value in recipe.items():
            if key not in _PLAIN_KEYS and value and value != _UNSET.get(key):
                yield _AIDS.get(key, f"the recipe's key {key}")


def _check_one_method(case: str, policies: list[NamedPolicy | None]) -> None:
    hint = "A result file is of one method, and each --policy is one of its training seeds"
    present = [one for one in policies if one]
    if len(present) < len(policies):
        raise InputError(f"{hint}, but only some of them fit {case}.")
    runs = [one.run for one in present if one.run]
    rules = [one.name for one in present if isinstance(one.policy, str)]
    if len(present) > 1 and rules:
        raise InputError(f"{hint}: leave out the rule {rules[0]}.")
    methods = [
        (_UNSET | run.recipe | {"start_from": _is_fine_tuned(run)}, run.settings) for run in runs
    ]
    if len(runs) not in (0, len(present)) or any(one != methods[0] for one in methods):
        raise InputError(f"{hint}, but those of {case} were not trained in the same way.")
    if len({run.seed for run in runs}) < len(runs):
        raise InputError(f"{hint}, but two of those of {case} have the same seed.")
