"""Any policy, made ready to play a task."""

from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from gymnasium import Space

from taur_baselines.adapters.calling import UsersPolicy, name_of, owner_of
from taur_baselines.adapters.cell_wrappers import CellWrappers, OneCell
from taur_baselines.adapters.copying import separate
from taur_baselines.adapters.decentralised import Decentralised, by_cell, is_several, members
from taur_baselines.adapters.networks import MultiAgentActor, from_tianshou
from taur_baselines.adapters.peeking import peeking_notes
from taur_baselines.adapters.sb3 import Sb3Model, is_model, misfit, read_statistics
from taur_baselines.adapters.unfair import NOT_DECENTRALISED, SHARED_MEMORY
from taur_baselines.adapters.wrappers import Recorder, Wrap, Wraps, wrapped
from taur_baselines.policies.base import Policy, Predictor
from taur_baselines.policies.registry import make_policy
from taur_baselines.scoring.provenance import Provenance
from taur_gym.support.errors import InputError, MisfitError, users_code
from taur_gym.tasks import Task


@dataclass(frozen=True)
class Player:
    """A policy that fits a task, the wrappers that it plays through, and what a result must say."""

    policy: Predictor
    wrap: Wrap | None = None
    notes: tuple[str, ...] = ()
    action: str | None = None
    """The form of action that it plays, if not the task's. Every form meets the same frames."""


def opened(policy: Any, vecnormalize: Any = None) -> Any:
    """The object that `policy` stands for, with what is known of its training."""
    policy = from_tianshou(owner_of(policy))
    if is_model(policy):
        policy = Sb3Model(policy)
    if vecnormalize is None:
        return policy
    if not isinstance(policy, Sb3Model):
        raise InputError(f"vecnormalize is for stable-baselines3 models, not {name_of(policy)}.")
    return policy.normalised_by(read_statistics(vecnormalize))


def player_for(task: Task, policy: Any, name: str, wrap: Wraps = None) -> Player:
    """`policy` ready to play `task`, or an error that says why it does not fit."""
    if isinstance(policy, Player):
        return policy
    player = _placed(task, opened(policy), name, wrap)
    if not player.wrap:
        return player
    peeking = peeking_notes(task, player.policy, player.wrap, name)
    return replace(player, notes=(*player.notes, *peeking))


def _placed(task: Task, policy: Any, name: str, wrap: Wraps) -> Player:
    """`policy` in each cell, or over all cells, whichever it was made for."""
    if is_several(policy) or not (wrap is None or callable(wrap)):
        for given, kinds in ((policy, "policies"), (wrap, "wrappers")):
            if task.n_agents == 1 and len(members(given)) != 1:
                raise MisfitError(
                    f"There are {len(members(given))} {kinds}, but here {task.name} has one "
                    "scheduler. One for each cell needs view=local."
                )
        if task.n_agents > 1 or not wrap:
            return _in_each_cell(task, policy, name, wrap)
        policy, wrap = opened(members(policy)[0]), members(wrap)[0]
    if task.n_agents == 1 or isinstance(policy, str | Policy):
        return _fitted(task, task, policy, name, wrap)
    if MultiAgentActor.is_one(policy, task):
        actor = MultiAgentActor(policy, task)
        if wrap or not actor.is_decentralised(name):
            return _over_all_cells(task, actor, name, wrap)
        return _fitted(task, task, actor, name, None)
    if wrap and not _is_ours(policy):
        return _behind_wrappers(task, policy, name, wrap)
    try:
        return _in_each_cell(task, policy, name, wrap)
    except MisfitError as refusal:
        try:
            return _over_all_cells(task, policy, name, wrap)
        except MisfitError:
            raise refusal from None


def _behind_wrappers(task: Task, policy: Any, name: str, wrap: Wrap) -> Player:
    """A function does not say what it was made for, so a frame is played to find out."""
    failures = []
    for place in (_over_all_cells, _in_each_cell):
        try:
            player = place(task, policy, name, wrap)
            with closing(wrapped(Recorder(task), player.wrap)) as env, users_code("The wrapper"):
                env.step(player.policy.predict(env.reset()[0], None, np.ones(1, bool), True)[0])
        except InputError as error:
            failures.append(error)
        else:
            return player
    whole, each = failures
    kind = MisfitError if all(isinstance(one, MisfitError) for one in failures) else InputError
    raise kind(f"With the wrapper around all cells: {whole} Around each cell: {each}") from whole


