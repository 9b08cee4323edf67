"""`taur trace`, and the options with which every command reads a trace."""

import dataclasses
from json import dumps
from typing import Annotated

import typer

from taur_gym.cli.options import expand_options
from taur_gym.traces import Trace, read_trace


@dataclasses.dataclass(frozen=True)
class TraceOptions:
    """The keywords of `read_trace`."""

    column: Annotated[str | None, typer.Option(help="The column that holds the channel.")] = None
    unit: Annotated[str | None, typer.Option(help="db, linear or cqi.")] = None
    cell: Annotated[str | None, typer.Option(help="The cell to replay.")] = None
    direction: Annotated[str | None, typer.Option(help="dl or ul.")] = None

    def read(self, files: list[str]) -> Trace:
        return read_trace(files, **dataclasses.asdict(self))


@expand_options
def trace(
    files: Annotated[list[str], typer.Argument(help="Trace files.")],
    reading: TraceOptions,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Show how trace files are understood."""
    found = reading.read(files)
    print(dumps(found.summary()) if json else found)
