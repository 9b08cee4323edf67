"""Commands that a message shows, written so that the user's shell reads them back."""

import os
import re
import shlex
import sys

from taur_gym.support.text import printable


def quoted(argument: object) -> str:
    """`argument` as one word of a command: for a Unix shell, or for cmd and PowerShell."""
    text = printable(argument)
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w./:=+-]+", text):
        return text
    # Only PowerShell expands these between double quotes, and only cmd sets PROMPT.
    if re.search(r"[$`]", text) and "PROMPT" not in os.environ:
        return "'" + text.replace("'", "''") + "'"
    # A program takes backslashes before a quote for escapes.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""') + '"'
