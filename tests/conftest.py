import os
import shlex
import sys

import pytest
from hypothesis import HealthCheck, settings

# Test processes share the cores; threads inside each would only contend.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _forget_tasks(monkeypatch):
    """Tasks that a test defines, and the folders that it imports from, end with it."""
    from tests.isolation import forgetting_tasks

    monkeypatch.setattr(sys, "path", list(sys.path))
    with forgetting_tasks():
        yield


@pytest.fixture
def taur(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder. Returns its status, output and error output."""
    from taur_gym.cli import main

    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        with pytest.raises(SystemExit) as ended:
            main([*shlex.split(line), *map(str, more)])
        return (ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A finished run, which tests must not change."""
    from taur_agents import train

    folder = tmp_path_factory.mktemp("runs") / "small"
    train("TimeSharing-v0", folder, steps=8192, frames=20)
    return folder
