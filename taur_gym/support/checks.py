"""Checks of single settings. Each returns the value in its working type or names the fault."""

import importlib
import operator
import sys
import traceback
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError, unknown, users_code


def whole(name: str, value: object, low: int, high: int) -> int:
    """A whole number from `low` to `high`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(value)


def number(name: str, value: object, low: float, high: float) -> float:
    """A real number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def numbers(name: str, value: object, low: float, high: float) -> Floats:
    """One number (shape `()`) or one per user (shape `[users]`), each from `low` to `high`."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | dict):
        values = [number(f"Each value of {name}", item, low, high) for item in value]
        if not values:
            raise InputError(f"{name} is empty: give one number, or one per user.")
        return np.array(values)
    return np.array(number(name, value, low, high))


def flag(name: str, value: object) -> bool:
    """True or false."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    """One of the given words."""
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise unknown(name, value, known)
    return value


def search_working_directory() -> None:
    """Let users' modules in the working directory be imported, after all that are installed."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def imported(kind: str, path: str) -> Any:
    """The object that `module:name` stands for."""
    module_name, _, attribute = path.rpartition(":")
    module = imported_module(kind, module_name or attribute, path)
    with users_code(f"Loading the {kind} {path!r}"):
        try:
            return operator.attrgetter(attribute if module_name else "")(module)
        except AttributeError as error:
            raise _not_loaded(kind, path, error) from error


def imported_module(kind: str, name: str, shown: str | None = None) -> ModuleType:
    """The module `name`, which may also be the path of a Python file."""
    search_working_directory()
    shown, file = shown or name, Path(name)
    if file.suffix == ".py":
        name = file.stem
        if file.is_file() and str(file.parent.resolve()) not in sys.path:
            sys.path.append(str(file.parent.resolve()))
    with users_code(f"Loading the {kind} {shown!r}"):
        try:
            module = importlib.import_module(name)
        except (ImportError, TypeError, ValueError) as error:
            if any(f.name == "<module>" for f in traceback.extract_tb(error.__traceback__)):
                raise
            raise _not_loaded(kind, shown, error) from error
    found = getattr(module, "__file__", None)
    if file.suffix == ".py" and file.is_file() and not (found and file.samefile(found)):
        raise InputError(
            f"The module {name} is {found or 'part of Python'}, not {file}: rename it."
        )
    return module


def _not_loaded(kind: str, path: str, error: Exception) -> InputError:
    return InputError(
        f"Cannot load the {kind} {path!r}: {error}. Write it as module:name, with the "
        "module installed or in the working directory."
    )
