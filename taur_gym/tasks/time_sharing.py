"""`TimeSharing-v0`."""

from taur_gym.core.rate_window import RateWindowTask


class TimeSharing(RateWindowTask):
    """Split each frame among users whose channels are known exactly: the paper's section III.

    Observation:
        Each user's `sqrt_capacity`. With a `rate_window` above 1, also `sqrt_average_rate`, which
        is √R before the frame.

    Action:
        A number for each user's share. With `action="user"`, the one user to serve.

    Reward:
        `Σ U(r)`, or with a `rate_window` `Σ U(R)`.

    Info:
        With a `rate_window` above 1, also `average_rates`, which is R after the frame.

    End:
        By truncation, after `frames` frames.
    """

    name = "TimeSharing-v0"
