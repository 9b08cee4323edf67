"""`TimeSharing-v0`."""

from taur_gym.core.single_cell import SingleCellTask


class TimeSharing(SingleCellTask):
    """The paper's section III: split each frame among users whose channels are known exactly.

    Action: a number for each user's share, or with `action="user"` the one user to serve.
    Observation: each user's `sqrt_capacity`.
    Reward: `Σ U(rate)`.
    End: by truncation, after `frames` frames.
    """

    name = "TimeSharing-v0"
    defaults = {"utility": "log"}
    batched = True
    _observes_mean_snr = False  # its optimum needs no statistics
