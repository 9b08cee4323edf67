"""The time to score a policy, and one episode's reference beside cvxpy with Clarabel."""

import warnings
from collections.abc import Callable
from typing import Any

from benchmarks.pages import markdown_table
from benchmarks.speed import conic
from benchmarks.speed.jtpc import jtpc_problem
from benchmarks.speed.measure import best_seconds, family_time
from benchmarks.speed.ofdma import ofdma_problem
from benchmarks.speed.own_task import example_id
from benchmarks.speed.solvers import require_agreement
from benchmarks.speed.tables import figure
from taur_baselines import evaluate, make_policy
from taur_baselines.episodes import Episodes
from taur_baselines.numerics.solution import Solution
from taur_baselines.rollout import Trajectory, play
from taur_baselines.tasks import baselines_of
from taur_baselines.tasks.own.hindsight import certified_bound, episode_of
from taur_gym.support.arrays import capacity_of
from taur_gym.tasks import make_task
from taur_gym.tasks.power_control import PEAK_POWER

Peer = Callable[[Any, Trajectory], float]
"""From a task and one of its episodes to the reference's value, as Clarabel finds it."""
EPISODES, NS3_EPISODES = 32, 2
_TOLERANCE = 1e-4  # on `PowerControl-v0`, Clarabel stalls in the fifth digit


def _log(task: Any) -> conic.ConicUtility:
    return conic.conic_log(task.utility.concavity)


def _solved(task: Any, problem: Any) -> float:
    """The value per frame, even if Clarabel calls it inaccurate: it is compared with ours."""
    with warnings.catch_warnings(action="ignore"):
        return problem.solve(solver="CLARABEL") / task.frames


def _time_sharing(task: Any, episode: Trajectory) -> float:
    return _solved(task, conic.ts_problem(capacity_of(episode["snr"]), _log(task)))


def _rate_window(task: Any, episode: Trajectory) -> float:
    capacity, start = capacity_of(episode["snr"])[..., None], task.equal_rates
    return _solved(task, conic.window_problem(capacity, _log(task), task.rate_window, start))


def _power_control(task: Any, episode: Trajectory) -> float:
    return _solved(task, jtpc_problem(episode["snr"], _log(task), task.link, PEAK_POWER))


def _max_min(task: Any, episode: Trajectory) -> float:
    return _solved(task, conic.tumm_problem(capacity_of(episode["snr"]), _log(task)))


def _queued(task: Any, episode: Trajectory) -> float:
    capacity, arrivals = capacity_of(episode["snr"]), episode["arrivals"]
    return _solved(task, conic.queued_problem(capacity, arrivals, _log(task), task.buffer))


def _deadline(task: Any, episode: Trajectory) -> float:
    return certified_bound(task, episode_of(task, episode))[1]


def _ofdma(task: Any, episode: Trajectory) -> float:
    capacity = capacity_of(episode["snr"]).reshape(task.frames, -1)
    return _solved(task, ofdma_problem(capacity, task.n_users, _log(task)))


CONVEX: tuple[tuple[str, dict[str, Any], Peer], ...] = (
    ("TimeSharing-v0", {}, _time_sharing),
    ("TimeSharing-v0", {"rate_window": 10}, _rate_window),
    ("PowerControl-v0", {}, _power_control),
    ("MaxMin-v0", {}, _max_min),
    ("Queued-v0", {}, _queued),
    ("Deadline-v0", {}, _deadline),
    ("Ofdma-v0", {}, _ofdma),
)


def table() -> str:
    rows = []
    for name, keywords, peer in CONVEX:
        solving = [figure(1e3 * seconds) for seconds in solving_seconds(name, keywords, peer)]
        label = ", ".join([f"`{name}`", *(f"`{key}={value}`" for key, value in keywords.items())])
        rows.append([label, figure(scoring_seconds(name, EPISODES, **keywords)), *solving])
    for name in ("Quantized-v0", "DelayedFeedback-v0", "MultiCell-v0", example_id()):
        rows.append([f"`{name}`", figure(scoring_seconds(name, EPISODES)), "–", "–"])
    for name in ("Ns3TimeSharing-v0", "Ns3Ofdma-v0"):
        seconds = scoring_seconds(name, NS3_EPISODES)
        rows.append([f"`{name}`, {NS3_EPISODES} episodes", figure(seconds), "–", "–"])
    return markdown_table(["task", "whole score, s", "one optimum, ms", "in cvxpy, ms"], rows)


def solving_seconds(
    name: str, keywords: dict[str, Any], peer: Peer, repeats: int = 3
) -> list[float]:
    """Our solver's time and the peer's on the first scored episode, where both find one value."""
    task = make_task(name, keywords)
    (episode,) = play(make_policy("equal", task), Episodes.plan(task, 1, 0))
    solve = baselines_of(task).reference().source
    assert not isinstance(solve, str)
    ours, theirs = list[Solution](), list[float]()
    seconds = best_seconds(
        lambda: ours.append(solve(episode)),
        lambda: theirs.append(peer(task, episode)),
        repeats=repeats,
    )
    require_agreement(ours[0].value + ours[0].gap, theirs[0], _TOLERANCE)
    return seconds


def scoring_seconds(name: str, episodes: int, **keywords: Any) -> float:
    """Of one call, since a second would find references in the cache. The policy costs nothing."""
    action = make_task(name, keywords).layout.actions.equal(1)[0]
    start = family_time()
    evaluate(lambda _: action, name, episodes, **keywords)
    return family_time() - start
