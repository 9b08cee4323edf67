"""The keywords that tasks share, checked and put in their working form."""

import hashlib
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from taur_gym.channels.channel import Channel, FadingChannel
from taur_gym.channels.fading import Fading, Nakagami, Rayleigh, Rician
from taur_gym.channels.replay import TraceChannel
from taur_gym.support import checks, limits
from taur_gym.support.arrays import Floats, from_db
from taur_gym.support.errors import InputError
from taur_gym.traces import Trace, read_trace
from taur_gym.utility import (
    AlphaFairUtility,
    ExponentialUtility,
    LogUtility,
    ScaledUtility,
    Utility,
    check_utility,
)

UTILITY_DEFAULTS: dict[str, Any] = {"utility": "log", "concavity": 0.1, "alpha": 2.0}
FADING_DEFAULTS: dict[str, Any] = {
    "fading": "rayleigh",
    "correlation": 0.0,
    "rician_k": 3.0,
    "nakagami_m": 2.0,
}

T = TypeVar("T")


class Keywords:
    """The keywords that were given, over a task's defaults."""

    def __init__(self, values: Mapping[str, Any], defaults: Mapping[str, Any]) -> None:
        self.values, self.defaults = dict(values), defaults
        if values.get("trace") is not None:
            self.values["trace"] = read_trace(values["trace"])

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name, self.defaults[name])

    def whole(self, name: str, low: int, high: int) -> int:
        return checks.whole(name, self[name], low, high)

    def number(self, name: str, low: float, high: float) -> float:
        return checks.number(name, self[name], low, high)

    def choice(self, name: str, *choices: str) -> str:
        return checks.choice(name, self[name], choices)

    def refuse(self, names: tuple[str, ...], reason: str) -> None:
        """Raise if one of `names` was set, although it would have no effect."""
        for name in filter(self.defaults.__contains__, names):
            if not np.array_equal(np.asarray(self[name], dtype=object), self.defaults[name]):
                raise InputError(f"{name} has no effect {reason}: leave it out.")

    def n_users(self, default: int, per_user: tuple[str, ...]) -> int:
        """The number of users, which a trace or a list for one of `per_user` may tell."""
        counts = {}
        if self["n_users"] is not None:
            counts["n_users"] = self.whole("n_users", 1, limits.MAX_USERS)
        if self["trace"] is not None:
            counts["the trace"] = len(self["trace"].users)
        for name in per_user:
            if self[name] is not None:
                values = checks.numbers(name, self[name], -np.inf, np.inf)
                if values.ndim:
                    counts[name] = len(values)
        if isinstance(self["utility"], ScaledUtility) and self["utility"].concavity.ndim:
            counts["the utility"] = len(self["utility"].concavity)
        if len(set(counts.values())) > 1:
            found = ", ".join(f"{name} gives {count}" for name, count in counts.items())
            raise InputError(f"The settings disagree on the number of users: {found}.")
        count = next(iter(counts.values()), default)
        return checks.whole("The number of users", count, 1, limits.MAX_USERS)

    def utility(self, n_users: int) -> Utility:
        utility = _own("utility", self["utility"], Utility)  # type: ignore[type-abstract]
        if utility:
            self.refuse(("concavity", "alpha"), "on a Utility object")
        elif self.choice("utility", "log", "alpha-fair", "exponential") == "alpha-fair":
            utility = AlphaFairUtility(self["concavity"], self["alpha"])
        else:
            self.refuse(("alpha",), "unless utility='alpha-fair'")
            kind = LogUtility if self["utility"] == "log" else ExponentialUtility
            utility = kind(self["concavity"])
        return check_utility(utility, n_users)

    def fading(self) -> Fading:
        if own := _own("fading", self["fading"], Fading):  # type: ignore[type-abstract]
            self.refuse(("correlation", "rician_k", "nakagami_m"), "on a Fading object")
            return own
        name = self.choice("fading", "rayleigh", "rician", "nakagami")
        for model, keyword in (("rician", "rician_k"), ("nakagami", "nakagami_m")):
            if name != model:
                self.refuse((keyword,), f"unless fading={model!r}")
        if name == "rician":
            return Rician(self["rician_k"], self["correlation"])
        if name == "nakagami":
            return Nakagami(self["nakagami_m"], self["correlation"])
        return Rayleigh(self["correlation"])

    def gap(self) -> float:
        """The SNR gap, as a linear ratio."""
        return float(from_db(self.number("snr_gap_db", 0, 60)))

    def mean_snr(self, n_users: int) -> Floats:
        """Linear, before the gap. With no default, users lie evenly from 0 to 20 dB."""
        choices = (self["mean_snr_db"], self.defaults["mean_snr_db"], np.linspace(0, 20, n_users))
        decibels = next(choice for choice in choices if choice is not None)
        decibels = checks.numbers("mean_snr_db", decibels, -limits.MAX_SNR_DB, limits.MAX_SNR_DB)
        return np.full(n_users, from_db(decibels))

    def trace(self) -> Trace | None:
        """The trace, if there is one and no other keyword is at odds with it."""
        if (trace := self["trace"]) is None:
            self.refuse(("trace_split",), "without a trace")
            return None
        why = "on a trace, which replaces the fading model"
        self.refuse(("mean_snr_db", *FADING_DEFAULTS), why)
        if trace.includes_gap:
            self.refuse(("snr_gap_db",), "on a trace of CQI values, which are capacities already")
        return trace

    def flat_channel(self, n_users: int) -> Channel:
        """One gain per user, from the trace or else from the fading model."""
        gap = self.gap()
        if trace := self.trace():
            gap = 1.0 if trace.includes_gap else gap
            return TraceChannel(trace.wideband(gap), self["trace_split"], gap)
        return FadingChannel(self.fading(), self.mean_snr(n_users) / gap)

    def frames(self, default: int, replay: TraceChannel | None = None, lead_in: int = 0) -> int:
        """The episode length. Unless it was given, it shrinks to fit a short trace."""
        frames = None if self["frames"] is None else self.whole("frames", 1, limits.MAX_FRAMES)
        if replay is None:
            return frames or default
        room = replay.length - lead_in
        if room < (frames or 1):
            remedy = f"Set frames to {room:,} or less" if room > 0 else "Use a longer trace"
            raise InputError(
                f"An episode needs {(frames or 1) + lead_in:,} frames, but "
                f"{replay.part} has {replay.length:,}. {remedy}."
            )
        return frames or min(default, room)


def _own(kind: str, value: Any, base: type[T]) -> T | None:
    """The user's own `base` object, given as such or as `module:name`; None for a plain name."""
    if isinstance(value, str):
        if ":" not in value:
            return None
        value = checks.imported(kind, value)
    if isinstance(value, type) and issubclass(value, base):
        try:
            value = value()
        except TypeError as error:
            raise InputError(f"Cannot make the {kind} {value.__name__}: {error}") from error
    if not isinstance(value, base):
        raise InputError(f"{kind} must be a name or a taur_gym.{base.__name__}, not {value!r}.")
    return value


def plain(value: Any) -> Any:
    """A keyword as a JSON value."""
    if isinstance(value, Trace):
        digest = hashlib.sha256((value.snr if value.links is None else value.links).data)
        return f"<{value.name}, sha256 {digest.hexdigest()[:12]}>"
    if isinstance(value, Utility | Fading | type):
        kind: Any = value if isinstance(value, type) else type(value)
        return f"<{kind.__name__ if kind.__repr__ is object.__repr__ else repr(value)}>"
    if value is None or isinstance(value, str):
        return value
    return np.asarray(value if np.isscalar(value) or hasattr(value, "shape") else [*value]).tolist()
