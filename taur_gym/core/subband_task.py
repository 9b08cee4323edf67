"""The base of tasks whose band is split into sub-bands."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from taur_gym.channels.channel import Channel
from taur_gym.channels.multipath import DELAY_PROFILES, PROFILES, MultipathChannel
from taur_gym.channels.subband_replay import SubbandTraceChannel
from taur_gym.core.actions import Actions
from taur_gym.core.cell_simulator import SingleCellSimulator
from taur_gym.core.feedback import Feedback
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.core.subbands import SubbandActions, SubbandFeedback, SubbandPicks, band_rates
from taur_gym.rendering.bars import Scene
from taur_gym.rendering.subbands import SubbandMaps
from taur_gym.support import checks
from taur_gym.support.arrays import Arrays, Floats
from taur_gym.support.errors import InputError

MAX_SUBBANDS = 1024
MAX_LINKS = 2**16
"""Users times sub-bands."""
MAX_ENV_LINKS = 2**22
"""Environments times users times sub-bands, in one vector environment."""


class SubbandTask(SingleCellTask):
    """A `SingleCellTask` in which each sub-band of each frame is divided by itself.

    `capacity`, `snr` and `shares` are `[users, subbands]`, and each sub-band's shares sum to 1. A
    user's rate is the mean over sub-bands of its share times its capacity. In `hindsight`, `shares`
    is `[frames, users, subbands]`.

    Args:
        keywords: the environment's, which `gymnasium.make` and `evaluate` pass on.

    Keyword Args:
        subbands: The number of sub-bands. A trace with sub-bands sets it, and a flat trace is the
            same on all of them.
        subband_khz: Their spacing in kHz, for a delay profile.
        profile: How alike they fade. `"epa"`, `"eva"` and `"etu"` are 3GPP's delay profiles. With
            `"independent"` each fades alone, and with `"flat"` all fade as one.

    Examples:
        >>> import gymnasium as gym
        >>> class WorstRate(SubbandTask):
        ...     name = "my/WorstRate-v0"
        ...
        ...     def step(self, state, frame):
        ...         rates = (frame["shares"] * frame["capacity"]).mean(axis=1)
        ...         return rates.min(), state, {"rates": rates}
        >>> gym.make("my/WorstRate-v0", n_users=3, subbands=4).action_space.shape
        (12,)
    """

    defaults: ClassVar[dict[str, Any]] = {"subbands": 12, "subband_khz": 360.0, "profile": "eva"}
    keyword_ranges: ClassVar[Mapping[str, Sequence[Any]]] = {
        "subbands": (1, MAX_SUBBANDS),
        "subband_khz": (1, 1e5),
        "profile": PROFILES,
    }

    subbands: int
    """The number of sub-bands."""
    subband_khz: float
    profile: str

    def _read_keywords(self) -> None:
        super()._read_keywords()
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

    @classmethod
    def action_forms(cls) -> tuple[str, ...]:
        return ("shares", "user")

    def rates(self, frame: Arrays) -> Floats:
        return band_rates(frame["shares"], frame["capacity"])

    def make_channel(self) -> Channel:
        given, gap = self.given, self.given.gap()
        if trace := given.trace():
            given.refuse(("profile", "subband_khz"), "on a trace, which replaces the fading model")
            gap = 1.0 if trace.includes_gap else gap
            return SubbandTraceChannel(trace, given["trace_split"], gap, self.subbands)
        profile, mean_snr = self.profile, given.mean_snr(self.n_users) / gap
        if profile not in DELAY_PROFILES:
            given.refuse(("subband_khz",), f"with profile={profile!r}, which has no delays")
        return MultipathChannel(given.fading(), mean_snr, profile, self.subbands, self.subband_khz)

    def feedback(self, n_envs: int) -> Feedback:
        return SubbandFeedback(self.subbands)

    def actions(self) -> Actions:
        if self.groups is not None or self.decision_period > 1:
            raise InputError(f"{self.name} has sub-bands: it takes no groups or decision_period.")
        kind = SubbandPicks if self.action == "user" else SubbandActions
        return kind(self.n_users, self.subbands)

    def sizes(self) -> dict[str, tuple[int, int]]:
        links = self.n_users * self.subbands
        return super().sizes() | {"users times sub-bands": (links, MAX_ENV_LINKS)}

    def scene(self, simulator: SingleCellSimulator, row: int) -> Scene:
        users = self.replay.trace.users if self.replay else range(self.n_users)
        mean_snr = simulator.stream.mean_snr[row]
        return SubbandMaps.of(self.name, users, self.subbands, mean_snr, simulator, row)
