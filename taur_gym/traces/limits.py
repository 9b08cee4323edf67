"""Stated limits on traces. Each is checked before the memory that it guards is taken."""

from taur_gym.support.errors import InputError
from taur_gym.support.limits import MAX_USERS

MAX_BYTES = 2**31
"""The size of one file, unpacked."""
MAX_EXPANSION = 100
"""How many times its own size a packed file may unpack to, once that is past `SMALL_BYTES`."""
SMALL_BYTES = 2**26
MAX_TRACE_FRAMES = 20_000_000
MAX_VALUES = 100_000_000
"""Frames times users times sub-bands."""
MAX_COLUMNS = 100_000
MAX_LABELS = 100_000
"""Combinations of user, cell, carrier and direction in a file, before a cell is chosen."""


def check_bytes(size: int, packed: int | None = None) -> None:
    """Refuse content of `size` bytes, which came out of `packed` bytes if it was compressed."""
    if size > MAX_BYTES:
        raise InputError(
            f"It holds more than the limit of {MAX_BYTES / 2**30:g} GiB. Cut it to a shorter run."
        )
    if packed is not None and size > max(SMALL_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"It unpacks to more than the limit of {MAX_EXPANSION} times its size. "
            "If it really is a trace, save it without compression."
        )


def check_samples(count: int) -> None:
    """Refuse to gather more samples of vectors than a trace can hold."""
    if count > MAX_VALUES:
        raise InputError(
            f"It has more than the limit of {MAX_VALUES:,} samples. Cut it to a shorter run."
        )


def check_grid(
    frames: float, users: int, subbands: int = 1, remedy: str = "Cut it to a shorter run."
) -> None:
    """Refuse a grid that is too large. `remedy` is for one with too many frames."""
    if users > MAX_USERS:
        raise InputError(
            f"The trace has {users:,} users, past the limit of {MAX_USERS:,}. Choose some with "
            "--cell or --column, or correct what a user is with --user-column or --users-in."
        )
    if frames > MAX_TRACE_FRAMES or frames * users * subbands > MAX_VALUES:
        each = f" on {subbands:,} sub-bands" if subbands > 1 else ""
        raise InputError(
            f"The trace has {frames:,.0f} frames of {users:,} users{each}, past the limit of "
            f"{MAX_TRACE_FRAMES:,} frames or {MAX_VALUES:,} values. {remedy}"
        )
