"""The logs of the Android app G-NetTrack Pro."""

from taur_gym.traces.formats.schema import Schema, channels
from taur_gym.traces.tables.table import RawTable
from taur_gym.traces.tables.timestamps import read_seconds


def recognise(table: RawTable) -> Schema | None:
    """A G-NetTrack Pro log: one phone, with "-" while it is on a network that reports no SNR."""
    if not table.has("timestamp") or not table.find("snr", "cqi"):
        return None
    time = table.named("timestamp", "--time-column")
    own_dates = all(cell[4:20:3] == ".._.." for cell in table.head(time)[:3])
    if not own_dates and not table.find("operatorname", "networkmode", "networktech"):
        return None
    table.ragged = True
    return Schema(
        "G-NetTrack Pro",
        channels(table, snr=("db", "dl"), cqi=("cqi", "dl")),
        time=time,
        seconds=read_seconds,
        cell=table.find("cellid"),
    )
