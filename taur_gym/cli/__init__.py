"""The `taur` command. Commands import what they need when they run, so that `--help` is quick."""

import sys
from typing import Annotated

import typer

from taur_gym import __version__
from taur_gym.cli import check, experiments, leaderboard, ns3, scoring, trace, training
from taur_gym.ns3.process import SimulatorError
from taur_gym.support.errors import InputError, SolverError, UnknownKeywordError
from taur_gym.support.text import printable

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(training.demo)
app.command()(training.train)
app.command("eval")(scoring.evaluate)
app.command()(scoring.benchmark)
app.command()(leaderboard.submit)
app.command()(check.check)
app.command()(training.export)
app.command()(trace.trace)
app.command()(ns3.ns3)
app.command()(experiments.sweep)
app.command()(experiments.figures)


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"taur-gym {__version__}")
        raise typer.Exit


@app.callback()
def _taur(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Train wireless schedulers, and score them against the optimum or a bound on it."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake gets one message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal without Unicode must not end a command
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, "taur")
    except SimulatorError as error:  # it quotes the lines that ns-3 or the compiler printed
        typer.echo("Error: " + "\n".join(map(printable, str(error).split("\n"))), err=True)
        sys.exit(1)
    except (InputError, OSError, MemoryError, SolverError) as error:
        typer.echo(f"Error: {printable(_message(error))}", err=True)
        sys.exit(1 if isinstance(error, SolverError) else 2)


def _message(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer users, frames, episodes or environments."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return error.args[-1] if isinstance(error, UnknownKeywordError) else str(error)
