"""The entry points for reading traces. pandas is imported only once one of them is called."""

import errno
import functools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from taur_gym.support.errors import InputError
from taur_gym.support.text import printable
from taur_gym.traces.options import WAY_OUT, Options
from taur_gym.traces.trace import Trace

SAMPLE = Path(__file__).with_name("sample.txt.gz")


def read_trace(
    source: Any,
    *,
    column: str | Sequence[str] | None = None,
    unit: str | None = None,
    cell: str | int | None = None,
    direction: str | None = None,
    time_column: str | None = None,
    user_column: str | None = None,
    users_in: str | None = None,
    frame_seconds: float | None = None,
    subbands_in: str | None = None,
    time_unit: str | float | None = None,
    cell_column: str | None = None,
    carrier: str | int | None = None,
    cqi_table: str | None = None,
    sheet: str | None = None,
    power_over_noise_db: float | None = None,
    transmitter_axis: int | None = None,
) -> Trace:
    """Read channel reports and put them on a grid of frames.

    The format is recognised by content. The keywords are for what the source leaves open, and an
    `InputError` names the one that is needed, spelt as an option of `taur trace`.

    Args:
        source: A path, several paths, an array shaped `[frames, users]` or
            `[frames, users, subbands]`, a DataFrame, or a `Trace`, which is returned as it is.
            "sample" is the shipped trace, unless it names a file.
        column: The column, array or vector that holds the channel; in a wide table, one per user.
        unit: "db", "linear", "cqi", "efficiency" for bit/s/Hz, or "amplitude" for h and not |h|².
        cell: The cell to replay, or "all". By default the one with the most reports.
        direction: "dl" or "ul". By default the downlink if there is one.
        time_column: The column of times, or "none" if each of a user's rows is a frame.
        user_column: The column that tells users apart, "none", or "follow" to follow each phone
            from one RNTI to the next.
        users_in: "columns" or "rows": where the users of a matrix lie.
        frame_seconds: The length of a frame. By default the usual time between a user's reports.
        subbands_in: "columns" if the columns are one user's sub-bands or resource blocks.
        time_unit: What the numbers in the column of times count: "ms", "10us", or 1e-5 seconds.
        cell_column: The column that tells cells apart, or "none".
        carrier: The carrier to replay. By default each user's busiest.
        cqi_table: "64qam" or "256qam": the table of efficiencies that CQI refers to.
        sheet: The sheet of a workbook, or "all" to read each like a file.
        power_over_noise_db: The transmit power over the noise, which turns channel gains into SNR.
        transmitter_axis: Which axis transmits, if the array holds the gains between all links:
            `[frames, links, links]` or `[frames, cells, users, cells]`. The frames are axis 0.

    Examples:
        >>> import pandas as pd
        >>> rows = [(0.0, "a", 10), (0.0, "b", 0), (0.1, "a", 20), (0.1, "b", 3)]
        >>> trace = read_trace(pd.DataFrame(rows, columns=["time_s", "user", "sinr_db"]))
        >>> trace.users, trace.frame_seconds, trace.snr.round().tolist()
        (('a', 'b'), 0.1, [[10.0, 1.0], [100.0, 2.0]])
    """
    keywords = dict(locals())
    options = Options.checked(**{name: keywords[name] for name in keywords.keys() - {"source"}})
    if isinstance(source, Trace):
        if options != Options():
            raise InputError("A Trace is read already. Give the options together with its source.")
        return source
    files = _files(source)
    if files == [(SAMPLE, "sample")] and options == Options():
        return sample_trace()
    try:
        return _read(files, source, options)
    except InputError as error:
        if not re.search(" --[a-z]", str(error)):
            raise InputError(f"{error} {WAY_OUT}") from error
        error.add_note("In Python, give such options as keywords of taur_gym.read_trace.")
        raise


@functools.cache
def sample_trace() -> Trace:
    """The trace that ships with the package: six fading users of an ns-3 LTE cell, for 20 s.

    Examples:
        >>> len(sample_trace().users)
        6
    """
    return _read([(SAMPLE, "sample")], None, Options())


def _read(files: list[tuple[Path, str]], data: Any, options: Options) -> Trace:
    from taur_gym.traces.assemble import assemble
    from taur_gym.traces.sources import read_file, read_object

    sources = [source for path, name in files for source in read_file(path, name, options)]
    return assemble(sources or [read_object(data, options)], options)


def _files(source: Any) -> list[tuple[Path, str]]:
    """The path and short name of each file, or nothing if `source` is data."""
    if isinstance(source, str | os.PathLike):
        source = [source]
    elif isinstance(source, Iterator | set) and not hasattr(source, "read"):
        source = sorted(source, key=str)  # as from Path.glob, whose order is arbitrary
        if not all(isinstance(item, str | os.PathLike) for item in source):
            raise InputError("Give the rows of a trace as a list or an array.")
    if not isinstance(source, list | tuple):
        return []
    if not source:
        raise InputError("No trace file is given.")
    if not all(isinstance(item, str | os.PathLike) for item in source):
        return []
    files = []
    for item in source:
        path = Path(os.path.expanduser(item))  # noqa: PTH111 (Path's raises for an unknown user)
        if item == "sample" and not path.is_file():
            files.append((SAMPLE, "sample"))
        elif item and path.exists():
            files.append((path, path.name))
        else:
            raise FileNotFoundError(errno.ENOENT, f"There is no trace file {printable(item)}")
    return files
