"""The metrics of srsRAN 4G's phone, srsUE."""

import numpy as np

from taur_gym.support.arrays import Bools, Floats
from taur_gym.traces.formats.schema import Schema, channels
from taur_gym.traces.tables.table import RawTable
from taur_gym.traces.tables.timestamps import read_seconds


def recognise(table: RawTable) -> Schema | None:
    """The metrics CSV of srsUE: one phone, with rows of zeros while it has no cell."""
    if not table.has("time", "dlsnr") or not table.find("rsrp", "cfo", "pci", "isattached"):
        return None
    table.ragged = True
    return Schema(
        "srsRAN",
        channels(table, dlsnr=("db", "dl")),
        time=table.find("time"),
        seconds=_srsran_seconds,
        cell=table.find("pci"),
        carrier=table.find("cc"),
        blank=_out_of_sync,
    )


def _srsran_seconds(table: RawTable, time: str) -> Floats:
    """Releases from before the carrier column wrote seconds, and later ones milliseconds."""
    steps = np.diff(np.unique(table.numbers(time)[:100]))
    return read_seconds(table, time, 1e-3 if table.has("cc") or np.all(~(steps < 10)) else 1.0)


def _out_of_sync(table: RawTable, snr: Floats) -> Bools:
    """0 dB is a report only if the phone is attached and hears a cell."""
    signs = [table.numbers(c) for key in ("rsrp", "isattached") if (c := table.find(key))]
    return (snr == 0) & ~(np.all(np.abs(signs) > 0, axis=0) & bool(signs))
