"""Scoring one policy in one call."""

from typing import TYPE_CHECKING, Any

from taur_baselines.adapters.calling import name_of
from taur_baselines.adapters.player import Player, opened, player_for
from taur_baselines.adapters.wrappers import Wraps, environment
from taur_baselines.episodes import Episodes
from taur_baselines.rollout import play
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.log import EpisodeLog
from taur_baselines.scoring.result import Result
from taur_gym.tasks import Task

if TYPE_CHECKING:
    import pandas as pd


def evaluate(
    policy: Any,
    env_id: str,
    episodes: int = 32,
    seed: int = 0,
    *,
    wrapper: Wraps = None,
    vecnormalize: Any = None,
    **env_kwargs: Any,
) -> Result:
    """Score `policy`: 0 for equal shares, 1 for the task's reference, on the same episodes.

    Args:
        policy: a built-in policy's name, anything with `predict`, a torch module, or a function
            from one observation to one action. Its `reset()`, if any, is called for each episode.
            Where cells act apart, each runs its own copy, or its own entry of a list or a dict.
        env_id: such as `"taur_gym/TimeSharing-v0"`, where the namespace may be left out, or an id
            that you registered on one of the tasks.
        episodes: how many to play. A trace gives at most its number of whole windows.
        seed: which series of evaluation episodes. No seed below 2**64 gives any of them to an
            environment, so they are unseen in training.
        wrapper: puts an environment in the Gymnasium wrappers that the policy trained behind. The
            score comes from the cell underneath. Where cells act apart and the policy is for one
            cell, it is applied to each; a list or a dict gives each cell its own.
        vecnormalize: for a stable-baselines3 model that has lost its environment, its
            `VecNormalize` or the file of one. Loading a file runs the code in it.
        env_kwargs: the environment's keywords. A policy that is known to have been trained on a
            trace is scored on a trace's last 30%, unless `trace_split` says otherwise.

    Returns:
        The score with its interval, and the figures behind it.

    Examples:
        `ts` is the optimum of this task, and the all-zero action is equal shares:

        >>> round(evaluate("ts", "taur_gym/TimeSharing-v0", episodes=4, frames=50).score, 3)
        1.0
        >>> result = evaluate(lambda observation: [0, 0, 0], "TimeSharing-v0", 4, n_users=3)
        >>> result.score
        0.0
    """
    task, player, name = _prepared(policy, env_id, env_kwargs, wrapper, vecnormalize)
    return Evaluator(task, episodes, seed).score(player, name)


def log_episodes(
    policy: Any,
    env_id: str,
    episodes: int = 32,
    seed: int = 0,
    *,
    wrapper: Wraps = None,
    vecnormalize: Any = None,
    **env_kwargs: Any,
) -> "pd.DataFrame":
    """The episodes that `evaluate` scores with the same arguments: `taur eval --log`'s table.

    Args:
        policy: as for `evaluate`.
        env_id: as for `evaluate`.
        episodes: how many to play.
        seed: which series of evaluation episodes.
        wrapper: as for `evaluate`.
        vecnormalize: as for `evaluate`.
        env_kwargs: the environment's keywords.

    Returns:
        A row for each `policy`, `episode`, `frame` and `user`, with a column for the `reward` and
        for each entry of the info. An entry with a further axis has numbered columns. What belongs
        to the whole cell, as the reward does, is repeated for each user.

    Examples:
        >>> log_episodes("pf", "TimeSharing-v0", episodes=2, frames=10, n_users=3).shape
        (60, 9)
    """
    task, player, name = _prepared(policy, env_id, env_kwargs, wrapper, vecnormalize)
    log, played = (
        EpisodeLog(),
        play(player.policy, Episodes.plan(task, episodes, seed), wrap=player.wrap),
    )
    for index, episode in enumerate(played):
        log.add(task, name, index, episode)
    return log.table()


def _prepared(
    policy: Any, env_id: str, keywords: dict[str, Any], wrapper: Wraps, vecnormalize: Any
) -> tuple[Task, Player, str]:
    policy, (task, wrap) = opened(policy, vecnormalize), environment(env_id, keywords, wrapper)
    task, name = held_out(task, policy), name_of(policy)
    return task, player_for(task, policy, name, wrap), name


def held_out(task: Task, *policies: object) -> Task:
    """`task` on the test part of its trace, if one of `policies` was trained on a trace."""
    undecided = task.replay and "trace_split" not in task.keywords
    if undecided and any(map(_trained_on_training_part, policies)):
        return task.changed(trace_split="test")
    return task


def _trained_on_training_part(policy: Any) -> bool:
    known = getattr(getattr(policy, "provenance", None), "on_training_part", False)
    return bool(known or getattr(policy, "trained_on_trace", False))
