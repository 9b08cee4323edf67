"""`taur check`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from taur_gym.cli.environment import EnvOptions, Settings, Traces
from taur_gym.cli.options import expand_options
from taur_gym.cli.output import progress_bar, say
from taur_gym.cli.trace import TraceOptions
from taur_gym.support.text import printable
from taur_gym.tasks import make_task


@expand_options
def check(
    env: Annotated[str, typer.Argument(metavar="ID", help="A task's id, or module:ID.")],
    reading: TraceOptions,
    settings: Settings = None,
    trace: Traces = None,
    episodes: Annotated[int, typer.Option(metavar="N", help="For the rules and the bound.")] = 4,
) -> None:
    """Prove a task sound, or name its fault: in its chance, observations, vector form or oracle."""
    from taur_baselines.soundness import passed_checks

    passed = []
    try:
        with redirect_stdout(sys.stderr), progress_bar():  # a user's task may print
            task = make_task(env, EnvOptions(env, settings, trace).keywords(reading))
            for sentence in passed_checks(task, episodes):
                passed.append(sentence)
    finally:
        for sentence in passed:
            typer.echo(f"passed: {printable(sentence)}")
    say(f"{task.title()} is sound.")
