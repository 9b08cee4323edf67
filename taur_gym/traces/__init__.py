"""Channel traces: reading them from files and arrays, and putting them on a grid of frames."""

from taur_gym.traces.read import read_trace, sample_trace
from taur_gym.traces.trace import Trace

__all__ = ["Trace", "read_trace", "sample_trace"]
