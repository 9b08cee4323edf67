"""The metrics of srsRAN Project's gNB, as JSON or as the table on its console.

The eNB of srsRAN 4G writes both in nearly the same way. Its older tables have no pci, and those
of srsLTE no bars.
"""

import dataclasses
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from taur_gym.support.errors import InputError
from taur_gym.traces import limits
from taur_gym.traces.formats.schema import Schema, channels
from taur_gym.traces.tables import literals
from taur_gym.traces.tables.table import RawTable
from taur_gym.traces.tables.timestamps import read_seconds

_MEASURES = ("cqi", "dl_cqi", "pusch_snr_db", "ul_snr", "pucch_snr_db")
_BATCH_ROWS = 2**16
_NESTED = {list, dict}
_USERS = re.compile(rb"""ue_list(["'])\s*:\s*\[""")
_BETWEEN_RECORDS = re.compile(r"(?m)(?:^(?:#|//).*|[^{}\n]+|\n)*")
"""Brackets and commas, or what the program that received the records has printed."""
_HEADER = re.compile(rb"(?P<pci>pci\s+)?rnti[\s|]+cqi\s[^\n]{0,80}?brate(?P<bar>[^\n]{0,80}\|)?")
_AROUND_STAMP = re.compile(r"^[\s\[]+|[\s\]|]*(?:lte|nr)?\s*$")
_ROW = (
    r"(?m)^(?P<stamp>[^\n]{0,80}?)(?<![^\s\]|])%s(?P<rnti>[0-9a-f]{1,4})[ \t|]+"
    r"(?P<cqi>\d\d?(?:\.\d+)?|n/a)[ \t][^|%%\n]{1,80}%%"
    r"(?:%s[ \t]*(?P<pusch>-?[\d.]+|n/a)[ \t]|[^|\n]{0,20}\|?[ \t]*\n)"
)
_PCI, _BAR = r"(?P<pci>\d{1,4})[ \t]+", r"[^|\n]{0,20}\|"


def read_json(text: bytes, notes: list[str]) -> tuple[RawTable, Schema] | None:
    """The reports in a run of JSON records, or None if `text` has no list of users."""
    if not (users := _USERS.search(text)):
        return None
    if users[1] == b"'":  # as Python prints them
        text = text.replace(b"'", b'"').replace(b": None", b": null")
    rows = (row for record in _records(text, notes) for row in _users(record, None, None))
    try:
        frame = _gathered(rows, ["timestamp", "pci", "rnti", *_MEASURES])
    except RecursionError:
        raise InputError("Its JSON is nested too deeply to be srsRAN's metrics.") from None
    if frame.empty:
        raise InputError("Its lists of users are empty: no phone was connected while it ran.")
    absent = [name for name in ("timestamp", "pci", *_MEASURES) if frame[name].isna().all()]
    if "timestamp" in absent or {*_MEASURES} <= {*absent}:
        raise InputError("Its users have no timestamp, or no report of cqi or pusch_snr_db.")
    table = RawTable.of_frame(frame.drop(columns=absent), notes)
    return table, _schema(table, "timestamp")


def read_console(text: bytes, notes: list[str]) -> tuple[RawTable, Schema] | None:
    """The rows of the console's table among its other messages, or None if it has none."""
    if b"rnti" not in text or b"brate" not in text or not (header := _HEADER.search(text)):
        return None
    row = re.compile(_ROW % (_PCI if header["pci"] else "", _BAR if header["bar"] else ""))
    lines = re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", text.decode(errors="replace"))
    frame = _gathered((each.groups("") for each in row.finditer(lines)), list(row.groupindex))
    if frame.empty:
        if not header["bar"]:
            return None  # a table that someone made with the same names
        raise InputError("Its table has no rows: no phone was connected while it ran.")
    if (broken := sum(1 for _ in re.finditer(r"%(?<=\d%)[^|\n]{0,20}\|", lines)) - len(frame)) > 0:
        notes.append(f"Rows that are cut short or broken by a message were left out: {broken:,}.")
    stamps = frame.pop("stamp")
    if not header["bar"]:  # srsLTE writes 0 for no report, and raises anything smaller to 0.1
        frame = frame.replace({"cqi": r"^0\.[01]+$", "pusch": r"^0(\.[01]0*)?$"}, "", regex=True)
    if not header["pci"] and 0 < (is_nr := stamps.str.contains(r"\bnr\s*$")).mean() < 1:
        frame["pci"] = np.where(is_nr, "nr", "lte")  # an NSA phone has an RNTI in each
    if literals.kind(_AROUND_STAMP.sub("", stamps.iloc[0])) == "date":  # added by a logger
        frame["time"] = stamps.str.replace(_AROUND_STAMP, "", regex=True)
        table = RawTable.of_frame(frame, notes)
        return table, _schema(table, "time")
    notes.append(
        "The console has no clock, so each report is a frame; --frame-seconds says how long it is."
    )
    table = RawTable.of_frame(frame.assign(report=np.fromiter(_rounds(frame), np.int64)), notes)
    return table, dataclasses.replace(_schema(table, "report"), seconds=None)


