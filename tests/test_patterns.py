"""Regular expressions work on every Python that the package supports."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = ("taur_gym", "baselines", "agents", "benchmarks", "examples", "docs", "tests")
POSSESSIVE_GROUP = re.compile(r"(?<!\\)\)(?:[*+?]|\{[\d,]+\})\+")


def possessive_groups(source):
    """The lines with one. CPython up to 3.11.4 matches them wrongly (its issue 106052)."""
    if not POSSESSIVE_GROUP.search(source):
        return []
    constants = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant))
    return [node.lineno for node in constants if POSSESSIVE_GROUP.search(str(node.value))]


@pytest.mark.parametrize("repeat", ["*", "+", "?", "{1,3}"])
def test_a_possessive_group_is_found(repeat):
    assert possessive_groups(f"x = 1\ny = rb'(?:ab){repeat}" + "+c'") == [2]
    assert not possessive_groups(f"y = rb'(?>(?:ab){repeat})c'")


def test_no_pattern_has_a_possessive_group():
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    found = {str(path): possessive_groups(path.read_text(encoding="utf-8")) for path in paths}
    assert len(found) > 100
    assert not {path: lines for path, lines in found.items() if lines}, "Write (?>(?:…)*) instead."
