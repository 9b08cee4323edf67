"""The notes that keep a result off a leaderboard.

Stored results hold these words, so a phrase here may be added to but never changed.
"""

from collections.abc import Iterable

READ_HIDDEN = "which the task hides from a scheduler"
NOT_DECENTRALISED = "its score is not decentralised"
SHARED_MEMORY = "score is decentralised only if it remembers nothing"


def unfair_notes(notes: Iterable[str]) -> list[str]:
    """The `notes` which say that a policy knew more than a scheduler of its task can know."""
    phrases = (READ_HIDDEN, NOT_DECENTRALISED, SHARED_MEMORY)
    return [note for note in notes if any(phrase in note for phrase in phrases)]
