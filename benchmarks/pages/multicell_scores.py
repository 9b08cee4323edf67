"""`python -m benchmarks.pages.multicell_scores`: the tables and picture of docs/multicell.md."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from benchmarks.pages import ROOT, fill, markdown_table
from benchmarks.pages.animation import film
from benchmarks.speed.multicell import drops
from taur_agents import load_pretrained
from taur_baselines import Result, evaluate, solve_multicell
from taur_baselines.adapters.player import player_for
from taur_baselines.episodes import Episodes
from taur_baselines.policies.tuning import summed_utility
from taur_baselines.rollout import play
from taur_baselines.scoring.statistics import bootstrap
from taur_baselines.scoring.suite import Suite
from taur_gym import LogUtility
from taur_gym.envs.single import CellEnv
from taur_gym.support.arrays import Floats, capacity_of, from_db
from taur_gym.tasks.multicell.interference import Links

TASK, PAGE = "MultiCell-v0", "docs/multicell.md"
POLICIES = {
    "central": ("pretrained", "local-search", "wmmse", "ts"),
    "local": ("pretrained", "forecast", "pricing", "ts"),
}
NETWORKS: dict[str, dict[str, Any]] = {
    "3 × 4": {},
    "7 × 4": {"cells": 7},
    "19 × 4": {"cells": 19, "frames": 20},
    "3 × 20": {"users_per_cell": 20, "frames": 20},
    "4 × 2, A = 1": {"cells": 4, "users_per_cell": 2, "concavity": 1, "frames": 20},
}


def scored(name: str, **keywords: Any) -> Result:
    policy = load_pretrained(TASK, **keywords) if name == "pretrained" else name
    return evaluate(policy, TASK, **keywords)


def write_scores() -> None:
    """Each policy on each network, and the local agent's leads."""
    results = {
        (view, name): [scored(name, view=view, **keywords) for keywords in NETWORKS.values()]
        for view, names in POLICIES.items()
        for name in names
    }
    rows = [[*(v, f"`{n}`"), *(f"{r.score:.3f}" for r in row)] for (v, n), row in results.items()]
    central, ours = results["central", "pretrained"], results["local", "pretrained"]
    rows += [
        ["", "score 1 is", *(r.reference_kind for r in central)],
        ["", "utility at 0 and 1", *(f"{r.equal:.2f}, {r.reference:.2f}" for r in central)],
    ]
    fill(PAGE, "scores", markdown_table(["view", "policy", *NETWORKS], rows))

    rivals = {
        "local `ts`": results["local", "ts"],
        "`pricing`": results["local", "pricing"],
        "`forecast`": results["local", "forecast"],
        "the central agent": central,
        "the reference": [_as_reference(result) for result in ours],
    }
    leads = [[name, *map(_lead, ours, theirs)] for name, theirs in rivals.items()]
    fill(PAGE, "leads", markdown_table(["the local agent's lead over", *NETWORKS], leads))


def write_duel() -> None:
    """The local view's case of taur-v2 on many fresh episodes, in utility: no reference needed."""
    task = Suite.named("taur-v2").cases["multicell_local"]
    episodes = Episodes.plan(task, 1024, seed=100)

    def earned(name: str) -> Floats:
        policy = load_pretrained(TASK, **task.keywords) if name == "pretrained" else name
        played = play(player_for(task, policy, name).policy, episodes)
        return np.array([summed_utility(episode) for episode in played])

    utilities = {name: earned(name) for name in ("pretrained", "forecast", "pricing", "equal")}
    rows = []
    for name, own in utilities.items():
        lead = own - utilities["pretrained"]
        low, high = bootstrap(np.mean, lead)
        shown = "" if name == "pretrained" else f"{lead.mean():+.3f} [{low:.3f}, {high:.3f}]"
        rows.append([f"`{name}`", f"{own.mean():.3f}", shown])
    fill(PAGE, "duel", markdown_table(["policy", "utility", "lead over the agent, 95%"], rows))


def _as_reference(result: Result) -> Result:
    best = {"objective": result.per_episode["reference"]}
    return dataclasses.replace(result, per_episode=result.per_episode | best)


def _lead(ours: Result, theirs: Result) -> str:
    lead, interval = ours.lead_over(theirs)
    assert interval
    return f"{lead:z.3f} [{interval[0]:.3f}, {interval[1]:.3f}]"


def write_gaps() -> None:
    """What branch and bound proves, and how far the local searches alone can be from that."""
    utility, rows = LogUtility(0.1), []
    for cells, frames in ((2, 400), (3, 400), (4, 200), (5, 50)):
        gains = drops(frames, cells=cells)
        sinr = Links.of(gains, float(from_db(8.2))).sinr(np.ones((frames, cells)))
        equal = utility(capacity_of(sinr) / 4).sum() / frames
        boxes = 20_000 if cells < 5 else 400_000
        proven, searched = (solve_multicell(gains, utility, max_boxes=n) for n in (boxes, 0))
        top = proven.value + proven.gap
        shortfalls = (f"{(top - one.value) / (top - equal):.4f}" for one in (proven, searched))
        rows.append([str(cells), str(frames), f"{boxes:,}", *shortfalls])
    head = ["cells", "drops", "`max_boxes`", "gap", "local searches alone, below the bound by"]
    fill(PAGE, "gaps", markdown_table(head, rows))


def write_picture(path: Path) -> None:
    """The same frame of 7 cells under each shipped agent."""
    pictures = []
    for view in POLICIES:
        env, agent = CellEnv(TASK, cells=7, view=view), load_pretrained(TASK, cells=7, view=view)
        pictures.append(film(env, agent, f"{view} agent", 10)[-1])
    Image.fromarray(np.hstack(pictures)).save(path, optimize=True)


if __name__ == "__main__":
    write_picture(ROOT / "docs/images/multicell-map.png")
    write_scores()
    write_duel()
    write_gaps()
