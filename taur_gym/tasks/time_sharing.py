"""`TimeSharing-v0`."""

from taur_gym.core.rate_window import RateWindowTask


class TimeSharing(RateWindowTask):
    """The paper's section III: split each frame among users whose channels are known exactly.

    Action: a number for each user's share, or with `action="user"` the one user to serve.
    Observation: each user's `sqrt_capacity`, and with a `rate_window` its `sqrt_average_rate`.
    Reward: `Σ U(rate)`, or with a `rate_window` the same of the averaged rates.
    End: by truncation, after `frames` frames.
    """

    name = "TimeSharing-v0"
