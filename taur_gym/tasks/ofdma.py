"""`Ofdma-v0`."""

from taur_gym.core.rate_window import RateWindowTask
from taur_gym.core.subband_task import SubbandTask


class Ofdma(RateWindowTask, SubbandTask):
    """Split each sub-band of each frame among users whose channels are known exactly.

    The `subbands` lie `subband_khz` apart, and `profile` says how alike they fade. A trace with
    sub-bands sets their number, and a flat trace is the same on all of them.

    Action: user by user, a number for the share of each sub-band; or with `action="user"` the
    user of each sub-band.
    Observation: each user's `sqrt_capacity` on each sub-band, and with a `rate_window` its
    `sqrt_average_rate`.
    Reward: `Σ U(rate)`, where a rate is the mean over sub-bands of share times capacity. With
    a `rate_window` it is the same of the averaged rates.
    End: by truncation, after `frames` frames.
    """

    name = "Ofdma-v0"
