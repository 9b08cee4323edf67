"""Marking a method of a task as one of its rules."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar, overload

from taur_gym.support.errors import InputError

Method = TypeVar("Method", bound=Callable[..., Any])


class Rule(NamedTuple):
    method: Callable[..., Any]
    choices: dict[str, list[Any]]
    """The values to try for each further argument."""


@overload
def rule(method: Method, /) -> Method: ...
@overload
def rule(**choices: Iterable[Any]) -> Callable[[Method], Method]: ...
def rule(method: Any = None, /, **choices: Iterable[Any]) -> Any:
    """Marks a method of a `SingleCellTask` as a scheduler that agents are compared with.

    The method gets the observation as a dict: each feature by its name, and `capacity` in
    bit/s/Hz. It returns each user's share, or any multiple of the shares. The policy has the
    method's name, with hyphens for underscores.

    Args:
        method: the method, where the decorator is used without arguments.
        choices: the values to try for each further argument of the method. The best combination
            is found for the cell at hand, on other episodes than those scored if there are any.

    Examples:
        >>> from taur_baselines import evaluate
        >>> class Weighted(SingleCellTask):
        ...     name = "my/Weighted-v0"
        ...
        ...     @rule(power=[0.5, 1, 2])
        ...     def by_capacity(self, seen, power):
        ...         return seen["capacity"] ** power
        >>> result = evaluate("by-capacity", "my/Weighted-v0", episodes=4, frames=10)
        >>> result.objective > result.equal
        True
    """

    def mark(method: Any) -> Any:
        if method.__name__ in ("equal", "random", "pretrained"):
            raise InputError(f"The policy {method.__name__} exists already: rename that rule.")
        method.rule = Rule(method, {name: list(values) for name, values in choices.items()})
        return method

    return mark(method) if method else mark


def rules_of(kind: type) -> dict[str, Rule]:
    """The rules that a task's class has marked, by their policies' names."""
    members = {name: one for base in reversed(kind.__mro__) for name, one in vars(base).items()}
    marked = {name: getattr(one, "rule", None) for name, one in members.items()}
    return {name.replace("_", "-"): one for name, one in marked.items() if isinstance(one, Rule)}
