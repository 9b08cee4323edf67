"""`taur train`, `taur export` and `taur demo`."""

from pathlib import Path
from typing import Annotated

import typer

from taur_gym.cli.environment import EnvOptions, assignments
from taur_gym.cli.options import expand_options
from taur_gym.cli.output import progress_bar, say
from taur_gym.cli.scoring import Outputs
from taur_gym.cli.trace import TraceOptions
from taur_gym.support.shell import quoted
from taur_gym.tasks import DEFAULT_TASK


@expand_options
def train(
    cell: EnvOptions,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run folder.")],
    reading: TraceOptions,
    algo: Annotated[
        str | None, typer.Option(metavar="NAME", help="ppo (the default), sac, td3, a2c or dqn.")
    ] = None,
    recipe: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="tuned (the default), generalist, window-generalist, mixed, standard, "
            "standard-mlp, standard-generalist or stock.",
        ),
    ] = None,
    network: Annotated[
        str | None, typer.Option(metavar="NAME", help="shared across users, or a stock mlp.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help="Environment steps. By default the recipe's.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="By default 0.")] = None,
    hp: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Override a hyperparameter. Repeatable."),
    ] = None,
    start_from: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Begin with the weights of a run, or of 'pretrained'."),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with the run in DIR.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run in DIR.")] = False,
) -> None:
    """Train an agent into a run folder. Ctrl-C leaves a usable run."""
    import taur_agents
    from taur_agents.storage.run import RUN, Run

    keywords = cell.keywords(reading)
    env_id = cell.env or (Run.read(out).task_type().name if resume else DEFAULT_TASK)
    if "trace" in keywords:
        for note in getattr(keywords["trace"], "notes", ()):
            say(f"Note: {note}")
        say("Training on the first 70% of the trace; the rest is kept for scoring.")
    chosen = {"network": network, "start_from": start_from}
    overrides = assignments("--hp", hp) | {key: value for key, value in chosen.items() if value}
    try:
        with progress_bar(log=True) as progress:
            taur_agents.train(
                env_id,
                out,
                algo=algo,
                recipe=recipe,
                steps=steps,
                seed=seed,
                hyperparameters=overrides,
                resume=resume,
                overwrite=overwrite,
                progress=progress,
                **keywords,
            )
    except KeyboardInterrupt:
        if (out / RUN).exists():
            say(f"Stopped. {out} can be scored as it is; add --resume to go on with it.")
        raise
    same_trace = " and the same trace options" if cell.trace else ""
    task = f" --env {quoted(env_id)}" if ":" in env_id else ""
    say(f"Saved {out}. Score it with `taur eval --policy {quoted(out)}{task}`{same_trace}.")


@expand_options
def export(
    policy: Annotated[str, typer.Option(metavar="P", help="A run folder, or 'pretrained'.")],
    out: Annotated[Path, typer.Option(metavar="FILE.onnx", help="The file to write.")],
    cell: EnvOptions,
    reading: TraceOptions,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file.")] = False,
    fixed_users: Annotated[
        bool,
        typer.Option("--fixed-users", help="Make the file refuse any other size of observation."),
    ] = False,
) -> None:
    """Write an agent as an ONNX file, from a batch of observations to their actions."""
    from taur_agents.storage.export import export_onnx

    sizes = export_onnx(policy, cell.env, cell.keywords(reading), out, overwrite, fixed_users)
    users, values, rows = (sizes.pop(key) for key in ("users", "values_per_user", "rows_per_frame"))
    say(f"Saved {out}. It takes [batch, {users or 'users'} × {values}] values.")
    if rows > 1:
        say(f"A row is the observation of one cell, so a frame of all cells is {rows} rows.")
    elif sizes:
        say(f"It is made for {', '.join(f'{axis}={size}' for axis, size in sizes.items())}.")
    if sizes and not users:
        say(
            "Note: It would read a row of another layout as more or fewer users. "
            "With --fixed-users it refuses every other length."
        )


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder to fill. By default taur-demo.")
    ] = None,
) -> None:
    """Train and score an agent on the paper's cell and on an ns-3 trace, and write a report."""
    from taur_agents.evaluation.demo import REPORT, demo_folder, run_demo

    with demo_folder(out) as folder:
        say("Training an agent on the paper's cell and one on the sample ns-3 trace.")
        with progress_bar() as progress:
            comparisons = run_demo(folder, progress)
        Outputs(report=folder / REPORT).give(comparisons)
