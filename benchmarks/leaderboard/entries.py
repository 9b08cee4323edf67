"""Training and scoring the entries of entries.toml. Paths are relative to the run folder."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from taur_agents import train
from taur_agents.evaluation.benchmarking import Lineup
from taur_agents.evaluation.submission import Submission
from taur_agents.storage.run import RUN, Run
from taur_agents.training.recipe import Recipe, make_recipe
from taur_baselines.leaderboard.entry import STANDARD, Entry
from taur_baselines.scoring.suite import Suite
from taur_gym.support.documents import read_toml
from taur_gym.tasks import Task, make_task

_CONFIG = read_toml(Path(__file__).with_name("entries.toml"))
SEEDS: list[int] = _CONFIG["seeds"]


@dataclass(frozen=True)
class Method:
    """An entry of entries.toml."""

    key: str
    name: str
    track: str
    recipe: str
    suites: list[str]
    algo: str | None = None
    per: str = "case"
    ships: bool = False

    @property
    def overrides(self) -> dict[str, int]:
        """A whole learning curve would take a quarter of so short a run's time."""
        return {"curve_points": 1} if self.track == STANDARD else {}

    @property
    def command(self) -> str:
        command = f"taur train --recipe {self.recipe}"
        return f"{command} --algo {self.algo}" if self.algo else command

    def texts(self) -> list[str]:
        """Its seeds, as `taur benchmark` takes them."""
        return [f"{self.key}/{{{self.per}}}/seed{seed}" for seed in SEEDS]

    def cells(self) -> dict[str, Task]:
        """What each of its agents trains on, by the agent's folder."""
        cells = {}
        for suite in map(Suite.named, self.suites):
            for case in suite.counted:
                task = suite.cases[case]
                if self.per == "case":
                    cells[case] = task
                else:  # a task with two agents has one for each view
                    view = {key: task.keywords[key] for key in task.keywords.keys() & {"view"}}
                    cells[suite.agent_of(case)] = make_task(task.name, view)
        return cells


METHODS = {key: Method(key, **values) for key, values in _CONFIG["entries"].items()}


class _Job(NamedTuple):
    method: Method
    task: Task
    seed: int
    folder: Path

    def is_done(self) -> bool:
        if not (self.folder / RUN).exists():
            return False
        run, method = Run.read(self.folder), self.method
        recipe = make_recipe(self.task, method.recipe, method.algo, method.overrides)
        return run.finished and (Recipe(**run.recipe), run.seed) == (recipe, self.seed)


def train_all(methods: Sequence[Method], workers: int) -> None:
    """Train the runs that are missing, unfinished or of an older recipe, a seed at a time."""
    jobs = [
        _Job(method, task, seed, Path(method.key, agent, f"seed{seed}"))
        for seed in SEEDS
        for method in methods
        for agent, task in method.cells().items()
    ]
    todo = [job for job in jobs if not job.is_done()]
    pool = ProcessPoolExecutor(workers, get_context("spawn"))
    try:
        for done, folder in enumerate(pool.map(_train, todo), len(jobs) - len(todo) + 1):
            print(f"{done} of {len(jobs)} runs: {folder}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)


def _train(job: _Job) -> Path:
    """From the start: a resumed run would have other episodes, and could not be repeated."""
    method, task, seed, folder = job
    train(
        task.name,
        folder,
        algo=method.algo,
        recipe=method.recipe,
        seed=seed,
        hyperparameters=method.overrides,
        overwrite=True,
        **task.keywords,
    )
    return folder


def entries_on(suite: Suite, methods: Sequence[Method]) -> Iterator[Entry]:
    """What `taur benchmark --out` writes for each. They play together, for one solve of a case."""
    lineups = [Lineup.of(suite, [], method.texts()) for method in methods]
    submissions = [Submission(m.track, m.name, f"{m.command}, for each {m.per}.") for m in methods]
    for submission, lineup in zip(submissions, lineups, strict=True):
        submission.check(lineup)
    comparisons = Lineup.of(suite, [], [text for lineup in lineups for text in lineup.texts]).play()
    for submission, lineup in zip(submissions, lineups, strict=True):
        yield submission.entry(lineup, comparisons)
