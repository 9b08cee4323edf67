"""The demo: train, then score beside the oracle, on the paper's cell and on the sample trace."""

import dataclasses
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from taur_agents.evaluation.comparing import compare, named_policy
from taur_agents.training.train import train
from taur_baselines.report.comparison import Comparison
from taur_baselines.scoring.evaluator import Progress
from taur_gym import sample_trace
from taur_gym.support.errors import InputError
from taur_gym.support.files import locked
from taur_gym.tasks import DEFAULT_TASK, make_task

STEPS, REPORT = 300_000, "report.html"
_RIVALS = ("ts", "equal", "random", "gs", "pf", "max-rate", "round-robin")


@contextmanager
def demo_folder(out: Path | None) -> Iterator[Path]:
    """`out`, if it holds no demo yet; by default the first unused of taur-demo, taur-demo-2, …

    No other demo can have it meanwhile.
    """
    names = (f"taur-demo-{n}" if n > 1 else "taur-demo" for n in itertools.count(1))
    folder = out or next(Path(name) for name in names if not Path(name).exists())
    with locked(folder / "cell"):
        if taken := [name for name in ("cell", "trace", REPORT) if (folder / name).exists()]:
            raise InputError(
                f"{folder / taken[0]} exists already. Choose another folder with --out."
            )
        yield folder


def run_demo(out: Path, progress: Progress) -> list[Comparison]:
    """Train a run for each channel into `out`, and score it."""
    comparisons = []
    channels: dict[str, dict[str, Any]] = {"cell": {}, "trace": {"trace": sample_trace()}}
    for name, keywords in channels.items():

        def training(status: str, done: int, total: int, name: str = name) -> None:
            progress(f"training on the {name}, {status}", done, total)

        train(DEFAULT_TASK, out / name, steps=STEPS, progress=training, **keywords)
        task = make_task(DEFAULT_TASK, keywords)
        agent = dataclasses.replace(named_policy(str(out / name), task), name="agent")
        policies = [agent, *(named_policy(rival, task) for rival in _RIVALS)]
        comparisons.append(compare(task, policies, progress=progress))
    return comparisons