def _over_all_cells(task: Task, policy: Any, name: str, wrap: Wrap | None) -> Player:
    player = _fitted(task, task, policy, name, wrap)
    seen = f"{name} saw the observations of all cells together: {NOT_DECENTRALISED}."
    return replace(player, notes=(*player.notes, seen))


def _in_each_cell(task: Task, policy: Any, name: str, wrap: Wraps) -> Player:
    """An object that may remember things plays in one cell, and copies of it in any others."""
    cell, players, notes = task.one_agent, [], list[str]()
    made: dict[int, tuple[Any, Wrap | None, Player]] = {}
    wraps = by_cell(wrap, task, "wrapper", "wrappers")
    for given, own_wrap in zip(by_cell(policy, task), wraps, strict=True):
        one = opened(given)
        own_name = name_of(one) if is_several(policy) else name
        _, first_wrap, player = made.get(id(one), (None, None, None))
        if not player:
            player = _fitted(task, cell, one, own_name, own_wrap)
            made[id(one)] = one, own_wrap, player
        elif isinstance(player.policy, UsersPolicy):  # the others hand their state to the caller
            if (twin := separate(one)) is None:
                notes.append(
                    f"{own_name} cannot be copied, so several cells ran the same object. Its "
                    f"{SHARED_MEMORY}. Give a list with an object for each cell."
                )
            player = _fitted(task, cell, one if twin is None else twin, own_name, own_wrap)
        elif own_wrap is not first_wrap:
            player = _fitted(task, cell, one, own_name, own_wrap)
        players.append(player)
        notes += player.notes
    wraps = [player.wrap for player in players]
    return Player(
        Decentralised([player.policy for player in players]),
        partial(CellWrappers, task=task, wraps=wraps) if any(wraps) else None,
        (*dict.fromkeys(notes),),
    )


def _is_ours(policy: object) -> bool:
    return isinstance(policy, str | Policy) or hasattr(policy, "fitted_to")


def _declared(policy: object, name: str, otherwise: Space[Any]) -> Space[Any]:
    """Libraries also keep None, or a word such as "one_hot", under the name of a space."""
    space = getattr(policy, name, None)
    return space if isinstance(space, Space) else otherwise


def _fitted(network: Task, task: Task, policy: Any, name: str, wrap: Wrap | None) -> Player:
    """`policy` on the observations and actions of `task`: all of `network`, or one of its cells."""
    notes = []
    if isinstance(policy, Policy) and (
        changed := Provenance.of([policy.task]).differences(network)
    ):
        notes.append(f"{name} was made with {changed}. It was made anew for the settings here.")
        policy = policy.name
    if isinstance(provenance := getattr(policy, "provenance", None), Provenance):
        provenance.check_features(task, name)
        if changed := provenance.differences(network):
            notes.append(f"{name} was trained with {changed}.")
    if _is_ours(policy):
        if wrap:
            notes.append("Built-in policies and taur-gym's own agents played without the wrapper.")
        ours = make_policy(policy, network) if isinstance(policy, str) else policy
        if not isinstance(ours, Policy):
            ours = ours.fitted_to(task)
        elif ours.layout.n_users > task.n_users:  # a rule that is made for all cells at once
            ours = make_policy(ours.name, task)
        if action := getattr(ours, "own_action", None):
            notes.append(f"{name} played with action={action}, as in its training.")
        return Player(ours, None, (*notes,), action)

    seen, actions = task.layout.observation_space, task.layout.actions.space
    if wrap:
        bare = Recorder(task) if task is network else OneCell(network)
        with closing(wrapped(bare, wrap)) as env:
            seen, actions = env.observation_space, env.action_space  # type: ignore[assignment]
        notes.append(f"{name} played through wrappers, and was scored on the cell underneath.")
    if isinstance(policy, Sb3Model):
        policy.name = name
        theirs = policy.model.action_space
    else:
        theirs = _declared(policy, "action_space", actions)
        if _declared(policy, "observation_space", seen).shape != seen.shape:
            raise misfit(name, "observation", policy.observation_space, seen, task)
    if theirs != actions:
        raise misfit(name, "action", theirs, actions, task)
    if isinstance(policy, Sb3Model):
        return Player(policy, wrap, (*notes, *policy.check(task, seen, wrap is not None)))
    return Player(UsersPolicy(policy, name, actions), wrap, (*notes,))
