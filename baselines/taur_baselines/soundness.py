"""Checks that a task is sound, so that its scores mean what they say."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.policies.registry import make_policy
from taur_baselines.rollout import Trajectory, play
from taur_baselines.scoring.measures import Tally
from taur_baselines.tasks import baselines_of
from taur_baselines.tasks.own.hindsight import certified_bound, episode_of, replayed, slack
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.envs.vector import CellVectorEnv
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.support.progress import tracked
from taur_gym.tasks import Task, make_task

_QUICK_FRAMES, _MOST_FRAMES = 16, 500
RELAXED = 1e-3
"""Of score: a bound that lies this far above what its own schedule earns is a relaxation."""


def check_task(env_id: str, episodes: int = 4, **env_kwargs: Any) -> list[str]:
    """Prove a task sound, as `taur check` does.

    Args:
        env_id: the task's id, or `module:ID`.
        episodes: on how many episodes the rules and the bound are compared.
        env_kwargs: the environment's keywords.

    Returns:
        A sentence for each check that was passed.

    Raises:
        InputError: at the first fault, with its cause.

    Examples:
        >>> len(check_task("TimeSharing-v0", frames=20))
        6
    """
    return list(passed_checks(make_task(env_id, env_kwargs), episodes))


def passed_checks(task: Task, episodes: int) -> Iterator[str]:
    """Each check as it is passed."""
    frames = min(task.frames, _MOST_FRAMES)
    yield from _passed_simulation_checks(task, frames)
    if fault := _outside_space(task, frames):
        raise InputError(fault)
    yield "Observations lie within their space."
    yield from _passed_reference_checks(task.in_shares, episodes)


def quick_check(task: Task) -> str:
    """The checks that scoring makes of a user's task. Returns what a result should say."""
    if task.is_built_in():
        return ""
    frames = min(task.frames, _QUICK_FRAMES)
    list(_passed_simulation_checks(task, frames))
    return _outside_space(task, frames)


def _passed_simulation_checks(task: Task, frames: int) -> Iterator[str]:
    """Those that take no solver, on the first `frames` of a few episodes."""
    first = _played(task.changed(), [1], frames)
    if name := _differing(first, _played(task.changed(), [1], frames)):
        raise _escapes(task, name, "two runs of the same seed and actions")
    if isinstance(task, SingleCellTask) and not task.is_built_in():
        _check_step(task, {name: values[:frames, 0] for name, values in first.items()})
    other = _played(task.changed(), [1], frames, action_seed=1)
    if name := _differing({name: first[name] for name in task.chance}, other):
        raise InputError(
            f"{task.name}: chance depends on the actions. With one seed and other actions, "
            f"{name!r} differs, so policies would meet different episodes. draw may read only "
            "its generator and what setup has set."
        )
    yield "Chance does not depend on the actions."
    used = task.changed()
    _played(used, [2], frames)
    if name := _differing(first, _played(used, [1], frames)):
        raise _escapes(task, name, "one seed, played first and played after another")
    yield "A seed decides the whole episode."
    seeds = [2, 1, 3, 4][: 4 if task.n_users == 3 else 3]  # so that no axis passes for another
    batch = _played(task.changed(), seeds, frames)
    if name := _differing(first, {key: values[:, 1:2] for key, values in batch.items()}):
        raise InputError(
            f"{task.name}: the vector form differs from the single one, in {name!r}. With "
            "batched = True, arrays have a first axis of environments, so a sum or a maximum over "
            "users takes axis=1. Methods must keep nothing on self."
        )
    yield "The vector environment plays what single ones play."


def _outside_space(task: Task, frames: int) -> str:
    """How an observation leaves its space, under random actions and under one user's monopoly."""
    layout, space = task.layout, task.layout.observation_space
    monopoly = np.zeros((1, *layout.actions.shares_shape))
    monopoly[:, 0] = 1
    for action in (None, layout.actions.encode(monopoly)):
        seen = _played(task, [1], frames, action=action)["observation"][:, 0]
        outside = np.argwhere(~((space.low <= seen) & (seen <= space.high)))
        if len(outside):
            frame, at = outside[0]
            return (
                f"{task.name}: an observation is outside its space. The feature "
                f"{layout.features[at % len(layout.features)]!r} is {seen[frame, at]:g}, but must "
                f"lie from {space.low[at]:g} to {space.high[at]:g}. Scale it, or give its range "
                "in feature_ranges."
            )
    return ""


def check_bound(task: Task, name: str, played: Trajectory, excess: float, index: int) -> None:
    """Raise if the policy `name` earned `excess` more than a bound in episode `index`."""
    if excess > slack(played["reward"]):
        raise InputError(
            f"{task.name}: the bound is beaten. In episode {index}, {name} earns {excess:.3g} a "
            "frame more than the hindsight problem allows, so that problem forbids or undervalues "
            "something that step allows."
        )


