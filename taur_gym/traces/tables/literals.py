"""How numbers, dates, labels and missing values are spelt in the cells of a table."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from taur_gym.traces.tables.names import SECONDS

MISSING = frozenset(
    {"", "-", "--", "?", "na", "n/a", "<na>", "nan", "-nan", "-nan(ind)", "nat", "null", "none"}
    | {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
CLOCK = r"\d{1,2}:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[ap]m)?"

ZONE = r"(?:gmt|utc)[-+][\d:]+|[a-z]+/[a-z_/]+|\(?(?!min|sec|hrs|hour)[a-z]{3,5}\)?"
WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"

_DAY = (
    r"\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./](?:\d\d){1,2}"
    rf"|\d\d?[- ]{MONTH}[- ]\d{{2,4}}|{MONTH} \d\d?,? \d{{4}}"
)
_DATE = re.compile(
    rf"(?:{WEEKDAY})?(?:{_DAY})"
    rf"(?:,?[ t_](?:{CLOCK}|\d\d[.-]\d\d[.-]\d\d(?:\.\d+)?) ?(?:z|{ZONE}|[-+][\d:]+)?)?"
    rf"|(?:{WEEKDAY})?{MONTH} +\d\d? {CLOCK}(?: (?:{ZONE}))? \d{{4}}"  # as C and Java print it
    rf"|(?:\d+ days? )?{CLOCK}(?: (?:{ZONE}))?"
)
_NUMBER = re.compile(
    rf"(?P<sign>[-+(]?)(?P<digits>[\d.,]*\d\.?|inf|infinity)(?P<power>e[-+]?\d+)?(?P<tail>[-)]?)"
    rf" ?(?P<unit>db|{'|'.join(SECONDS)})?"
)
_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_COMPLEX = re.compile(rf"\(?((?:[-+]?{_REAL} ?[-+] ?|[-+])?{_REAL})[ij]\)?")
LIST = re.compile(r"[\[({] *[-\d.]+[ ,;]+[-\d]|^(?:-?[\d.]+[ ,;|]+){2}-?[\d.]")
LIST_ADVICE = (
    "holds a list of numbers. Export a column per resource block, named like cqi_rb0, cqi_rb1 or "
    "sinr_rb0, sinr_rb1"
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_SIGNS = str.maketrans("\u2212\u2013\u2014", "---", "\u00a0\u202f\u2009'\u2019")


def plain(cell: str) -> str:
    """`cell` in lower case, with ordinary digits and signs and no gaps between thousands."""
    return unicodedata.normalize("NFKC", cell.translate(_SIGNS)).strip().casefold()


def kind(cell: str) -> Literal["missing", "number", "date", "text"]:
    text = plain(cell)
    if text in MISSING:
        return "missing"
    if _DATE.fullmatch(text):
        return "date"
    return "number" if _NUMBER.fullmatch(text) or _COMPLEX.fullmatch(text) else "text"


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that `cells` prove: 1,5 and 1.234,5 prove the comma, but 1,234 nothing."""
    marks: set[str] = set()
    for cell in cells:
        if match := _NUMBER.fullmatch(plain(cell)):
            readings = [mark for mark in ".," if _digits(match["digits"], mark)]
            marks.update(readings if len(readings) == 1 else ())
    return marks


def number(cell: str, mark: str | None) -> tuple[float, str | None]:
    """The value of `cell` and the unit typed beside it. `mark` settles what 1,234 means."""
    text = plain(cell)
    if text in MISSING:
        return math.nan, None
    match = _NUMBER.fullmatch(text)
    if not match and (parts := _COMPLEX.fullmatch(text)):
        return abs(complex(f"{parts[1].replace(' ', '')}j")), "complex"
    readings = {e: digits for e in ".," if match and (digits := _digits(match["digits"], e))}
    if not match or not readings or match["sign"] + match["tail"] not in ("", "+", "-", "()"):
        wrong = "is not a number. Correct it, or leave the cell empty"
        raise ValueError(LIST_ADVICE if LIST.search(text) else wrong)
    if mark is None and "," in text and len(readings) > 1:
        raise ValueError(
            "may have a decimal comma or a thousands comma. Save the file with decimal points "
            "and without thousands separators"
        )
    value = float(readings.get(mark or ".", next(iter(readings.values()))) + (match["power"] or ""))
    return -value if match["tail"] or match["sign"] == "-" else value, match["unit"]


def _digits(digits: str, mark: str) -> str | None:
    """`digits` as Python spells them if `mark` is the decimal mark, or None if it cannot be."""
    other = "," if mark == "." else "."
    whole, _, fraction = digits.partition(mark)
    if mark in fraction or other in fraction:
        return None
    if other in whole and not _GROUPED[other].fullmatch(whole):
        return None
    return whole.replace(other, "") + (f".{fraction}" if fraction else "")


def label(cell: object) -> str:
    """The id of a user or cell. Whole numbers lose what a spreadsheet adds: 12.0 is 12."""
    text = unicodedata.normalize("NFC", str(cell)).strip()
    if re.fullmatch(r"\d+[.,]0+", text):
        return re.split("[.,]", text)[0]
    if re.fullmatch(r"\d(\.\d+)?[eE][-+]\d\d?", text) and float(text).is_integer():
        return f"{float(text):.0f}"
    return text
