"""`taur eval` and `taur benchmark`."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from taur_gym import __version__
from taur_gym.cli.environment import EnvOptions
from taur_gym.cli.leaderboard import ResultFile
from taur_gym.cli.options import expand_options
from taur_gym.cli.output import progress_bar, say, show
from taur_gym.cli.trace import TraceOptions
from taur_gym.support import checks
from taur_gym.support.errors import InputError
from taur_gym.support.files import check_writable

if TYPE_CHECKING:
    from taur_agents.evaluation.benchmarking import Lineup
    from taur_baselines.report.comparison import Comparison
    from taur_baselines.report.table import Table

_POLICY = (
    "A built-in policy, 'pretrained', a run folder, module:name, or a stable-baselines3 zip. "
    "A zip is trusted code: loading it runs whatever it holds. Repeatable."
)


@dataclass(frozen=True)
class Outputs:
    """Where results go."""

    report: Annotated[
        Path | None, typer.Option(metavar="FILE", dir_okay=False, help="Write an HTML report.")
    ] = None
    json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False

    def __post_init__(self) -> None:
        if self.report and self.report.exists() and self.report.suffix.lower() != ".html":
            raise InputError(f"--report would replace {self.report}. Give a name ending in .html.")
        if self.report:
            check_writable(self.report)

    def give(
        self, comparisons: Sequence["Comparison"], summaries: Sequence["Table"] = (), **header: Any
    ) -> None:
        """Save first, and print even if that fails."""
        try:
            if self.report:
                from taur_baselines.report.page import write_report

                write_report(self.report, comparisons, summaries)
        finally:
            self._print(comparisons, summaries, header)
        if self.report:
            say(f"Report: {self.report}")

    def _print(
        self,
        comparisons: Sequence["Comparison"],
        summaries: Sequence["Table"],
        header: dict[str, Any],
    ) -> None:
        from taur_baselines.scoring.result import results_json

        if self.json:
            typer.echo(results_json((r for one in comparisons for r in one.results), **header))
        for table in (*(one.table() for one in comparisons), *summaries):
            if self.json:
                for note in table.notes:
                    say(f"Note: {note}")
            else:
                show(table)


@dataclass(frozen=True)
class OwnAgent:
    """What stood between a user's agent and the environment in training."""

    wrapper: Annotated[
        str | None,
        typer.Option(metavar="MODULE:NAME", help="Puts an environment in your agent's wrappers."),
    ] = None
    vecnormalize: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A zip's VecNormalize statistics. Trusted code too."),
    ] = None

    def wrap(self) -> Any:
        return checks.imported("wrapper", self.wrapper) if self.wrapper else None


@expand_options
def evaluate(
    cell: EnvOptions,
    outputs: Outputs,
    own: OwnAgent,
    reading: TraceOptions,
    policy: Annotated[
        list[str] | None, typer.Option(metavar="P", help=f"{_POLICY} By default all built-in ones.")
    ] = None,
    episodes: Annotated[int, typer.Option(metavar="N", help="Episodes to play.")] = 32,
    seed: Annotated[int, typer.Option(metavar="S", help="The series of evaluation episodes.")] = 0,
    log: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write every frame of every user, as .csv or .parquet."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the log.")] = False,
) -> None:
    """Score policies on the same episodes: 0 is equal shares, and 1 the optimum or a stand-in."""
    from taur_agents.evaluation.comparing import compare, named_policies, task_for
    from taur_baselines.scoring.log import EpisodeLog, check_log_path

    if log:
        check_log_path(log, overwrite)
    logged = EpisodeLog() if log else None
    with redirect_stdout(sys.stderr), progress_bar() as progress:  # a user's policy may print
        task, wrap = task_for(cell.env, cell.keywords(reading), policy or [], own.wrap())
        policies = named_policies(policy or [], task, own.vecnormalize)
        comparison = compare(task, policies, episodes, seed, progress, wrap, logged)
    if log and logged:
        logged.write(log)
        say(f"Log: {log}")
    outputs.give([comparison])


@expand_options
def benchmark(
    policy: Annotated[
        list[str],
        typer.Option(
            metavar="P",
            help=f"{_POLICY} {{case}} stands for a case's name, {{task}} for its task's.",
        ),
    ],
    outputs: Outputs,
    own: OwnAgent,
    result_file: ResultFile,
    case: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this case or group. By default all that fit."),
    ] = None,
    suite: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="taur-v3 is the one to cite. taur-v2 and taur-v1 remain."
        ),
    ] = "taur-v1",
    context: Annotated[
        bool, typer.Option("--context", help="For agents that trained with context=True.")
    ] = False,
) -> None:
    """Score policies on a benchmark suite, whose settings and episodes are fixed."""
    from taur_agents.evaluation.benchmarking import Lineup
    from taur_baselines.scoring.suite import Suite

    chosen, submission = Suite.named(suite), result_file.submission()
    if outputs.report and result_file.out and outputs.report.resolve() == result_file.out.resolve():
        raise InputError(f"--out and --report both name {outputs.report}. Give each its own file.")
    with redirect_stdout(sys.stderr), progress_bar() as progress:
        lineup = Lineup.of(chosen, case or [], policy, own.wrap(), own.vecnormalize, context)
        if submission:
            submission.check(lineup)
        comparisons = lineup.play(progress)
    try:
        if submission:
            result_file.save(submission.entry(lineup, comparisons))
    finally:
        _give_benchmark(lineup, comparisons, outputs)
    cited = "the case, score and interval"
    if chosen.groups:
        cited = "the mean of the open cases, or a case's score, and its interval"
    elif chosen.held_out:
        cited = "the mean, its interval and the worst case"
    say(f"Cite as: suite {suite}, taur-gym {__version__}, with {cited}.")


def _give_benchmark(
    lineup: "Lineup", comparisons: dict[str, "Comparison"], outputs: Outputs
) -> None:
    header: dict[str, Any] = {"suite": lineup.suite.name}
    header["cases"] = [name for name, one in comparisons.items() for _ in one.results]
    tables = []
    if lineup.suite.held_out:
        numbers = lineup.numbers(comparisons)
        header["overall"] = {text: one and asdict(one) for text, (one, _) in numbers.items()}
        if lineup.suite.groups:
            header["groups"] = {
                text: {group: one and asdict(one) for group, one in groups.items()}
                for text, (_, groups) in numbers.items()
            }
        tables.append(lineup.overall_table(comparisons, numbers))
    outputs.give(list(comparisons.values()), tables, **header)
