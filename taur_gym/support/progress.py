"""Progress of long work, shown by whoever listens and with no callback passed down to it.

A loop takes its items from `tracked`, or counts its own units within `tracking`.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

Advance = Callable[[int], None]
"""Told how many more units of the work are finished."""
Display = Callable[[str, int], AbstractContextManager[Advance]]
"""Shows a piece of work, given its name and its units, while the context lasts. They may nest."""

_Item = TypeVar("_Item")
_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def shown_on(display: Display | None) -> Iterator[None]:
    """Send the work that is tracked within to `display`, or with None nowhere."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def tracking(what: str, total: int) -> AbstractContextManager[Advance]:
    """A piece of work of `total` units. It costs nothing where nobody listens."""
    display = _display.get()
    return display(what, total) if display and total else nullcontext(lambda _: None)


def tracked(what: str, items: Collection[_Item]) -> Iterator[_Item]:
    """`items`, each a unit of a piece of work."""
    with tracking(what, len(items)) as advance:
        for item in items:
            yield item
            advance(1)
