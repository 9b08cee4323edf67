"""Policies by name."""

from typing import Any

from taur_baselines.policies.base import Policy
from taur_baselines.tasks import baselines_of, rules_of
from taur_gym.support.errors import InputError, MisfitError, unknown
from taur_gym.tasks import TASKS, Task


def make_policy(name: str, env: Any) -> Policy[Any]:
    """A built-in policy for `env`, with stable-baselines3's `predict`.

    Args:
        name: such as `ts`, `pf` or `equal`; `docs/scoring.md` lists those of each task.
        env: a taur-gym environment: single, vector or `VecEnv`, wrapped or not.

    Returns:
        An object whose `predict(observation)` gives an action and the policy's state.

    Examples:
        >>> import gymnasium as gym
        >>> env = gym.make("taur_gym/TimeSharing-v0", n_users=3)
        >>> observation, info = env.reset(seed=0)
        >>> action, state = make_policy("pf", env).predict(observation)
        >>> action.shape
        (3,)
    """
    if name == "pretrained":
        raise InputError("In Python, the shipped agent is taur_agents.load_pretrained(env_id).")
    if name not in policy_names():
        raise unknown("policy", name, policy_names())
    task = task_of(env)
    if name not in (rules := rules_of(type(task))):
        tasks = " and ".join(other for other in TASKS if name in policy_names(other))
        raise MisfitError(f"The policy {name!r} runs on {tasks}, not on {task.name}.")
    if task.groups is not None and name not in baselines_of(task).playable():
        raise MisfitError(f"The policy {name!r} chooses among users, but {task.name} has groups.")
    policy = rules[name](task)
    policy.name = name
    return policy


def policy_names(*tasks: str) -> list[str]:
    """The built-in policies that run on one of `tasks`, or on any."""
    return list({name: 0 for task in tasks or TASKS for name in rules_of(TASKS[task])})


def task_of(env: Any) -> Task:
    """The task behind any kind of environment."""
    inner = getattr(env, "unwrapped", env)
    task = getattr(inner, "task", inner)
    if not isinstance(task, Task) and hasattr(inner, "get_attr"):
        task = inner.get_attr("task")[0]
    if not isinstance(task, Task):
        raise InputError(f"Expected a taur-gym environment, such as gym.make gives, not {env!r}.")
    return task
