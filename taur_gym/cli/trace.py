"""`taur trace`, and the options with which every command reads a trace."""

import dataclasses
from json import dumps
from pathlib import Path
from typing import Annotated, Any

import typer

from taur_gym.cli.options import expand_options
from taur_gym.traces import Trace, read_trace


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Reading traces")


@dataclasses.dataclass(frozen=True)
class TraceOptions:
    """The keywords of `read_trace`."""

    column: Annotated[
        list[str] | None,
        _option("NAME", "The column that holds the channel. In a wide table, repeat it per user."),
    ] = None
    unit: Annotated[
        str | None, _option("UNIT", "db, linear, cqi, efficiency (bit/s/Hz) or amplitude (h).")
    ] = None
    cell: Annotated[
        str | None, _option("ID", "The cell to replay, or 'all'. By default the busiest.")
    ] = None
    direction: Annotated[
        str | None, _option("dl|ul", "The link to replay. By default the downlink, if any.")
    ] = None
    time_column: Annotated[
        str | None, _option("NAME", "The column of times, or 'none' if each row is a frame.")
    ] = None
    user_column: Annotated[
        str | None, _option("NAME", "The column of users, 'none', or 'follow' across handovers.")
    ] = None
    users_in: Annotated[str | None, _option("columns|rows", "Where the users of a matrix lie.")] = (
        None
    )
    frame_seconds: Annotated[
        float | None, _option("SECONDS", "The frame length. By default the usual report interval.")
    ] = None
    subbands_in: Annotated[
        str | None, _option("columns", "The columns are a user's sub-bands or resource blocks.")
    ] = None
    time_unit: Annotated[
        str | None, _option("UNIT", "What the times count: s, ms, us, ns, or a length like 10us.")
    ] = None
    cell_column: Annotated[
        str | None, _option("NAME", "The column that tells cells apart, or 'none'.")
    ] = None
    carrier: Annotated[
        str | None, _option("ID", "The carrier to replay. By default each user's busiest.")
    ] = None
    cqi_table: Annotated[
        str | None, _option("64qam|256qam", "The table that CQI refers to. By default 64qam.")
    ] = None
    sheet: Annotated[
        str | None, _option("NAME", "The sheet of a workbook, or 'all' to read each like a file.")
    ] = None
    power_over_noise_db: Annotated[
        float | None, _option("DB", "Transmit power over noise, which turns gains into SNR.")
    ] = None
    transmitter_axis: Annotated[
        int | None, _option("AXIS", "In gains between all links, the axis that transmits.")
    ] = None

    def read(self, files: list[str]) -> Trace:
        return read_trace(files, **dataclasses.asdict(self))


@expand_options
def trace(
    files: Annotated[list[str], typer.Argument(help="Trace files, or 'sample'.")],
    reading: TraceOptions,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the trace as .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Show how channel traces are understood: format, unit, users, frames, and what was held."""
    from taur_gym.traces.describe import describe

    found = reading.read(files)
    if plot:
        from taur_gym.traces.plot import save_plot

        save_plot(found, plot)
    typer.echo(dumps(found.summary(), indent=2) if json else describe(found))
