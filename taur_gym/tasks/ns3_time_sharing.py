"""`Ns3TimeSharing-v0`."""

from taur_gym.core.actions import Actions, ShareActions, SlotActions
from taur_gym.core.features import CAPACITY
from taur_gym.core.simulator import Simulator
from taur_gym.rendering.bars import BarCharts, Scene, rate_panels
from taur_gym.tasks.ns3_cell import Ns3Task


class Ns3TimeSharing(Ns3Task):
    """`TimeSharing-v0` in a live LTE cell in ns-3: split each frame by the users' wideband CQI.

    Observation:
        Each user's `sqrt_capacity`, from its CQI. With a `rate_window` above 1, also
        `sqrt_average_rate`, of what it was sent.

    Action:
        A number for each user's share. With `action="user"`, the one user to serve.

    Reward:
        `Σ U(r)`, where r is what RLC delivered, or with a `rate_window` `Σ U(R)`.

    Info:
        Also each user's `cqi` and its `capacity` in bit/s/Hz, the part of the resource blocks that
        it was `granted`, its `throughput_mbps`, and its transport blocks as `transmissions` and
        `failed_transmissions`. `snr` is the true SINR, as a mean over the frame.

    End:
        By truncation, after `frames` frames.
    """

    name, model = "Ns3TimeSharing-v0", "TimeSharing-v0"
    reports = CAPACITY

    def actions(self) -> Actions:
        return SlotActions(self.n_users, 1) if self.action == "user" else ShareActions(self.n_users)

    def scene(self, simulator: Simulator, row: int) -> Scene:
        return BarCharts.of(self.name, self.users, rate_panels(self.scale_snr), simulator, row)
