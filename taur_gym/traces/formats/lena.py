"""The PHY traces of 5G-LENA, as written by helper/nr-phy-rx-trace.cc."""

import numpy as np

from taur_gym.support.arrays import Bools
from taur_gym.support.errors import InputError
from taur_gym.traces.formats.mmwave import packet_schema
from taur_gym.traces.formats.schema import Schema
from taur_gym.traces.tables import names
from taur_gym.traces.tables.table import RawTable

_IDS = ("direction", "cellid", "bwpid", "rnti")
_VALUES = ("tbsize", "rv", "sinrdb")


def recognise(table: RawTable) -> Schema | None:
    """RxPacketTrace.txt, DlDataSinr.txt and DlCtrlSinr.txt. Up to 1.1 there is no time column."""
    counted = not table.has("time")
    if not table.has("cellid", "rnti") or not table.find("sinrdb", "sinrlinear"):
        return None
    if counted and not table.has("frame", "subf", "slot"):
        return None
    early = table.has("1stsym") and (counted or not table.has("symbol"))
    if not (early or table.has("bwpid")):
        return None
    table.ragged = True
    _realign(table)
    return packet_schema(table, "5G-LENA", subframe_ms=1)


def _realign(table: RawTable) -> None:
    """Line the rows of RxPacketTrace.txt up with its header, which fits them only from 3.2 on.

    From 2.1 uplink rows lack the CQI, and in 3.0 and 3.1 all rows do. There, downlink rows also
    have the RNTI twice, and uplink rows have no tab between the bandwidth part and the RNTI.
    """
    at = {names.key(column): column for column in table.columns}
    if not table.has(*_IDS, *_VALUES):
        return
    cqi, sinr = at.get("cqi"), at["sinrdb"]
    later = table.columns[table.columns.index(sinr) + 1 :]  # CQI, corrupt and TBler, by any names
    if len(later) < 2 + bool(cqi):
        return
    after, last = later[0], later[1 + bool(cqi)]
    values = [at[key] for key in ("time", *_VALUES) if key in at]
    table.load([*later[:3], *values], [at[key] for key in _IDS])
    places, labels = table.labels(at["direction"])
    uplink = np.array([names.direction(label) == "ul" for label in labels])[places]
    lacks_cqi = uplink | np.isnan(table.numbers(last))
    if table.has("rank"):
        same = table.numbers(at["rnti"]) == table.numbers(at["tbsize"])
        twice = ~lacks_cqi & (2 * np.sum(same & ~lacks_cqi) > np.sum(~lacks_cqi))
        joined = uplink & np.isnan(table.numbers(later[1]))
        if twice.any() or joined.any():
            table.notes.append("The rows of 5G-LENA 3.0 and 3.1 were realigned with their header.")
            moved = [table.numbers(after), table.numbers(at["rv"])]
            table.replace(sinr, np.select([twice, joined], moved, table.numbers(sinr)))
            lacks_cqi |= twice
        if joined.any():
            _part_ids(table, at["bwpid"], at["rnti"], joined)
    if cqi:
        table.replace(cqi, np.where(lacks_cqi, np.nan, table.numbers(cqi)))


def _part_ids(table: RawTable, part: str, rnti: str, joined: Bools) -> None:
    """Split ids like 012 into the bandwidth part 0 and the RNTI 12."""
    both = table.spelt(part).str.strip()
    if not both[joined].str.fullmatch(r"\d[1-9]\d*").all():
        raise InputError(
            "5G-LENA 3.0 and 3.1 join bwpId and rnti in uplink rows, and this copy has lost "
            "their leading zeros. Use the original file."
        )
    table.replace(rnti, table.spelt(rnti).mask(joined, both.str[1:]))
    table.replace(part, both.mask(joined, both.str[0]))
