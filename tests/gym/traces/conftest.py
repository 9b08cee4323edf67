import re
import shlex

import pytest

from taur_gym.support.errors import InputError
from taur_gym.traces import read_trace

NUMBERS = ("frame_seconds", "power_over_noise_db", "transmitter_axis")


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file and give its path."""

    def write(content, name="trace.txt"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read text or bytes as a trace file."""
    return lambda content, **options: read_trace(write(content), **options)


@pytest.fixture
def refusal(read):
    """The message with which such a file is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as error:
            read(content, **options)
        return str(error.value)

    return refusal


@pytest.fixture
def advised(read, refusal):
    """Read a file that is refused, with the option as it stands in the refusal after `words`."""

    def advised(content, words, **options):
        advice = re.search(
            rf"{words}.*?--([a-z-]+) ('[^']*'|[^\s;,]*[^\s;,.])", refusal(content, **options)
        )
        name, value = advice[1].replace("-", "_"), shlex.split(advice[2])[0]
        return read(content, **options | {name: float(value) if name in NUMBERS else value})

    return advised
