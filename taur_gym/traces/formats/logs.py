"""Console and debug logs, which are no tables. Each is told what to export instead."""

import re

from taur_gym.support.errors import InputError
from taur_gym.traces.tables import names

_SAMPLE_BYTES = 2**18
_STAMP = r"\[?(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d\S* "
_QUANTITY = r"(?:sinr|snr|cqi)"
_SRSUE = "set metrics_csv_enable in the section [general] of ue.conf, and give that metrics CSV."
_SRSUE_TABLE = re.compile(rf"(?s:\A\W*\w.*?-Signal-)|(?m:^{_STAMP}.{{0,80}}rsrp +pl +cfo)")
_SRSRAN_LINE = re.compile(r"(?m)^[\d:.T-]+ \[[\w -]+\] \[[DIWE]\] | cqi=.{0,200} pusch_snr_db=")
_MENTION = re.compile(rf"(?i){_QUANTITY}\w{{0,12}} ?(?:\(db\))? ?[=: ] *-?\d|\d% +\|")
_STAMPED_HEADER = re.compile(rf"(?im)^{_STAMP}.{{0,200}}\b{_QUANTITY}\b.*\n{_STAMP}")


def refuse_log(text: bytes, columns_given: bool) -> None:
    """Raise if `text` is a program's messages. A header, or the caller's word, makes it a table."""
    sample = text[:_SAMPLE_BYTES].decode(errors="replace")
    if _SRSUE_TABLE.search(sample):
        raise InputError(f"It is the console of srsUE. Instead, {_SRSUE}")
    if _SRSRAN_LINE.search(sample):
        raise InputError(
            "It is the log of an srsRAN program. Give its JSON metrics, or the table that a base "
            f"station prints on its console when you press t. For srsUE, {_SRSUE}"
        )
    lines = sample.split("\n")
    worded = (re.split(r"[,;|\s]", line) for line in lines[:10] if not re.search(r"\b\d", line))
    if columns_given or any(sum(map(names.is_known, cells[:64])) > 1 for cells in worded):
        return
    messages = {line for line in lines if line[:1] not in "#%" and _MENTION.search(line)}
    if len(messages) > 4 or _STAMPED_HEADER.search(sample):
        raise InputError("It is a console or debug log. Export the program's metrics as CSV.")
