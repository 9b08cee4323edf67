"""Training and scoring the entries of entries.toml. Paths are relative to the run folder."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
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
SUITE = Suite.named(_CONFIG["suite"])


@dataclass(frozen=True)
class Method:
    """An entry of entries.toml."""

    key: str
    name: str
    track: str
    recipe: str
    algo: str | None = None
    own_recipes: dict[str, str] = field(default_factory=dict)
    only: list[str] = field(default_factory=list)
    also_ships: list[str] = field(default_factory=list)

    @property
    def overrides(self) -> dict[str, int]:
        """A whole learning curve would take a quarter of so short a run's time."""
        return {"curve_points": 1} if self.track == STANDARD else {}

    @property
    def cases(self) -> list[str]:
        return [case for case in SUITE.cases if not self.only or SUITE.agent_of(case) in self.only]

    @property
    def agents(self) -> list[str]:
        return list(dict.fromkeys(map(SUITE.agent_of, self.cases)))

    def jobs(self, seed: int) -> list["Job"]:
        agents = self.agents + self.also_ships if seed == SEEDS[0] else self.agents
        return [Job(self, agent, seed) for agent in agents]

    def entry(self) -> Entry:
        """What `taur benchmark --out` writes for its seeds."""
        texts = [f"{self.key}/{{task}}/seed{seed}" for seed in SEEDS]
        command = f"taur train --recipe {self.recipe}"
        command += f" --algo {self.algo}" if self.algo else ""
        lineup = Lineup.of(SUITE, self.cases, texts)
        submission = Submission(self.track, self.name, f"{command}, for each task.")
        submission.check(lineup)
        return submission.entry(lineup, lineup.play())


METHODS = {key: Method(key, **values) for key, values in _CONFIG["entries"].items()}


class Job(NamedTuple):
    """One run."""

    method: Method
    agent: str
    seed: int

    @property
    def folder(self) -> Path:
        return Path(self.method.key, self.agent, f"seed{self.seed}")

    @property
    def task(self) -> Task:
        keywords = dict(_CONFIG["agents"].get(self.agent, {}))
        return make_task(keywords.pop("env", self.agent), keywords)

    @property
    def recipe(self) -> str:
        return self.method.own_recipes.get(self.agent, self.method.recipe)

    def is_done(self) -> bool:
        if not (self.folder / RUN).exists():
            return False
        run, method = Run.read(self.folder), self.method
        recipe = make_recipe(self.task, self.recipe, method.algo, method.overrides)
        return run.finished and (Recipe(**run.recipe), run.seed) == (recipe, self.seed)

    def run(self) -> Path:
        """From the start: a resumed run would have other episodes, and could not be repeated."""
        task = self.task
        train(
            task.name,
            self.folder,
            algo=self.method.algo,
            recipe=self.recipe,
            seed=self.seed,
            hyperparameters=self.method.overrides,
            overwrite=True,
            **task.keywords,
        )
        return self.folder


def train_all(methods: Sequence[Method], workers: int) -> None:
    """Train the runs that are missing, unfinished or of an older recipe, a seed at a time."""
    jobs = [job for seed in SEEDS for method in methods for job in method.jobs(seed)]
    todo = [job for job in jobs if not job.is_done()]
    pool = ProcessPoolExecutor(workers, get_context("spawn"))
    try:
        for done, folder in enumerate(pool.map(Job.run, todo), len(jobs) - len(todo) + 1):
            print(f"{done} of {len(jobs)} runs: {folder}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
