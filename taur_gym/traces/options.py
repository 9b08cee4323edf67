"""The caller's answers to what a source leaves open."""

import dataclasses
import re
from collections.abc import Iterable
from typing import Any, Self

from taur_gym.support import checks
from taur_gym.support.errors import InputError
from taur_gym.traces.tables.names import SECONDS

NONE = "none"
"""As `time_column`, `user_column` or `cell_column`: the table has no such column."""
ALL = "all"
"""As `cell`: the users of every cell. As `sheet`: every sheet, each like a file."""
WAY_OUT = (
    "Any layout can be read exactly from an array or a DataFrame with the columns time_s, user and "
    "sinr_db: see 'Any other layout' in docs/traces.md."
)
UNITS = {"db": "dB", "linear": "linear", "cqi": "CQI"}
UNITS |= {"efficiency": "bit/s/Hz", "amplitude": "amplitude"}
CAPACITIES = ("cqi", "efficiency")
"""The units that include the SNR gap."""
DIRECTIONS = {"dl": "downlink", "ul": "uplink"}
_NAMES = {"cell", "carrier", "sheet", "time_column", "user_column", "cell_column"}
_RANGES = {"frame_seconds": (1e-9, 1e9), "power_over_noise_db": (-300, 300)}
_WORDS = {
    "unit": UNITS,
    "direction": DIRECTIONS,
    "users_in": ("columns", "rows"),
    "subbands_in": ("columns",),
    "cqi_table": ("64qam", "256qam"),
}


@dataclasses.dataclass(frozen=True)
class Options:
    """The keywords of `read_trace`, checked."""

    columns: tuple[str, ...] = ()
    unit: str | None = None
    cell: str | None = None
    direction: str | None = None
    time_column: str | None = None
    user_column: str | None = None
    users_in: str | None = None
    frame_seconds: float | None = None
    subbands_in: str | None = None
    time_unit: float | None = None
    """In seconds."""
    cell_column: str | None = None
    carrier: str | None = None
    cqi_table: str | None = None
    sheet: str | None = None
    power_over_noise_db: float | None = None
    transmitter_axis: int | None = None
    follow: bool = False
    """Whether each phone is followed from one RNTI to the next."""

    @property
    def wants_cqi(self) -> bool:
        return self.unit == "cqi" or bool(self.cqi_table)

    @classmethod
    def checked(cls, column: object, **given: Any) -> Self:
        values = {name: value for name, value in given.items() if value is not None}
        for name in _NAMES & values.keys():
            values[name] = str(values[name]).strip()
        for name in _WORDS.keys() & values.keys():
            word = str(values[name]).lower()
            word = {long: short for short, long in DIRECTIONS.items()}.get(word, word)
            values[name] = checks.choice(name, word, _WORDS[name])
        for name in _RANGES.keys() & values.keys():
            values[name] = checks.number(name, values[name], *_RANGES[name])
        if "transmitter_axis" in values:
            if not checks.whole("transmitter_axis", values["transmitter_axis"], -3, 3):
                raise InputError("Axis 0 is the frames. Give another transmitter_axis.")
            if other := values.keys() & {"users_in", "subbands_in", "user_column"}:
                raise InputError(f"transmitter_axis tells every axis. Leave out {min(other)}.")
        if values.get("user_column", "").lower() == "follow":
            values |= {"user_column": None, "follow": True}
        if "time_unit" in values:
            values["time_unit"] = _seconds(values["time_unit"])
        if isinstance(column, str) or not isinstance(column, Iterable):
            column = [] if column is None else [column]
        return cls(tuple(map(str, column)), **values)


def _seconds(unit: object) -> float:
    """The length of a unit of time such as "ms", "10us" or 1e-5."""
    lengths = {**SECONDS, "d": SECONDS["days"], "": 1.0}
    text = str(unit).strip().casefold()
    match = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)? ?(\w*)", text)
    if not text or not match or match[2] not in lengths:
        raise InputError(
            f"time_unit must be s, ms, us, ns, min, h or d, or a length like 10us, not {unit!r}."
        )
    return checks.number("time_unit", float(match[1] or 1) * lengths[match[2]], 1e-15, 1e9)
