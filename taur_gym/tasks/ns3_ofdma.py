"""`Ns3Ofdma-v0`."""

from taur_gym.core.actions import Actions
from taur_gym.core.simulator import Simulator
from taur_gym.core.subbands import SubbandActions, SubbandFeedback, SubbandPicks
from taur_gym.ns3.messages import SUBBANDS
from taur_gym.rendering.bars import Scene
from taur_gym.rendering.subbands import SubbandMaps
from taur_gym.tasks.ns3_cell import Ns3Task


class Ns3Ofdma(Ns3Task):
    """`Ofdma-v0` in a live LTE cell in ns-3: split each of 12 sub-bands by the users' CQI on it.

    Observation:
        Each user's `sqrt_capacity` on each sub-band, from its CQI. With a `rate_window` above 1,
        also `sqrt_average_rate`, of what it was sent.

    Action:
        User by user, a number for the share of each sub-band. With `action="user"`, the user of
        each sub-band.

    Reward:
        `Σ U(r)`, where r is what RLC delivered, or with a `rate_window` `Σ U(R)`.

    Info:
        As in `Ns3TimeSharing-v0`, but `snr`, `cqi`, `capacity`, `shares` and `granted` are
        `[users, 12]`. `throughput_mbps`, `transmissions` and `failed_transmissions` stay by user.

    End:
        By truncation, after `frames` frames.
    """

    name, model = "Ns3Ofdma-v0", "Ofdma-v0"
    defaults = Ns3Task.defaults | {"profile": "eva"}
    reports = SubbandFeedback(SUBBANDS).features[0]

    def actions(self) -> Actions:
        return (SubbandPicks if self.action == "user" else SubbandActions)(self.n_users, SUBBANDS)

    def scene(self, simulator: Simulator, row: int) -> Scene:
        return SubbandMaps.of(self.name, self.users, SUBBANDS, self.scale_snr, simulator, row)
