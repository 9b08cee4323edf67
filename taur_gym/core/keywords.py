"""The keywords that tasks share, checked and put in their working form."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from taur_gym.channels.channel import Channel, FadingChannel
from taur_gym.channels.fading import Fading, Nakagami, Rayleigh, Rician
from taur_gym.channels.replay import TraceChannel
from taur_gym.support import checks, limits
from taur_gym.support.arrays import Floats, from_db
from taur_gym.support.errors import InputError
from taur_gym.support.number_table import read_table
from taur_gym.traces import Trace, read_trace
from taur_gym.utility import (
    AlphaFairUtility,
    ExponentialUtility,
    LinearUtility,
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

ARGUMENTS = (
    *("id", "env_id", "task", "render_mode", "num_envs", "n_envs", "max_episode_steps", "seed"),
    *("policy", "episodes", "wrapper", "vecnormalize", "folder", "autoreset_mode"),
    *("out", "algo", "recipe", "steps", "hyperparameters", "resume", "overwrite", "progress"),
)
"""Of the functions that pass keywords on, so that no task's keyword can have these names."""
_LARGEST = 10**15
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
        if self.values.get("n_users") is not None:
            counts["n_users"] = self.whole("n_users", 1, limits.MAX_USERS)
        if self["trace"] is not None:
            counts["the trace"] = len(self["trace"].users)
        for name in per_user:
            if self.values.get(name) is not None:
                values = checks.numbers(name, self[name], -np.inf, np.inf)
                if values.ndim:
                    counts[name] = len(values)
        utility = self.values.get("utility")
        if isinstance(utility, ScaledUtility) and utility.concavity.ndim:
            counts["the utility"] = len(utility.concavity)
        if len(set(counts.values())) > 1:
            found = ", ".join(f"{name} gives {count}" for name, count in counts.items())
            raise InputError(f"The settings disagree on the number of users: {found}.")
        count = next(iter(counts.values()), default)
        return checks.whole("The number of users", count, 1, limits.MAX_USERS)

    def typed(self, name: str, allowed: Sequence[Any] | None) -> Any:
        """A value of its default's type, within `allowed`: the words to choose, or two limits.

        None after the limits allows that too.
        """
        default = self.defaults[name]
        if isinstance(default, bool):
            return checks.flag(name, self[name])
        if allowed and isinstance(allowed[0], str):
            return self.choice(name, *allowed)
        if not allowed:
            return self[name] if type(default) not in (int, float) else self._like(name, default)
        if self[name] is None and (default is None or None in allowed):
            return None
        if isinstance(allowed[0] if default is None else default, int):
            return self.whole(name, int(max(allowed[0], -_LARGEST)), int(min(allowed[1], _LARGEST)))
        return self.number(name, max(allowed[0], -_LARGEST), min(allowed[1], _LARGEST))

    def _like(self, name: str, default: float) -> Any:
        try:
            return self.typed(name, (-_LARGEST, _LARGEST))
        except InputError:
            kind = "a whole number" if isinstance(default, int) else "a number"
            raise InputError(
                f"{name} must be {kind}, like its default {default}, not {self[name]!r}."
            ) from None

    def numbers(self, name: str, allowed: Sequence[Any] | None = None) -> Floats:
        """One number, or a list of them."""
        return checks.numbers(name, self[name], *(allowed or (-_LARGEST, _LARGEST)))

    def table(self, name: str, allowed: Sequence[Any] | None = None) -> Floats | None:
        """None, or `[rows, columns]`. From here on the keyword is that array, not its file."""
        if self[name] is not None:
            self.values[name] = read_table(name, self[name], *(allowed or (-_LARGEST, _LARGEST)))
        return self[name]

    def for_each_user(
        self, name: str, n_users: int, allowed: Sequence[Any] | None = None
    ) -> Floats:
        """One number or one per user, as `[users]`."""
        values = self.numbers(name, allowed)
        if values.shape not in ((), (n_users,)):
            raise InputError(
                f"{name} has {len(values)} values, but there are {n_users} users: give it one "
                "number, or one for each."
            )
        return np.full(n_users, values)

    def utility(self, n_users: int) -> Utility:
        utility = _own("utility", self["utility"], Utility)  # type: ignore[type-abstract]
        if utility:
            self.refuse(("concavity", "alpha"), "on a Utility object")
        elif self.choice("utility", "log", "alpha-fair", "exponential", "linear") == "alpha-fair":
            utility = AlphaFairUtility(self["concavity"], self["alpha"])
        elif self["utility"] == "linear":
            self.refuse(("concavity", "alpha"), "with utility='linear'")
            utility = LinearUtility()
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
        chosen = {"mean_snr_db": next(choice for choice in choices if choice is not None)}
        allowed = -limits.MAX_SNR_DB, limits.MAX_SNR_DB
        return from_db(Keywords({}, chosen).for_each_user("mean_snr_db", n_users, allowed))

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

    def frames(
        self, default: int, replay: TraceChannel | None = None, lead_in: int = 0, period: int = 1
    ) -> int:
        """The episode length. Unless it was given, it shrinks to fit a short trace."""
        given = self.values.get("frames") is not None
        frames = self.whole("frames", 1, limits.MAX_FRAMES) if given else None
        if replay is None:
            return frames or default
        room = (replay.length - lead_in) // period
        if room < (frames or 1):
            remedy = f"Set frames to {room:,} or less" if room > 0 else "Use a longer trace"
            raise InputError(
                f"An episode needs {(frames or 1) * period + lead_in:,} frames, but "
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
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.ndim > 1:
        digest = hashlib.sha256(np.ascontiguousarray(value).data)
        return f"<array {value.shape}, sha256 {digest.hexdigest()[:12]}>"
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if np.isscalar(value) or hasattr(value, "shape"):
        return np.asarray(value).tolist()
    if not isinstance(value, Iterable):
        return f"<{getattr(value, '__name__', type(value).__name__)}>"
    items = [*value]
    return np.asarray(items).tolist() if all(map(_is_number, items)) else [*map(plain, items)]


def names_an_object(name: str, value: Any) -> bool:
    """Whether a keyword as `plain` gave it only describes something, or names code to import."""
    if not isinstance(value, str):
        return False
    return value.startswith("<") or (":" in value and name in ("utility", "fading", "trace"))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number)
