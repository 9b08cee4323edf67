"""What a result file must pass to enter the leaderboard.

The checks show that it is of the suite's own episodes, agrees with itself, and claims no more than
a fair policy can earn. That the agents earned these objectives within this budget stays its
author's word.
"""

import functools
import re
from collections.abc import Mapping, Sequence

import numpy as np

from taur_baselines.leaderboard.entry import STANDARD, STANDARD_STEPS, TRACKS, Budget, Case, Entry
from taur_baselines.leaderboard.fairness import EPISODE_SLACK, SCORE_SLACK, Limit, objection_to
from taur_baselines.scoring.evaluator import Evaluator, Progress, quietly
from taur_baselines.scoring.suite import Suite
from taur_gym.support import checks
from taur_gym.support.errors import InputError

_PLAYED_SLACK = 0.02, 0.002
"""Of score, in an episode and on average. On another processor a solver may break a tie between
equal reports the other way, and in ns-3 that grant changes the rest of its episode."""
MAX_SEEDS = 100
_MAX_NAME, _MAX_METHOD = 60, 500


def check_claim(name: str, method: str, track: str, budget: Budget) -> None:
    """Raise unless an entry may say this of itself."""
    if not 0 < len(name.strip()) <= _MAX_NAME or len(method) > _MAX_METHOD:
        raise InputError(
            f"An entry's name takes 1 to {_MAX_NAME} characters, and its method up to "
            f"{_MAX_METHOD}. Set them with --name and --method."
        )
    checks.choice("track", track, TRACKS)
    checks.choice("source of a budget", budget.source, ("run", "stated"))
    checks.whole("The budget's steps", budget.steps, 0, 10**15)
    checks.number("The budget's CPU seconds", budget.cpu_seconds or 0, 0, 1e15)
    faults = [f"used {aid}" for aid in budget.aids]
    if budget.steps > STANDARD_STEPS:
        faults.append(f"took {budget.steps:,} steps")
    if track == STANDARD and faults:
        raise InputError(
            f"The standard track allows {STANDARD_STEPS:,} steps through reset and step on the "
            f"true reward, but {name} {' and '.join(faults)}. It belongs on the open track."
        )


def check_cases(suite: Suite, cases: Sequence[str]) -> None:
    """Raise unless an entry may consist of these cases."""
    for case in cases:
        checks.choice(f"case of {suite.name}", case, suite.cases)
    missing = [case for case in suite.required if case not in cases]
    if missing or not cases:
        raise InputError(
            f"An entry on {suite.name} lacks cases: {', '.join(missing or suite.cases)}."
        )


def check_entry(
    entry: Entry,
    peers: Sequence[Entry],
    ceilings: Mapping[str, float],
    progress: Progress = quietly,
) -> None:
    """Raise at the first fault. `peers` and `ceilings` are those of the leaderboard."""
    check_claim(entry.name, entry.method, entry.track, entry.budget)
    if not re.fullmatch(r"\d+(\.\d+)+[a-z0-9.+]{0,30}", entry.version, re.ASCII):
        raise InputError(f"{entry.version!r} is not a version of taur-gym.")
    check_cases(Suite.named(entry.suite), [*entry.cases])
    for done, name in enumerate(entry.cases):
        progress(name, done, len(entry.cases))
        try:
            check_case(entry, name, peers, ceilings.get(name))
        except InputError as error:
            raise InputError(f"In the case {name}, {error}") from error


def check_case(
    entry: Entry, name: str, peers: Sequence[Entry] = (), ceiling: float | None = None
) -> None:
    """What cannot be played here is compared with one of `peers`.

    `ceiling` may be tighter than the one that is worked out here.
    """
    suite = Suite.named(entry.suite)
    if name in suite.counted or name in suite.playable():
        truth, limit = _solved(suite.name, name)
    elif known := [
        one.cases[name] for one in peers if one.suite == suite.name and name in one.cases
    ]:
        truth, limit = known[0], Limit()
    else:
        raise InputError("it needs ns-3, and no entry on the leaderboard has played it.")
    _check_episodes(entry.cases[name], truth, name in suite.in_ns3)
    _check_seeds(entry.cases[name], truth, limit.within(ceiling), entry.budget)


@functools.cache
def _solved(suite_name: str, case: str) -> tuple[Case, Limit]:
    """The case as it is here, and how much a policy can earn in it."""
    suite = Suite.named(suite_name)
    evaluator = Evaluator(suite.cases[case], suite.episodes_of(case), suite.seed)
    result = evaluator.score("equal", "equal")
    return Case.of(result, []), Limit.of(suite.cases[case], result)


def _check_episodes(case: Case, truth: Case, in_ns3: bool) -> None:
    for key in ("env_id", "settings", "frames", "eval_seed"):
        if (theirs := getattr(case, key)) != (ours := getattr(truth, key)):
            raise InputError(f"{key} is {theirs}, but the suite has {ours}.")
    for values in (case.reference, case.equal, *(one.objective for one in case.seeds)):
        if len(values) != len(truth.equal):
            raise InputError(f"{len(values)} episodes stand for the suite's {len(truth.equal)}.")
    room = np.mean(truth.reference) - np.mean(truth.equal)
    for key in ("equal", "reference"):
        theirs, ours = getattr(case, key), getattr(truth, key)
        errors = np.subtract(theirs, ours) / room
        is_played = in_ns3 and key == "reference"
        each, mean = _PLAYED_SLACK if is_played else (EPISODE_SLACK, SCORE_SLACK)
        if np.abs(errors).max() > each or abs(errors.mean()) > mean:
            at = np.abs(errors).argmax()
            raise InputError(f"{key} is {theirs[at]} in episode {at}, but should be {ours[at]}.")


def _check_seeds(case: Case, truth: Case, limit: Limit, budget: Budget) -> None:
    checks.whole("the number of seeds", len(case.seeds), 1, MAX_SEEDS)
    gains = case.gains()
    room = gains.room.mean()
    for one, gain in zip(case.seeds, gains.gain, strict=True):
        if not np.isclose(one.score, score := gain.mean() / room, rtol=1e-6, atol=1e-6):
            raise InputError(f"{one.policy} has the score {one.score}, but its episodes {score}.")
        if why := objection_to(one, truth, limit):
            raise InputError(why)
        within = 0 <= (one.cpu_seconds or 0) <= (budget.cpu_seconds or np.inf)
        if not (within and 0 <= one.steps <= budget.steps):
            raise InputError(f"the steps or seconds of {one.policy} are not within the budget.")
