"""A leaderboard: a folder of result files, and the pages that are written from them.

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
    scores_table,
    standings_table,
)
from taur_baselines.report.markdown import markdown_section, with_block
from taur_baselines.scoring.evaluator import Progress, quietly
from taur_baselines.scoring.suite import Suite, suite_names
from taur_gym.support.errors import InputError
from taur_gym.support.files import locked, write_together

RESULTS, BASELINES = "results", "baselines.csv"
SHORT_PAGE, LONG_PAGE = "leaderboard.md", "leaderboard-cases.md"
EARLIER_PAGE = "leaderboard-earlier.md"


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
        """Fill the tables of the pages. Their other text is kept."""
        with locked(self.folder / SHORT_PAGE, wait=True):
            write_together(self._pages())

    def page_of(self, suite: str) -> Path:
        """Where `suite` stands: on the front page, unless a later suite has entries."""
        later = suite_names()[suite_names().index(suite) + 1 :]
        is_earlier = any(any((self.folder / RESULTS / one).glob("*.json")) for one in later)
        return self.folder / (EARLIER_PAGE if is_earlier else SHORT_PAGE)

    def _pages(self, newcomer: Entry | None = None) -> dict[Path, str]:
        """Two for the latest suite that has entries, and one for all earlier suites."""
        played = [
            self.standings(suite, newcomer if newcomer and newcomer.suite == suite else None)
            for suite in reversed(suite_names())
        ]
        played = [one for one in played if one.lines]
        latest, earlier = played[:1], played[1:]
        blocks = {
            (SHORT_PAGE, "standings", "Leaderboard"): [_summary(one, "###") for one in latest],
            (LONG_PAGE, "cases", "Every case"): [_details(one, "##") for one in latest],
        }
        if earlier:
            parts = [f"{_summary(one, '##')}\n{_details(one, '###')}" for one in earlier]
            blocks[EARLIER_PAGE, "standings", "Earlier suites"] = parts
        return {
            self.folder / page: with_block(self.folder / page, block, "\n".join(parts), title)
            for (page, block, title), parts in blocks.items()
        }


def _summary(standings: Standings, heading: str) -> str:
    groups = [
        scores_table(standings, f"The {group} cases", cases)
        for group, cases in standings.suite.groups.items()
    ]
    tables = [table for table in (*groups, references_table(standings)) if table.rows]
    first = markdown_section(standings_table(standings), heading)
    return "\n".join([first, *(markdown_section(table, f"{heading}#") for table in tables)])


def _details(standings: Standings, heading: str) -> str:
    tables = [methods_table(standings), *(case_table(standings, c) for c in standings.cases)]
    return "\n".join(markdown_section(table, heading) for table in tables)


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _identity(entry: Entry) -> tuple[str, str]:
    return _key(entry.name), entry.track
