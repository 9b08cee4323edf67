"""How `Deadline-v0` grows with its sizes, and its bound beside cvxpy."""

from collections.abc import Iterator

from benchmarks.speed.environments import vector
from benchmarks.speed.measure import Row, best_seconds
from taur_baselines import make_policy
from taur_baselines.episodes import Episodes
from taur_baselines.rollout import play
from taur_baselines.tasks.deadline.bound import solve_deadline
from taur_baselines.tasks.own.hindsight import certified_bound, episode_of
from taur_gym.tasks.deadline import Deadline

ENV_ID, ENVS, STEPS = Deadline.env_id(), 64, 201


def rows() -> Iterator[Row]:
    larger = {
        "users": vector(ENV_ID, ENVS, STEPS, n_users=80),
        "frames": vector(ENV_ID, ENVS, 2001, frames=2000),
        "deadline": vector(ENV_ID, ENVS, STEPS, deadline=50),
    }
    base, *times = best_seconds(vector(ENV_ID, ENVS, STEPS), *larger.values(), repeats=3)
    for what, seconds in zip(larger, times, strict=True):
        beside = f"{ENVS} envs on the defaults, times the time"
        detail = f"from {ENVS * STEPS / base:,.0f} steps/s"
        what = f"vector Deadline-v0, 10× the {what}"
        yield Row(what, beside, seconds / base, at_most=13, detail=detail)

    task = Deadline({})
    (episode,) = play(make_policy("equal", task), Episodes.plan(task, 1, 0))
    ours, peer = best_seconds(
        lambda: solve_deadline(task, episode),
        lambda: certified_bound(task, episode_of(task, episode)),
        repeats=3,
    )
    beside, detail = "cvxpy/Clarabel, times as fast", f"{1000 * ours:.0f} ms an episode"
    yield Row("the bound of Deadline-v0", beside, peer / ours, at_least=1, detail=detail)
