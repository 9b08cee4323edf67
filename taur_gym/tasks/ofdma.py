"""`Ofdma-v0`."""

from taur_gym.core.subband_task import SubbandTask


class Ofdma(SubbandTask):
    """Split each sub-band of each frame among users whose channels are known exactly.

    The `subbands` lie `subband_khz` apart, and `profile` says how alike they fade. A trace with
    sub-bands sets their number, and a flat trace is the same on all of them.

    Action: user by user, a number for the share of each sub-band; or with `action="user"` the
    user of each sub-band.
    Observation: each user's `sqrt_capacity` on each sub-band.
    Reward: `Σ U(rate)`, where a rate is the mean over sub-bands of share times capacity.
    End: by truncation, after `frames` frames.
    """

    name = "Ofdma-v0"
    defaults = {"utility": "log"}
    batched = True
    _observes_mean_snr = False  # its optimum needs no statistics