def _gathered(rows: Iterable[Sequence[object]], header: list[str]) -> pd.DataFrame:
    """`rows` as a table. They are packed in batches, as Python's objects are many times larger."""
    rows, batches = iter(rows), list[pd.DataFrame]()
    while batch := list(islice(rows, _BATCH_ROWS)):
        limits.check_samples(len(batches) * _BATCH_ROWS + len(batch))
        frame = pd.DataFrame(batch, columns=header)
        batches.append(frame.assign(**{c: np.nan for c in header if frame[c].isna().all()}))
    return pd.concat(batches, ignore_index=True) if batches else pd.DataFrame()


def _schema(table: RawTable, time: str) -> Schema:
    uplink, downlink = ("db", "ul"), ("cqi", "dl")
    return Schema(
        "srsRAN gNB",
        channels(
            table, puschsnrdb=uplink, pusch=uplink, ulsnr=uplink, cqi=downlink, dlcqi=downlink
        ),
        time=time,
        seconds=read_seconds,
        user="rnti",
        cell=table.find("pci"),
        idle=True,
        cqi_hint="srsRAN's gNB asks for the 256QAM table unless its mcs_table says otherwise.",
    )


def _rounds(frame: pd.DataFrame) -> Iterator[int]:
    """The number of each row's report. A report lists every user once."""
    number = 0
    listed: set[int] = set()
    for user in frame.groupby([c for c in ("pci", "rnti") if c in frame]).ngroup():
        if user in listed:
            number, listed = number + 1, set()
        listed.add(user)
        yield number


def _records(text: bytes, notes: list[str]) -> Iterator[Any]:
    """The values in `text`, whether they stand on lines, back to back or in a list."""
    records = re.sub(r'": -?(?:nan|inf)\b', '": null', text.decode(errors="replace"))
    decoder, place = json.JSONDecoder(), 0
    while (gap := _BETWEEN_RECORDS.match(records, place)) and gap.end() < len(records):
        try:
            record, place = decoder.raw_decode(records, gap.end())
        except json.JSONDecodeError as error:
            rest = records[gap.end() :]
            if not place or rest.count('"timestamp"') > 1 or rest.count("{") <= rest.count("}"):
                raise InputError(
                    f"Its JSON is broken in line {error.lineno:,}, column {error.colno:,} "
                    f"({error.msg}). Mend or remove that record."
                ) from None
            notes.append("The last record is cut short and was left out.")
            return
        except ValueError as error:
            raise InputError(f"Its JSON is broken ({error}).") from None
        yield record


def _users(node: Any, time: Any, pci: Any) -> Iterator[list[Any]]:
    """A row for each user in any "ue_list" under `node`. Releases nest it differently."""
    if isinstance(node, list):
        for child in node:
            yield from _users(child, time, pci)
    if not isinstance(node, dict):
        return
    time, pci = node.get("timestamp", time), node.get("pci", pci)
    for name, child in node.items():
        if name == "ue_list" and isinstance(child, list):
            yield from (_row(entry, time, pci) for entry in child)
        elif isinstance(child, list | dict):
            yield from _users(child, time, pci)


def _row(entry: Any, time: Any, pci: Any) -> list[Any]:
    user = entry.get("ue_container", entry) if isinstance(entry, dict) else None
    if not isinstance(user, dict):
        raise InputError(f"A ue_list holds {str(entry)[:60]!r}, which is not a user's metrics.")
    # Releases that wrap a user in a container write 0 for no report; later ones leave it out.
    values = [
        None if value in (None, 0, "0", "0.0") else value for value in map(user.get, _MEASURES)
    ]
    if user is entry:
        values[0] = user.get("cqi")
    row = [time, user.get("pci", pci), user.get("rnti", user.get("ue_rnti")), *values]
    if _NESTED.isdisjoint(map(type, row)):
        return row
    return [str(cell) if type(cell) in _NESTED else cell for cell in row]
