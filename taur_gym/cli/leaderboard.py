"""The options of `taur benchmark` that write a result file, and `taur submit`."""

import itertools
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from taur_gym.cli.output import progress_bar, say, show
from taur_gym.support.errors import InputError
from taur_gym.support.files import check_writable, locked

if TYPE_CHECKING:
    from taur_agents.evaluation.submission import Submission
    from taur_baselines.leaderboard.entry import Entry

_PANEL = "Writing a result file"
_PROJECT_BOARD = Path("docs")


def _option(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=_PANEL)


@dataclass(frozen=True)
class ResultFile:
    """Where a result file goes, and what it says of the training."""

    out: Annotated[
        Path | None, _option("FILE", "For taur submit. Each --policy is then one training seed.")
    ] = None
    track: Annotated[
        str | None,
        _option("standard|open", "standard: 200,000 steps of reset and step, on the true reward."),
    ] = None
    name: Annotated[str | None, _option("TEXT", "The name on the leaderboard.")] = None
    method: Annotated[str | None, _option("TEXT", "How it was trained, in a sentence.")] = None
    steps: Annotated[
        int | None, _option("N", "The steps that one agent took. A run folder knows them.")
    ] = None
    cpu_seconds: Annotated[
        float | None, _option("S", "The processor time that one agent took.")
    ] = None
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace that file.", rich_help_panel=_PANEL)
    ] = False

    def submission(self) -> "Submission | None":
        """None if no file is asked for."""
        from taur_agents.evaluation.submission import Submission

        if self == ResultFile():
            return None
        if self.out is None or self.track is None:
            raise InputError("A result file needs both --out FILE and --track standard|open.")
        if self.out.is_dir():
            raise InputError(f"{self.out} is a folder. --out takes a file, such as result.json.")
        if self.out.exists() and not self.overwrite:
            raise InputError(f"{self.out} exists already. Use another name, or --overwrite.")
        check_writable(self.out)
        return Submission(self.track, self.name, self.method or "", self.steps, self.cpu_seconds)

    def save(self, entry: "Entry") -> None:
        """Write the file; beside its place, if another command has taken that meanwhile."""
        out = self.out
        assert out, "there is a submission"
        others = (out.with_stem(f"{out.stem}-{number}") for number in itertools.count(2))
        with locked(out, wait=True):
            paths = itertools.chain([out], others)
            path = next(one for one in paths if self.overwrite or not one.exists())
            entry.save(path)
        if path != out:
            say(f"Another command wrote {out} meanwhile.")
        say(f"Result file: {path}. taur submit checks it and adds it to a leaderboard.")


def submit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="From taur benchmark --out.")],
    board: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A leaderboard of your own. By default a clone's docs/."),
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only check, and write nothing.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace the entry of the same name and track.")
    ] = False,
) -> None:
    """Check a result file against the suite, and add it to the leaderboard."""
    from taur_baselines.leaderboard.board import RESULTS, SHORT_PAGE, Board
    from taur_baselines.leaderboard.entry import Entry
    from taur_baselines.leaderboard.tables import standings_table

    entry, folder = Entry.read(file), board or _PROJECT_BOARD
    if not (board or check or ((folder / RESULTS).is_dir() and (folder / SHORT_PAGE).is_file())):
        raise InputError(
            "There is no leaderboard here. Run this at the top of a clone of taur-gym, or give "
            "--board DIR for one of your own, or --check."
        )
    chosen = Board(folder)
    if not check:
        check_writable(chosen.place_for(entry, replace))
        check_writable(folder / SHORT_PAGE)
    with progress_bar() as progress:
        chosen.check(entry, progress)
    table, done = standings_table(chosen.standings(entry.suite, entry)), "Nothing was written."
    if not check:
        done = f"It is now {chosen.add(entry, replace)}, and on {chosen.page_of(entry.suite)}."
    with suppress(OSError, SystemExit):  # the work is done, even if nobody reads the table
        show(table)
    say(f"{file} passes every check. {done}")
