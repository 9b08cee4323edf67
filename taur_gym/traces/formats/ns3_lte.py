"""The PHY traces of ns-3's LTE module."""

import numpy as np

from taur_gym.support.arrays import Floats
from taur_gym.traces.formats.schema import Schema, channels
from taur_gym.traces.tables import names
from taur_gym.traces.tables.table import RawTable


def recognise(table: RawTable) -> Schema | None:
    """DlRsrpSinrStats.txt and UlSinrStats.txt. SINR is linear; RNTI is 0 until a user attaches."""
    if not table.has("time", "cellid", "imsi", "rnti"):
        return None
    rsrp = table.find("rsrp")
    in_watts = rsrp and not any(cell.startswith("-") for cell in table.head(rsrp))
    if not (table.has("sinr") and in_watts) and not table.has("sinrlinear"):
        return None  # a table that someone has converted to dBm may hold dB too
    user = table.named("imsi", "--user-column")
    if set(table.head(user)) == {"0"} and table.labels(user)[1] == ["0"]:
        table.notes.append("The IMSI is 0 in every row, so the RNTI tells users apart.")
        user = table.named("rnti", "--user-column")
    return Schema(
        "ns-3 LTE",
        channels(table, sinr=("linear", "dl"), sinrlinear=("linear", "dl" if rsrp else "ul")),
        time=table.find("time"),
        refine=_subframe_times if rsrp else None,
        user=user,
        nobody="0",
        cell=table.find("cellid"),
        carrier=table.find(*names.CARRIERS),
    )


def _subframe_times(times: Floats, notes: list[str]) -> Floats:
    """ns-3 prints six digits, so from 1000 s on the reports of ten subframes share one time."""
    late = times[np.searchsorted(times, 1000.0) :]
    firsts = np.flatnonzero(np.diff(late, prepend=0))
    if len(firsts) == len(late):
        return times
    notes.append(
        "From 1000 s on ns-3 rounds its times; reports that share one were set 1 ms apart."
    )
    decade = 10 ** np.floor(np.log10(late[firsts]))
    earliest = np.maximum(late[firsts] - decade * 5e-6, decade)
    spread = np.repeat(earliest - firsts * 1e-3, np.diff(firsts, append=len(late)))
    spread += np.arange(len(late)) * 1e-3
    return np.maximum.accumulate(np.append(times[: -len(late)], spread))
