"""The metrics of the Colosseum testbed."""

import functools

from taur_gym.traces.formats.schema import Schema, channels
from taur_gym.traces.tables.table import RawTable
from taur_gym.traces.tables.timestamps import read_seconds


def recognise(table: RawTable) -> Schema | None:
    """The base station's metrics in Colosseum (SCOPE).

    Where there is no report it writes 0, or the 0.1 to which it raises anything smaller.
    """
    if not table.has("timestamp", "imsi") or not table.find("ulsinr", "dlcqi"):
        return None
    if not table.has("ulsinr", "dlcqi") and not table.find("numues", "sliceid"):
        return None
    return Schema(
        "Colosseum",
        channels(table, ulsinr=("db", "ul"), dlcqi=("cqi", "dl")),
        time=table.find("timestamp"),
        seconds=functools.partial(read_seconds, unit=1e-3),
        user=table.find("imsi"),
        nobody="0",
        blank=lambda table, values: (values == 0) | (values == 0.1),
        idle=True,
    )
