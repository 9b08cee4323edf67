"""What every task is made of, on arrays shaped `[envs, users]`. No part knows its task.

`SingleCellSimulator` joins a stream of frames, the feedback that reports them, a decoder of
actions, and the dynamics of what carries over from frame to frame.
"""
