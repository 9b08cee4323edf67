"""`Ofdma-v0`."""

from taur_gym.core.rate_window import RateWindowTask
from taur_gym.core.subband_task import SubbandTask


class Ofdma(RateWindowTask, SubbandTask):
    """Split each sub-band of each frame among users whose channels are known exactly.

    A user's rate r is the mean over the sub-bands of its share times its capacity.

    Observation:
        Each user's `sqrt_capacity` on each sub-band. With a `rate_window` above 1, also
        `sqrt_average_rate`, which is √R before the frame.

    Action:
        User by user, a number for the share of each sub-band. With `action="user"`, the user of
        each sub-band.

    Reward:
        `Σ U(r)`, or with a `rate_window` `Σ U(R)`.

    Info:
        `snr` and `shares` are `[users, subbands]`. With a `rate_window` above 1, also
        `average_rates`, which is R after the frame.

    End:
        By truncation, after `frames` frames.
    """

    name = "Ofdma-v0"
