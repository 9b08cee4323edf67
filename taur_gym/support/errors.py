"""The project's errors, and wording that they share."""

import difflib
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGES = ("taur_gym", "taur_baselines", "taur_agents")


class InputError(ValueError):
    """A setting, action or file that cannot be used. The message names the cause and remedy.

    Examples:
        >>> import gymnasium as gym
        >>> try:
        ...     gym.make("taur_gym/TimeSharing-v0", rician_k=5)
        ... except InputError as error:
        ...     print(error)
        rician_k has no effect unless fading='rician': leave it out.
    """


class UnknownKeywordError(InputError, TypeError):
    """Also a `TypeError` in Python's own words, since libraries probe for keywords that way."""

    def __str__(self) -> str:
        name, *why = self.args  # Gymnasium raises it anew, with its message as the only argument
        return f"Got an unexpected keyword argument {name!r}. {why[0]}" if why else str(name)


class MisfitError(InputError):
    """A sound policy that was made for another environment."""


class SolverError(RuntimeError):
    """A solver could not certify its result. It is raised in place of an unproven optimum.

    Examples:
        The paper's iteration cannot handle a peak power that binds:

        >>> from taur_gym import LogUtility
        >>> try:
        ...     solve_jtpc([[9, 1], [1, 4]], LogUtility(), method="gauss-seidel", peak_power=0.5)
        ... except SolverError:
        ...     print("not certified")
        not certified
    """


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest spelling."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")


@contextmanager
def users_code(what: str) -> Iterator[None]:
    """Runs a user's code, and says that an error in it is theirs, and where it lies."""
    try:
        yield
    except Exception as error:
        if (theirs := blame(what, error)) is error:
            raise
        raise theirs from error


def blame(what: str, error: Exception) -> Exception:
    """`error` as one in the user's code `what`, with where it lies. One of ours stays as it is."""
    if isinstance(error, MemoryError) or type(error).__module__.startswith(_PACKAGES):
        return error
    stack = traceback.extract_tb(error.__traceback__)
    frames = [f for f in stack if not f.filename.endswith(("contextlib.py", "errors.py"))][1:]
    theirs = [f for f in frames if not _is_library(Path(f.filename))] or frames
    where = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
    return InputError(f"{what} failed in your own code{where}: {type(error).__name__}: {error}")


def _is_library(path: Path) -> bool:
    ours = {*_PACKAGES, "site-packages", "dist-packages"}
    return bool(ours & set(path.parts)) or path.name.startswith("<frozen")
