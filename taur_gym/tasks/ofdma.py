"""`Ofdma-v0`."""

from taur_gym.channels.channel import Channel
from taur_gym.channels.multipath import DELAY_PROFILES, PROFILES, MultipathChannel
from taur_gym.channels.subband_replay import SubbandTraceChannel
from taur_gym.core.actions import Actions
from taur_gym.core.cell_simulator import SingleCellSimulator
from taur_gym.core.dynamics import Dynamics
from taur_gym.core.feedback import Feedback
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.core.subbands import SubbandActions, SubbandDynamics, SubbandFeedback
from taur_gym.rendering.bars import Scene
from taur_gym.rendering.subbands import SubbandMaps
from taur_gym.support import checks
from taur_gym.support.errors import InputError

MAX_SUBBANDS = 1024
MAX_LINKS = 2**16
"""Users times sub-bands."""
MAX_ENV_LINKS = 2**22
"""Environments times users times sub-bands, in one vector environment."""


class Ofdma(SingleCellTask):
    """Split each sub-band of each frame among users whose channels are known exactly.

    A user's rate is the mean over sub-bands of its share times its capacity. The `subbands` lie
    `subband_khz` apart, and `profile` says how alike they fade. A trace with sub-bands sets their
    number, and a flat trace is the same on all of them.
    """

    name = "Ofdma-v0"
    defaults = SingleCellTask.defaults | {"subbands": 12, "subband_khz": 360.0, "profile": "eva"}
    observes_mean_snr = False  # its optimum needs no statistics

    def read_keywords(self) -> None:
        self.subbands = self.given.whole("subbands", 1, MAX_SUBBANDS)
        if (trace := self.given["trace"]) and trace.subbands:
            if self.keywords.get("subbands", trace.subbands) != trace.subbands:
                raise InputError(
                    f"subbands is {self.subbands:,}, but the trace has {trace.subbands:,}: leave "
                    "it out."
                )
            what = "The trace's number of sub-bands"
            self.subbands = checks.whole(what, trace.subbands, 1, MAX_SUBBANDS)
        if self.n_users * self.subbands > MAX_LINKS:
            raise InputError(
                f"Users times sub-bands is {self.n_users * self.subbands:,}, past the limit of "
                f"{MAX_LINKS:,}. Use fewer."
            )

    def make_channel(self) -> Channel:
        given, gap = self.given, self.given.gap()
        if trace := given.trace():
            given.refuse(("profile", "subband_khz"), "on a trace, which replaces the fading model")
            gap = 1.0 if trace.includes_gap else gap
            return SubbandTraceChannel(trace, given["trace_split"], gap, self.subbands)
        profile = given.choice("profile", *PROFILES)
        if profile not in DELAY_PROFILES:
            given.refuse(("subband_khz",), f"with profile={profile!r}, which has no delays")
        spacing, mean_snr = given.number("subband_khz", 1, 1e5), given.mean_snr(self.n_users) / gap
        return MultipathChannel(given.fading(), mean_snr, profile, self.subbands, spacing)

    def feedback(self, n_envs: int) -> Feedback:
        return SubbandFeedback(self.subbands)

    def dynamics(self, n_envs: int) -> Dynamics:
        return SubbandDynamics(n_envs)

    def actions(self) -> Actions:
        return SubbandActions(self.n_users, self.subbands)

    def sizes(self) -> dict[str, tuple[int, int]]:
        links = self.n_users * self.subbands
        return super().sizes() | {"users times sub-bands": (links, MAX_ENV_LINKS)}

    def scene(self, simulator: SingleCellSimulator, row: int) -> Scene:
        users = self.replay.trace.users if self.replay else range(self.n_users)
        mean_snr = simulator.stream.mean_snr[row]
        return SubbandMaps.of(self.name, users, self.subbands, mean_snr, simulator, row)
