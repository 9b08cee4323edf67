"""The traces of ns3-mmwave: RxPacketTrace.txt, and the SINR that drives its handovers."""

import functools
import re

import numpy as np
import pandas as pd

from taur_gym.traces.formats.schema import Measure, Schema, channels, link_column
from taur_gym.traces.tables import names
from taur_gym.traces.tables.table import RawTable
from taur_gym.traces.tables.timestamps import in_seconds, read_ticks

_NO_HEADER = re.compile(rb"(?=[DU]L(?:\t\d+){9}\t[-\w.+]+ ?\t(?: ?\t)?[01] ?\t[-\w.+]+\n)")
_FALSE_HEADER = re.compile(rb"Time\tIMSI\tSINR ?\(dB\)\n(?=(?:[^\t\n]+\t){5}[^\t\n]+\n)")
_TRUE_HEADERS = {
    _NO_HEADER: b" frame subF 1stSym symbol# cellId rnti tbSize mcs rv SINR(dB) corrupt TBler\n",
    _FALSE_HEADER: b"Time CellId RNTI BWPId SINR(linear) power\n",
}
_LTE_REPORT_SECONDS = 0.000214
"""How far into each millisecond an LTE phone reports: after the three control symbols."""


def with_header(text: bytes) -> bytes:
    """In 1.x, RxPacketTrace.txt may have no header, and 5G-LENA's SinrTrace.txt a false one."""
    for start, header in _TRUE_HEADERS.items():
        if wrong := start.match(text):
            return header.replace(b" ", b"\t") + text[wrong.end() :]
    return text


def recognise(table: RawTable) -> Schema | None:
    if len(table.unnamed) == len(table.columns) >= 4 and not any(
        map(table.head, table.columns[4:])
    ):
        return _sinr_time(table)
    clocked = table.has("time") or table.has("frame", "subf")
    is_own = clocked and table.has("cellid", "rnti", "sinrdb", "1stsym")
    return packet_schema(table, "ns3-mmwave", subframe_ms=0.1) if is_own else None


def packet_schema(table: RawTable, writer: str, subframe_ms: float) -> Schema:
    """RxPacketTrace.txt, which 5G-LENA inherited. Fields after the SINR come and go."""
    table.ragged, seconds = True, in_seconds
    if not table.has("time"):  # early releases: turn the column of frames into one of subframes
        columns = [column for key in ("frame", "subf", "slot") if (column := table.find(key))]
        table.load(columns)
        frame, subframe, *slot = map(table.numbers, columns)
        slots = 2 ** np.ceil(np.log2(np.nan_to_num(slot).max(initial=0) + 1))  # 2^μ in a subframe
        subframes = frame * (np.nanmax(subframe, initial=9) + 1) + subframe
        table.replace(columns[0], subframes + sum(slot) / slots)
        seconds = functools.partial(read_ticks, unit=subframe_ms / 1000)
        parted = f", with {slots:g} slots as the slot numbers show" if slots > 1 else ""
        table.notes.append(
            f"There is no time column; a subframe was taken as {subframe_ms:g} ms{parted}."
        )
    return Schema(
        writer,
        channels(table, sinrdb=("db", "dl"), sinrlinear=("linear", "dl"), cqi=("cqi", "dl")),
        time=table.find("time", "frame"),
        seconds=seconds,
        user=table.find("rnti"),
        nobody="0",
        cell=table.find("cellid"),
        carrier=table.find(*names.CARRIERS),
        link=table.find("direction") or link_column(table),
    )


def _sinr_time(table: RawTable) -> Schema | None:
    """MmWaveSinrTime.txt (time, IMSI, cell, dB) and LteSinrTime.txt (time, RNTI, cell, linear).

    They have no header. In the first, each cell in turn lists all users, again and again. Cell 1
    is the LTE cell that collects these lists.
    """
    time, user, cell, sinr = map(table.head_numbers, table.columns[:4])
    if not len(time) == len(user) == len(cell) > 3 or not len(sinr):
        return None
    ids = np.array([user, cell])
    if np.any(ids % 1) or ids.min() < 0 or np.diff(time).min() < 0 or np.all(time % 1 == 0):
        return None
    lte = abs(time[0] % 1e-3 - _LTE_REPORT_SECONDS) < 1e-6 and sinr.min() >= 0
    if not lte:
        rows = pd.DataFrame({"time": time, "cell": cell, "user": user})
        lists = np.count_nonzero(np.diff(cell) + 1j * np.diff(time)) + 1
        if user.min() < 1 or cell.min() < 2 or rows.duplicated().any() or not np.any(sinr % 1):
            return None
        if lists != len(rows.drop_duplicates(["time", "cell"])):
            return None
        if len(set(cell)) > 1 and lists < 1.4 * len(set(time)):  # some value, and not cells
            return None
    kind = "LteSinrTime.txt: time, RNTI" if lte else "MmWaveSinrTime.txt: time, IMSI"
    table.notes.append(f"There is no header; the columns were taken for {kind}, cell and SINR.")
    if not lte:
        table.notes.append("A cell lists all users, also those that another serves.")
    return Schema(
        "ns3-mmwave",
        [Measure(table.columns[3], *(("linear", "dl") if lte else ("db", None)))],
        time=table.columns[0],
        user=table.columns[1],
        nobody="0",
        cell=table.columns[2],
    )
