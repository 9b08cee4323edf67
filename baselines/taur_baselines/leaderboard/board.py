"""A leaderboard: a folder of result files, and two pages that are written from them.

`results/SUITE/` holds the files. It may also hold `baselines.csv`, with a row for each rule and
each `ceiling`.
"""

import hashlib
import itertools
import re
import unicodedata
from pathlib import Path

from taur_baselines.leaderboard.baselines import Row, read_baselines
from taur_baselines.leaderboard.check import check_entry
from taur_baselines.leaderboard.entry import BEST_RULE, Entry
from taur_baselines.leaderboard.standings import CEILING, Standings
from taur_baselines.leaderboard.tables import (
    case_table,
    methods_table,
    references_table,
    standings_table,
)
from taur_baselines.report.markdown import markdown_section, with_block
from taur_baselines.scoring.evaluator import Progress, quietly
from taur_baselines.scoring.suite import Suite, suite_names
from taur_gym.support.errors import InputError
from taur_gym.support.files import locked, write_together

RESULTS, BASELINES = "results", "baselines.csv"
SHORT_PAGE, LONG_PAGE = "leaderboard.md", "leaderboard-cases.md"


class Board:
    """The leaderboard in `folder`, which need not exist yet."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def entries(self, suite: str) -> dict[Path, Entry]:
        paths = sorted((self.folder / RESULTS / suite).glob("*.json"))
        return {path: Entry.read(path) for path in paths}

    def baselines(self, suite: str) -> list[Row]:
        table = self.folder / RESULTS / suite / BASELINES
        return read_baselines(table, Suite.named(suite)) if table.exists() else []

    def standings(self, suite: str, newcomer: Entry | None = None) -> Standings:
        """As they are, or as they would be with `newcomer`."""
        chosen = Suite.named(suite)
        entries = {_identity(one): one for one in [*self.entries(suite).values(), newcomer] if one}
        return Standings(chosen, [*entries.values()], self.baselines(suite))

    def check(self, entry: Entry, progress: Progress = quietly) -> None:
        """Raise unless `entry` is sound."""
        standings = self.standings(entry.suite)
        if _key(entry.name) in map(_key, (BEST_RULE, CEILING, *standings.rules)):
            raise InputError(f"The name {entry.name!r} is a baseline's. Choose another.")
        check_entry(entry, standings.entries, standings.ceilings, progress)

    def place_for(self, entry: Entry, replace: bool = False) -> Path:
        """Where `entry` goes: a new file, or with `replace` that of its name on its track."""
        Suite.named(entry.suite)  # it becomes part of a path
        for path, other in self.entries(entry.suite).items():
            if _identity(other) == _identity(entry):
                if replace:
                    return path
                raise InputError(
                    f"The {entry.track} track of {entry.suite} has {other.name!r} already, in "
                    f"{path}. Choose another name, or use --replace."
                )
        stem = re.sub(r"[^a-z0-9]+", "-", f"{entry.track} {entry.name}".lower()).strip("-")
        if not entry.name.isascii():  # so that the files of two pull requests differ too
            stem += "-" + hashlib.sha256(ascii(_key(entry.name)).encode()).hexdigest()[:8]
        names = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
        paths = (self.folder / RESULTS / entry.suite / f"{name}.json" for name in names)
        return next(path for path in paths if not path.exists())

    def add(self, entry: Entry, replace: bool = False) -> Path:
        """Show a checked `entry` on the pages and save it, or do neither. Others wait their turn.

        Its file comes last, so that a killed process never leaves the name taken and the row out.
        """
        with locked(self.folder / SHORT_PAGE, wait=True):
            path = self.place_for(entry, replace)
            write_together(self._pages(entry) | {path: entry.text()})
        return path

    def write_pages(self) -> None:
        """Fill the tables of both pages. Their other text is kept."""
        with locked(self.folder / SHORT_PAGE, wait=True):
            write_together(self._pages())

    def _pages(self, newcomer: Entry | None = None) -> dict[Path, str]:
        short, long = [], []
        for suite in reversed(suite_names()):
            one = self.standings(suite, newcomer if newcomer and newcomer.suite == suite else None)
            if one.lines:
                short += [markdown_section(standings_table(one), "###")]
                short += [markdown_section(references_table(one), "####")]
                long += [f"## {suite}\n", markdown_section(methods_table(one), "###")]
                long += [markdown_section(case_table(one, case), "###") for case in one.cases]
        first, second = self.folder / SHORT_PAGE, self.folder / LONG_PAGE
        return {
            first: with_block(first, "standings", "\n".join(short), "Leaderboard"),
            second: with_block(second, "cases", "\n".join(long), "Every case"),
        }


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _identity(entry: Entry) -> tuple[str, str]:
    return _key(entry.name), entry.track
