"""`baselines.csv`: the score of each rule in each case of a suite, and each ceiling."""

import csv
import io
import json
import math
from pathlib import Path
from typing import NamedTuple

from taur_baselines.scoring.statistics import Interval
from taur_baselines.scoring.suite import Suite
from taur_gym.support import checks
from taur_gym.support.errors import InputError

_COLUMNS = ["case", "policy", "score", "score_low", "score_high"]


class Row(NamedTuple):
    """One rule, or the ceiling, in one case."""

    case: str
    policy: str
    score: float
    score_ci: Interval | None


def read_baselines(path: Path, suite: Suite) -> list[Row]:
    """The rows of a file in UTF-8, or in whatever Unicode its byte-order mark declares."""
    data = path.read_bytes()
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8. Save it as UTF-8.") from error
    lines = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True, strict=True)
    filled = (cells for line in lines if any(cells := [cell.strip() for cell in line]))
    rows: dict[tuple[str, str], Row] = {}
    try:
        header = [name.lower() for name in next(filled, [])]
        if any(header.count(name) != 1 for name in _COLUMNS):
            raise InputError(
                f"It must begin with the columns {','.join(_COLUMNS)}, each once, between commas."
            )
        for cells in filled:
            if len(cells) != len(header):
                raise InputError(f"It has {len(cells)} cells for {len(header)} columns.")
            row = _row(suite, *(cells[header.index(name)] for name in _COLUMNS))
            if rows.setdefault((row.case, row.policy), row) is not row:
                raise InputError(f"{row.policy} stands twice in {row.case}.")
    except (InputError, csv.Error) as error:
        raise InputError(f"{path} is damaged in line {max(lines.line_num, 1)}: {error}") from error
    return [*rows.values()]


def _row(suite: Suite, case: str, policy: str, score: str, low: str, high: str) -> Row:
    checks.choice(f"case of {suite.name}", case, suite.cases)
    if not policy:
        raise InputError("It names no policy.")
    interval = (_number("score_low", low), _number("score_high", high)) if low or high else None
    return Row(case, policy, _number("score", score), interval)


def _number(column: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{column} must be a number such as 0.5, not {text[:40]!r}.")
    return value
