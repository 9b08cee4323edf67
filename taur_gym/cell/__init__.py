"""The physics of the cell, once, on arrays shaped `[envs, users]`.

`Cell` joins four parts, which the settings choose: a stream of frames, the feedback that reports
them, a decoder of actions, and a ledger of what carries over from frame to frame.
"""

from taur_gym.cell.core import Cell
from taur_gym.cell.layout import Layout

__all__ = ["Cell", "Layout"]
