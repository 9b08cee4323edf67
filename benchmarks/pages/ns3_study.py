"""`python -m benchmarks.pages.ns3_study [--redo WORD]`: play the policies in the model and in ns-3.

This measures the rows that ns3_study.json lacks, and those with WORD in their name. Then it writes
the tables and the figure of docs/ns3.md.
"""

import argparse
import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import j0

from benchmarks.pages.ns3_contest import SPANS_MS, contest
from benchmarks.pages.ns3_pages import ON_MEANS, STOCK, publish
from benchmarks.pages.ns3_rows import (
    AGENT,
    CHANNELS,
    PF_WINDOWS_MS,
    UTILITY,
    Job,
    Maker,
    Rows,
    per_episode,
    played,
    policy_for,
)
from taur_agents import Agent, train
from taur_baselines import make_policy
from taur_baselines.numerics.ts import ts_shares
from taur_baselines.policies.base import Batch, Memory, Policy
from taur_gym import Trace
from taur_gym.support.arrays import from_db
from taur_gym.support.files import write_atomically
from taur_gym.tasks import Task, make_task

RESULTS = Path(__file__).with_suffix(".json")
EPISODES, SEEDS = 16, (0, 1, 2)
FLAT = CHANNELS["flat"]
RULES = ("ts", "gs", "pf", "equal", "round-robin", "max-rate")
MODEL = {
    "mean_snr_db": np.linspace(0, 20, 6),
    "correlation": j0(2 * np.pi * 10 * 0.01),  # of 10 Hz over 10 ms
    "frames": 300,
}
FAST: dict[str, Any] = {"doppler_hz": 60}
DECIBELS = tuple(range(-5, 31, 5))
USERS = (4, 5, 6, 7, 8, 12)


class TimeSharingOnMeans(Policy[Task]):
    """TS on each user's mean report so far, less the part that stale reports lose."""

    remembers = 2

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        total, count = memory
        total += self.capacity(batch)
        count += 1
        return self.play(ts_shares(0.6 * total / count, self.utility))


def named(*names: str) -> dict[str, Maker]:
    return {name: partial(policy_for, name) for name in names}


def trained(seed: int, hyperparameters: dict[str, Any], task: Task) -> Agent:
    """Short episodes, so that the few steps meet many channels."""
    keywords: dict[str, Any] = {**task.keywords, "frames": 96, "steps": 10_000, "seed": seed}
    return train(task.name, hyperparameters=hyperparameters, **keywords).fitted_to(task)


def utilities(
    task: Task, make: Maker, episodes: int = EPISODES, seed: int = 0
) -> dict[str, list[float]]:
    """Each episode's summed utility."""
    return {UTILITY: per_episode(played(task, make, episodes, seed, "utilities"))}


def link(env_id: str, episodes: int, steady: bool = False, **keywords: Any) -> dict[str, float]:
    """The mean rate of a user who has the cell alone, by its mean SINR in dB."""

    def rate(decibels: float) -> float:
        trace = Trace(np.full((100, 1), from_db(decibels)), ("0",))
        task = make_task(
            env_id, keywords | ({"trace": trace} if steady else {"mean_snr_db": [decibels]})
        )
        return round(float(played(task, partial(make_policy, "equal"), episodes).mean()), 4)

    return {str(decibels): rate(decibels) for decibels in DECIBELS}


def granted(policy: str) -> dict[str, float]:
    """The part of the resource blocks that a policy uses, by the number of users."""

    def part(users: int) -> float:
        task = make_task(FLAT, {"n_users": users, "frames": 50})
        parts = played(task, partial(make_policy, policy), 2, entry="granted")
        return round(float(parts.sum(axis=2).mean()), 4)

    return {str(users): part(users) for users in USERS}


def jobs(rows: Rows) -> Iterator[tuple[str, Job]]:
    """Each row's name, which is its case and then its policy, and how to measure it."""

    def case(name: str, task: Task, makers: dict[str, Maker]) -> Iterator[tuple[str, Job]]:
        for policy, make in makers.items():
            yield f"{name}/{policy}", partial(utilities, task, make)

    def windows(name: str, task: Task) -> Iterator[tuple[str, Job]]:
        """Tried on two episodes that are not the study's."""
        stock_pf = partial(make_policy, "ns3-pf")
        for ms in PF_WINDOWS_MS:
            tried = task.changed(pf_window_ms=ms)
            yield f"{name} windows/{ms}", partial(utilities, tried, stock_pf, 2, seed=1)

    for name, own in (("flat", ()), ("eva", ("ofdma", "greedy"))):
        for span_ms in SPANS_MS:
            yield from contest(rows, name, span_ms)
        live, policies = make_task(CHANNELS[name], {}), named(AGENT, *own, *RULES)
        yield from case(f"{name} model", make_task(str(live.model), MODEL), policies)
        yield from case(f"{name} ns-3", live, policies | named(*STOCK))
        yield from windows(name, live)
    fast: dict[str, Maker] = {
        **{f"MLP, seed {seed}": partial(trained, seed, {"network": "mlp"}) for seed in SEEDS},
        "shipped agent, trained on": partial(trained, 0, {"start_from": AGENT}),
        ON_MEANS: TimeSharingOnMeans,
    }
    yield from case("fast", make_task(FLAT, FAST), fast | named(AGENT, "ts", "equal", *STOCK))
    yield from windows("fast", make_task(FLAT, FAST))
    for policy in ("ns3-pf-matched", "ns3-rr"):
        yield f"granted/{policy}", partial(granted, policy)
    yield "link/model, steady", partial(link, "TimeSharing-v0", 1, steady=True)
    yield "link/ns-3, steady", partial(link, FLAT, 1, steady=True)
    yield "link/model, Rayleigh", partial(link, "TimeSharing-v0", 256)
    yield "link/ns-3, 10 Hz", partial(link, FLAT, 8)
    yield "link/ns-3, 60 Hz", partial(link, FLAT, 8, **FAST)


def measure(redo: str | None) -> Rows:
    """Every row. The file is saved after each, so a stopped study goes on where it was."""
    rows = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    every = dict(jobs(rows))
    for name, job in every.items():
        if name not in rows or (redo is not None and redo in name):
            print(name, flush=True)
            rows[name] = job()
            lines = (f"{json.dumps(key)}: {json.dumps(rows[key])}" for key in every if key in rows)
            write_atomically(RESULTS, "{\n" + ",\n".join(lines) + "\n}\n")
    return {name: rows[name] for name in every}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--redo", metavar="WORD", help="such as pretrained; / is in every name")
    publish(measure(parser.parse_args().redo))