def _passed_reference_checks(task: Task, count: int) -> Iterator[str]:
    baselines = baselines_of(task)
    reference, episodes = baselines.reference(), Episodes.plan(task, count, 0, Purpose.VALIDATION)
    by_rule = {
        name: list(play(make_policy(name, task), episodes))
        for name in tracked("playing the rules", baselines.playable())
    }
    tally = Tally(task)
    tally.add(by_rule["equal"][0])
    tally.histograms()
    measures = ", ".join(tally.fields()["measures"]) or "none"
    yield f"Its features are {', '.join(task.layout.names)}. Its measures are {measures}."
    if isinstance(reference.source, str) or reference.kind == "best known":
        yield f"All {len(by_rule)} rules play. Score 1 is not a bound, so there is none to check."
        return
    solutions = [reference.source(one) for one in tracked("solving", by_rule["equal"])]
    bounds = np.array([one.value + one.gap for one in solutions])
    values = {name: np.array([*map(baselines.objective, all_)]) for name, all_ in by_rule.items()}
    for name, played in by_rule.items():
        for index, excess in enumerate(values[name] - bounds):
            check_bound(task, f"the rule {name}", played[index], excess, index)
    yield f"None of {len(by_rule)} rules beats {reference.name} in any of {len(bounds)} episodes."
    if isinstance(task, SingleCellTask) and task.defines("hindsight"):
        allowed = RELAXED * (bounds - values["equal"]).mean()
        firsts = {name: played[0] for name, played in by_rule.items()}
        yield _hindsight_agrees(task, firsts, allowed)


def _hindsight_agrees(task: SingleCellTask, by_rule: dict[str, Trajectory], allowed: float) -> str:
    """With its shares fixed, the problem must be worth what `step` pays for them."""
    episode, looser = episode_of(task, by_rule["equal"]), ""
    schedules = {f"the shares of {name}": played["shares"] for name, played in by_rule.items()}
    schedules["its own best shares"] = certified_bound(task, episode)[0]
    for what in tracked("comparing hindsight with step", schedules):
        rewards = replayed(task, episode, schedules[what])
        stated = certified_bound(task, episode, schedules[what])[1]
        figures = f"For {what} it gives {stated:.6g} a frame, and step {rewards.mean():.6g}."
        if stated < rewards.mean() - slack(rewards):
            raise InputError(f"{task.name}: hindsight disagrees with step. {figures}")
        if stated > rewards.mean() + max(allowed, 10 * slack(rewards)):
            looser = figures
    if looser and not task.relaxed:
        raise InputError(
            f"{task.name}: hindsight disagrees with step, since it allows more. {looser} Add what "
            "it lacks, or if it is meant as a relaxation, set relaxed = True."
        )
    return (
        f"hindsight is a relaxation of step. {looser}" if looser else "hindsight agrees with step."
    )


def _check_step(task: SingleCellTask, played: Trajectory) -> None:
    episode = episode_of(task, played)
    once, again = (replayed(task, episode, played["shares"]) for _ in range(2))
    if not np.array_equal(once, again):
        raise InputError(
            f"{task.name}: step gives different rewards for the same frames and shares. Chance "
            "that is drawn in step depends on the actions, so draw it all in draw. What carries "
            "over belongs in the state, not on self."
        )


def _escapes(task: Task, name: str, between: str) -> InputError:
    return InputError(
        f"{task.name}: chance escapes the seed. {name!r} differs between {between}. Draw only in "
        "draw, from the generator that it is given, and keep nothing on self after setup."
    )


def _played(
    task: Task, seeds: Sequence[int], frames: int, action_seed: int = 0, action: Any = None
) -> dict[str, Floats]:
    """The start of two episodes in a row, `[frames, envs, ...]`, under `action` or random ones."""
    rngs = [np.random.default_rng([action_seed, seed]) for seed in seeds]
    choose: Callable[..., Any] = task.layout.actions.random if action is None else lambda *_: action
    steps = []
    with closing(CellVectorEnv(task, len(seeds))) as env:
        for seed in (seeds, None):
            observations = env.reset(seed=seed)[0]
            for _ in range(frames):
                after = env.step(np.concatenate([choose(1, rng) for rng in rngs]))[0]
                steps.append({**env.simulator.last_frame, "observation": observations})
                observations = after
    return {name: np.array([step[name] for step in steps], np.float64) for name in steps[0]}


def _differing(ours: dict[str, Floats], theirs: dict[str, Floats]) -> str:
    """The entry of `ours` that first differs from that of `theirs`; empty if none does."""
    since = {}
    for name, values in ours.items():
        precision = 1e-6 if name == "observation" else 1e-9
        same = np.isclose(values, theirs[name], precision, precision * 1e-3, equal_nan=True)
        if not same.all():
            since[name] = np.argwhere(~same)[0, 0]
    return min(since, key=since.__getitem__, default="")
