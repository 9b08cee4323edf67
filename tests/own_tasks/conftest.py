import sys
from pathlib import Path

import gymnasium as gym
import pytest

from taur_gym.tasks import TASKS

EXAMPLE = Path(__file__).parents[2] / "examples/own_task.py"


@pytest.fixture(autouse=True)
def _forget_tasks(monkeypatch):
    """Each test defines its tasks anew."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    before = set(TASKS)
    yield
    for name in set(TASKS) - before:
        kind = TASKS.pop(name)
        del gym.registry[kind.env_id()]
        if not kind.__module__.startswith("tests."):
            sys.modules.pop(kind.__module__, None)


@pytest.fixture
def streaming():
    return f"{EXAMPLE}:example/Streaming-v0"
