"""A channel trace on its grid of frames."""

import copy
import dataclasses
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from taur_gym.support import checks
from taur_gym.support.arrays import Floats, capacity_of, snr_of
from taur_gym.support.errors import InputError


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """Each user's channel in each frame. `read_trace` makes one, and environments replay it.

    Examples:
        >>> import gymnasium as gym
        >>> trace = Trace(snr=[[10.0, 1.0], [8.0, 2.0], [9.0, 0.0]], users=("near", "far"))
        >>> gym.make("taur_gym/TimeSharing-v0", trace=trace).unwrapped.n_users
        2
    """

    snr: Floats
    """Read-only linear SNR, `[frames, users]` or `[frames, users, subbands]`.

    It is 0 where a user is absent or out of coverage.
    """
    users: tuple[str, ...]
    """The id of each column of `snr`."""
    includes_gap: bool = False
    """Whether `snr` stands for capacities, as from CQI or bit/s/Hz, and takes no SNR gap."""
    frame_seconds: float | None = None
    """The length of a frame, or None if the source does not tell."""
    name: str = "trace"
    """A short name for headings."""
    notes: tuple[str, ...] = ()
    """Sentences on the choices that changed what is replayed."""
    _details: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    links: Floats | None = None
    """Read-only linear SNR from every base station, `[frames, cells, users, cells]`, if known.

    The last axis transmits, and `snr` is then each user's SNR from its own base station.
    """

    def __post_init__(self) -> None:
        snr = np.array(self.snr, dtype=np.float64, order="C")
        if snr.ndim not in (2, 3) or not snr.size or snr.shape[1] != len(self.users):
            raise InputError(
                f"A trace of {len(self.users)} users needs an snr shaped "
                f"[frames, {len(self.users)}] or [frames, {len(self.users)}, subbands], "
                f"not {list(snr.shape)}."
            )
        if not 0 <= snr.min() <= snr.max() < np.inf:
            raise InputError(
                "The snr of a trace is linear: finite and not negative. "
                "For dB or missing values, use read_trace."
            )
        if self.links is not None:
            links = np.array(self.links, dtype=np.float64, order="C")
            fits = links.ndim == 4 and links.shape[1] == links.shape[3] and links.size
            if not (fits and 0 <= links.min() <= links.max() < np.inf) or not np.array_equal(
                np.einsum("fkuk->fku", links).reshape(len(links), -1), snr
            ):
                raise InputError("The links of a trace must fit its snr. Use read_trace.")
            links.flags.writeable = False
            object.__setattr__(self, "links", links)
        snr.flags.writeable = False
        object.__setattr__(self, "snr", snr)
        object.__setattr__(self, "users", tuple(map(str, self.users)))

    @property
    def subbands(self) -> int | None:
        """The number of sub-bands, or None if the trace is flat."""
        return self.snr.shape[2] if self.snr.ndim == 3 else None

    def wideband(self, gap: float = 1.0) -> Self:
        """The flat trace whose capacity is the mean capacity of the sub-bands; itself if flat.

        Args:
            gap: The linear SNR gap after which the capacities agree. None applies to CQI.
        """
        gap = checks.number("gap", gap, 1e-30, 1e30)
        if self.subbands is None:
            return self
        gap = 1.0 if self.includes_gap else gap
        snr = gap * snr_of(capacity_of(self.snr / gap).mean(axis=2))
        after = f", after an SNR gap of {10 * np.log10(gap):.3g} dB" if gap != 1 else ""
        note = (
            f"The {self.subbands:,} sub-bands were averaged: a user's capacity in a frame is the "
            f"mean of their capacities{after}."
        )
        return dataclasses.replace(self, snr=snr, notes=(*self.notes, note))

    def summary(self) -> dict[str, Any]:
        """What was understood, as the document that `taur trace --json` prints."""
        per_user = self._details.get("users", {})
        return {
            "name": self.name,
            **copy.deepcopy(self._details),
            "frames": len(self.snr),
            "subbands": self.subbands,
            **({} if self.links is None else {"cells": self.links.shape[1]}),
            "frame_seconds": self.frame_seconds,
            "includes_gap": self.includes_gap,
            "users": [{"id": user, **per_user.get(user, {})} for user in self.users],
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        subbands = f", {self.subbands} sub-bands" if self.subbands else ""
        return f"Trace({self.name!r}, {len(self.snr)} frames, {len(self.users)} users{subbands})"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        # Through the constructor, because numpy's pickles forget that an array is read-only.
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))
