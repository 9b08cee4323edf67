"""Tables on standard output; progress and remarks on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING

import typer

from taur_gym.support.progress import Advance, shown_on
from taur_gym.support.text import printable

if TYPE_CHECKING:
    from taur_baselines.report.table import Table

_LOG_LINES = 10


def say(text: str) -> None:
    """A remark that is not the command's result."""
    typer.echo(printable(text), err=True)


def show(table: "Table") -> None:
    """Print `table`. A narrow terminal gets it in parts, so that no number is cut or folded."""
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table as Grid

    console = Console(markup=False, emoji=False, highlight=False)
    rows = [[printable(cell) for cell in row] for row in table.rows]
    widths = [
        2 + max(*map(cell_len, name.split()), *(cell_len(row[index]) for row in rows))
        for index, name in enumerate(table.columns)
    ]
    parts = [[0]]
    for index in range(1, len(widths)):
        full = sum(widths[column] for column in [*parts[-1], index]) > console.width + 2
        if console.is_terminal and full and len(parts[-1]) > 1:
            parts.append([0])
        parts[-1].append(index)
    console.print(printable(table.title), style="bold", soft_wrap=not console.is_terminal)
    console.print(printable(table.caption), soft_wrap=not console.is_terminal)
    for part in parts:
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
        grid.width = sum(widths[index] for index in part) - 2
        for index in part:
            grid.add_column(
                table.columns[index], justify="right" if index else "left", width=widths[index] - 2
            )
        for row in rows:
            grid.add_row(*(row[index] for index in part))
        console.print()
        Console(markup=False, emoji=False, highlight=False, width=grid.width).print(grid)
    console.print()
    for note in table.notes:
        console.print(f"Note: {printable(note)}", soft_wrap=not console.is_terminal)
    if table.notes:
        console.print()


@contextmanager
def progress_bar(log: bool = False) -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal. Elsewhere, with `log`, a line for each tenth of the work.

    Work that `support.progress` tracks meanwhile gets a bar of its own below, while it lasts.
    """
    from rich import progress
    from rich.console import Console
    from rich.text import Text

    class Clock(progress.ProgressColumn):
        """rich's own stops when a bar is full, though the next stage may be long in starting."""

        def render(self, task: progress.Task) -> Text:
            return Text(str(timedelta(seconds=int(task.elapsed or 0))), style="progress.elapsed")

    console = Console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        Clock(),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    task, logged = bar.add_task("starting", total=None), -1

    def update(what: str, done: int, total: int) -> None:
        nonlocal logged
        bar.update(task, description=printable(what), completed=done, total=total)
        if log and not console.is_terminal and (tenth := _LOG_LINES * done // total) != logged:
            say(f"{what}: {done:,} of {total:,}")
            logged = tenth

    @contextmanager
    def bar_below(what: str, total: int) -> Iterator[Advance]:
        below = bar.add_task(printable(what), total=total)
        try:
            yield partial(bar.advance, below)
        finally:
            bar.remove_task(below)

    if console.is_terminal:
        with bar, shown_on(bar_below):
            yield update
    else:
        yield update
