"""The options that choose an environment."""

import json
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from taur_gym.cli.trace import TraceOptions
from taur_gym.core.keywords import ARGUMENTS
from taur_gym.core.registry import find_task
from taur_gym.support.errors import InputError, unknown
from taur_gym.tasks import DEFAULT_TASK, TASKS

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A keyword, such as n_users=16. Repeatable."),
]
Traces = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="A channel trace to replay, or 'sample'. Repeatable."),
]


@dataclass(frozen=True)
class EnvOptions:
    """An environment's id and keywords."""

    env: Annotated[
        str | None,
        typer.Option(
            metavar="ID",
            help=f"{', '.join(TASKS)}, or module:ID for your own. By default the run's, or "
            f"{DEFAULT_TASK}.",
        ),
    ] = None
    settings: Settings = None
    trace: Traces = None

    def keywords(self, reading: TraceOptions) -> dict[str, Any]:
        keywords = assignments("--set", self.settings)
        if self.env:
            find_task(self.env)  # so that its rules are known by name
        for name in filter(keywords.__contains__, ARGUMENTS):
            raise unknown(
                "setting", name, {key: 0 for one in TASKS.values() for key in one.defaults}
            )
        if self.trace:
            if "trace" in keywords:
                raise InputError("Give the trace once, with --trace.")
            keywords["trace"] = reading.read(self.trace)
        elif reading != TraceOptions():
            raise InputError("The options for reading a trace need --trace FILE.")
        return keywords


def assignments(option: str, pairs: list[str] | None) -> dict[str, Any]:
    """`KEY=VALUE` pairs. A value is JSON, numbers with commas between them, or else text."""
    values = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"{option} takes KEY=VALUE, not {pair!r}.")
        values[key] = _value(text)
    return values


def _value(text: str) -> Any:
    if text.lower() in ("none", "true", "false"):
        return {"none": None, "true": True, "false": False}[text.lower()]
    for parse in (int, float, json.loads, lambda items: [float(x) for x in items.split(",")]):
        try:
            return parse(text)
        except ValueError:
            continue
    return text
