"""Writing measured tables into the documentation."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from taur_gym.files import write_atomically

ROOT = Path(__file__).parent.parent


def markdown_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table."""
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def fill(page: str, name: str, text: str) -> None:
    """Put `text` between the comments `<!-- name -->` and `<!-- end -->` of a page."""
    block = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    content, count = block.subn(lambda _: text, (ROOT / page).read_text(encoding="utf-8"))
    if count != 1:
        raise ValueError(f"{page} must have one block named {name}, not {count}.")
    write_atomically(ROOT / page, content)
