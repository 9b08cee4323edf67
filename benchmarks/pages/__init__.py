"""Writing measured tables into the documentation."""

from pathlib import Path

from taur_baselines.report.markdown import fill_block
from taur_baselines.report.markdown import markdown_table as markdown_table

ROOT = Path(__file__).parents[2]


def fill(page: str, name: str, text: str) -> None:
    """Put `text` between the comments `<!-- name -->` and `<!-- end -->` of a page."""
    fill_block(ROOT / page, name, text)
