from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples/own_task.py"


@pytest.fixture
def streaming():
    return f"{EXAMPLE}:example/Streaming-v0"
