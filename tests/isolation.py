"""Keeps what one test defines from the tests that follow it in the same process."""

import contextlib
import sys

import gymnasium as gym

from taur_gym.tasks import TASKS


@contextlib.contextmanager
def forgetting_tasks():
    """Drops the tasks defined within, and their modules if those were imported within."""
    tasks, modules = set(TASKS), set(sys.modules)
    yield
    for name in set(TASKS) - tasks:
        kind = TASKS.pop(name)
        del gym.registry[kind.env_id()]
        if kind.__module__ not in modules:
            sys.modules.pop(kind.__module__, None)
