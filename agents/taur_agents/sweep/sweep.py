"""Running a sweep into its folder."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from taur_agents.sweep.cluster import on_cluster
from taur_agents.sweep.config import read_jobs
from taur_agents.sweep.folder import JobFolders
from taur_agents.sweep.job import Finished, Job, Outcome
from taur_agents.sweep.processes import on_processes
from taur_agents.sweep.references import with_references
from taur_baselines.report.page import write_sweep_report
from taur_baselines.report.summary import Summary
from taur_baselines.scoring.evaluator import Progress, quietly
from taur_baselines.scoring.result import MEASURE_FIELDS, RESULT_FORMAT
from taur_gym.support import checks
from taur_gym.support.errors import InputError
from taur_gym.support.files import check_writable, locked, write_atomically
from taur_gym.support.text import csv_text
from taur_gym.support.threads import cores

TABLE, REPORT, JOBS = "results.csv", "report.html", "jobs"


@dataclass(frozen=True)
class Sweep:
    """How a sweep ended."""

    summaries: dict[str, list[Summary]]
    """For each case, its policies over their seeds."""
    failures: dict[str, str]
    """Why each failed job failed."""
    kept: int
    """Jobs that an earlier call had finished."""
    ran: int


def run_sweep(
    config: Path,
    out: Path,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress = quietly,
    say: Callable[[str], None] = print,
) -> Sweep:
    """Run the jobs of `config` that `out` does not hold yet, then write the table and report."""
    jobs = read_jobs(config)
    processes = checks.whole("workers", cores() if workers is None else workers, 1, 4096)
    if not (out / JOBS).is_dir() and any((out / name).exists() for name in (TABLE, REPORT)):
        raise InputError(
            f"{out} holds a {TABLE} or {REPORT} that is not a sweep's. Choose another folder."
        )

    def run(some: Sequence[Job]) -> Finished:
        return on_cluster(some, scheduler, say) if scheduler else on_processes(some, processes)

    with locked(out / TABLE):
        for name in (TABLE, REPORT):
            check_writable(out / name)
        (out / JOBS).mkdir(exist_ok=True)
        return _run(config.name, jobs, out, run, progress)


def _run(
    title: str,
    jobs: list[Job],
    out: Path,
    run: Callable[[Sequence[Job]], Finished],
    progress: Progress,
) -> Sweep:
    folders = JobFolders(out / JOBS)
    done = {job.key: found for job in jobs if (found := folders.find(job))}
    todo, kept, failures = [job for job in jobs if job.key not in done], len(done), {}
    progress("jobs", kept, len(jobs))
    if todo:
        with closing(run(with_references(todo, run))) as finished:
            for job, outcome in finished:
                if isinstance(outcome, str):
                    failures[job.key] = outcome
                else:
                    folders.save(job, outcome)
                    done[job.key] = outcome
                progress("jobs", len(done) + len(failures), len(jobs))

    outcomes = [(job, done[job.key]) for job in jobs if job.key in done]
    rows = (_row(job, outcome, folders.names[job.key]) for job, outcome in outcomes)
    write_atomically(out / TABLE, csv_text(rows))
    groups: dict[str, dict[str, list[Outcome]]] = {}
    for job, outcome in outcomes:
        groups.setdefault(job.case, {}).setdefault(job.policy, []).append(outcome)
    summaries = {
        case: [
            Summary([one.result for one in seeds], [one.run.curve for one in seeds if one.run])
            for seeds in policies.values()
        ]
        for case, policies in groups.items()
    }
    write_sweep_report(out / REPORT, title, summaries, failures)
    return Sweep(summaries, failures, kept, len(done) - kept)


def _row(job: Job, outcome: Outcome, folder: str) -> dict[str, Any]:
    fields, run = outcome.result.to_dict(), outcome.run
    settings, (low, high) = fields.pop("settings"), fields.pop("score_ci") or (None, None)
    del fields["per_episode"]
    measures = {k: v for k, v in fields.pop("measures").items() if k not in MEASURE_FIELDS}
    return {
        "case": job.case,
        "policy": fields.pop("policy"),
        "seed": job.seed,
        "score": fields.pop("score"),
        "score_low": low,
        "score_high": high,
        "algo": job.recipe and job.recipe.algo,
        "steps": run and run.steps,
        "seconds": run and run.seconds,
        "eval_seed": fields.pop("seed"),
        **fields | {"notes": " ".join(fields["notes"])},
        **{f"measure_{name}": value for name, value in measures.items()},
        **{f"set_{name}": value for name, value in settings.items()},
        "job": folder,
        "format": RESULT_FORMAT,
    }
