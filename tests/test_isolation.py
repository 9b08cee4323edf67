import importlib
import sys

from taur_gym.tasks import TASKS
from tests.isolation import forgetting_tasks

TASK = """
import taur_gym

class Brief(taur_gym.SingleCellTask):
    name = "my/Brief-v0"

    def step(self, state, frame):
        return frame["shares"], state, {}
"""


def test_a_task_of_a_script_is_forgotten_and_the_script_stays(monkeypatch):
    """Without `__main__`, no later test could start a process."""
    script = sys.modules["__main__"]
    monkeypatch.setitem(sys.modules, "__main__", script)
    with forgetting_tasks():
        exec(TASK, {"__name__": "__main__"})
        assert "my/Brief-v0" in TASKS
    assert "my/Brief-v0" not in TASKS
    assert sys.modules.get("__main__") is script


def test_the_module_of_a_task_can_be_imported_anew(tmp_path, monkeypatch):
    (tmp_path / "brief.py").write_text(TASK)
    monkeypatch.syspath_prepend(tmp_path)
    for _ in range(2):
        with forgetting_tasks():
            importlib.import_module("brief")
            assert "my/Brief-v0" in TASKS
