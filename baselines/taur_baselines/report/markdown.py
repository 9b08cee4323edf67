"""Tables as Markdown, and their places in a page."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from taur_baselines.report.table import Table
from taur_gym.support.errors import InputError
from taur_gym.support.files import write_atomically
from taur_gym.support.text import printable

# Marks that mean something to GitHub or to MkDocs: anywhere, at the start, at the edge of a word,
# or inside what would become a link.
_MARKS = re.compile(r"[][\\`*<>&|#!~^${}@]|^[-+=]|(?<![^\W_])_|_(?![^\W_])|:(?! )|(?<=[wW]{3})\.")


def markdown_text(text: str) -> str:
    """`text` as a page must be given it: no link, markup, list or end of a table's cell."""
    plain = _MARKS.sub(lambda mark: f"&#{ord(mark[0])};", printable(text).strip())
    return re.sub(r"^(\d+)([.)])", lambda item: f"{item[1]}&#{ord(item[2])};", plain)


def markdown_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table whose cells are Markdown already."""
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def markdown_section(table: Table, level: str) -> str:
    """`table` under a heading of `level`, such as `##`. Names and notes stay text."""
    rows = ([markdown_text(name), *cells] for name, *cells in table.rows)
    parts = [f"{level} {table.title}\n", f"{table.caption}\n", markdown_table(table.columns, rows)]
    return "\n".join(parts + [f"{markdown_text(note)}\n" for note in table.notes])


def fill_block(page: Path, name: str, text: str) -> None:
    """Put `text` between the comments `<!-- name -->` and `<!-- end -->` of a page."""
    write_atomically(page, with_block(page, name, text))


def with_block(page: Path, name: str, text: str, title: str | None = None) -> str:
    """What `fill_block` writes. With a `title`, a page that does not exist is begun."""
    start, end = f"<!-- {name} -->\n", "<!-- end -->"
    is_new = title and not page.exists()
    old = f"# {title}\n\n{start}{end}\n" if is_new else page.read_text(encoding="utf-8")
    content, count = re.subn(f"{start}.*?{end}", lambda _: start + text + end, old, flags=re.DOTALL)
    if count != 1:
        raise InputError(f"{page} must have one block from {start.strip()} to {end}, not {count}.")
    return content
