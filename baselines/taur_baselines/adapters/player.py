"""Any policy, made ready to play a task."""

from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from taur_baselines.adapters.calling import UsersPolicy, name_of, owner_of
from taur_baselines.adapters.decentralised import Decentralised, by_cell, is_several, separate
from taur_baselines.adapters.sb3 import Sb3Model, is_model, misfit, read_statistics
from taur_baselines.adapters.unfair import NOT_DECENTRALISED, SHARED_MEMORY
from taur_baselines.adapters.wrappers import Recorder, Wrap, wrapped
from taur_baselines.policies.base import Policy, Predictor
from taur_baselines.policies.registry import make_policy
from taur_baselines.scoring.provenance import Provenance
from taur_gym.support.errors import InputError, MisfitError
from taur_gym.tasks import Task


@dataclass(frozen=True)
class Player:
    """A policy that fits a task, the wrappers that it plays through, and what a result must say."""

    policy: Predictor
    wrap: Wrap | None = None
    notes: tuple[str, ...] = ()


def opened(policy: Any, vecnormalize: Any = None) -> Any:
    """The object that `policy` stands for, with what is known of its training."""
    policy = owner_of(policy)
    if is_model(policy):
        policy = Sb3Model(policy)
    if vecnormalize is None:
        return policy
    if not isinstance(policy, Sb3Model):
        raise InputError(f"vecnormalize is for stable-baselines3 models, not {name_of(policy)}.")
    return policy.normalised_by(read_statistics(vecnormalize))


def player_for(task: Task, policy: Any, name: str, wrap: Wrap | None = None) -> Player:
    """`policy` ready to play `task`, or an error that says why it does not fit."""
    if isinstance(policy, Player):
        return policy
    policy = opened(policy)
    if is_several(policy):
        if wrap:
            raise InputError("A wrapper sees all cells. Put its work into each cell's own policy.")
        if task.n_agents == 1 and len(policy) != 1:
            raise MisfitError(
                f"There are {len(policy)} policies, but here {task.name} has one scheduler. A "
                "policy for each cell needs view=local."
            )
        return _in_each_cell(task, policy, name, None)
    if task.n_agents == 1 or isinstance(policy, str | Policy):
        return _fitted(task, task, policy, name, wrap)
    refusal = None
    if not wrap or _is_ours(policy):
        try:
            return _in_each_cell(task, policy, name, wrap)
        except MisfitError as error:
            refusal = error
    try:
        player = _fitted(task, task, policy, name, wrap)
    except MisfitError as error:
        raise (refusal or error) from None
    seen = f"{name} saw the observations of all cells together: {NOT_DECENTRALISED}."
    return replace(player, notes=(*player.notes, seen))


def _in_each_cell(task: Task, policy: Any, name: str, wrap: Wrap | None) -> Player:
    """An object that may remember things plays in one cell, and copies of it in any others."""
    cell, policies, notes = task.one_agent, [], list[str]()
    made: dict[int, tuple[Any, Player]] = {}
    for given in by_cell(policy, task):
        one = opened(given)
        own_name = name_of(one) if is_several(policy) else name
        _, player = made.get(id(one), (None, None))
        if not player:
            _, player = made[id(one)] = one, _fitted(task, cell, one, own_name, wrap)
        elif isinstance(player.policy, UsersPolicy):  # the others hand their state to the caller
            if (twin := separate(one)) is None:
                notes.append(
                    f"{own_name} cannot be copied, so several cells ran the same object. Its "
                    f"{SHARED_MEMORY}. Give a list with an object for each cell."
                )
            else:
                player = _fitted(task, cell, twin, own_name, wrap)
        policies.append(player.policy)
        notes += player.notes
    return Player(Decentralised(policies), None, (*dict.fromkeys(notes),))


def _is_ours(policy: object) -> bool:
    return isinstance(policy, str | Policy) or hasattr(policy, "fitted_to")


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
        return Player(ours, None, (*notes,))

    seen, actions = task.layout.observation_space, task.layout.actions.space
    if wrap:
        with closing(wrapped(Recorder(task), wrap)) as env:
            seen, actions = env.observation_space, env.action_space  # type: ignore[assignment]
        notes.append(f"{name} played through wrappers, and was scored on the cell underneath.")
    if isinstance(policy, Sb3Model):
        policy.name = name
        theirs = policy.model.action_space
    else:
        theirs = getattr(policy, "action_space", actions)
        if getattr(policy, "observation_space", seen).shape != seen.shape:
            raise misfit(name, "observation", policy.observation_space, seen, task)
    if theirs != actions:
        raise misfit(name, "action", theirs, actions, task)
    if isinstance(policy, Sb3Model):
        return Player(policy, wrap, (*notes, *policy.check(task, seen, wrap is not None)))
    return Player(UsersPolicy(policy, name, actions), wrap, (*notes,))
