"""`python -m benchmarks.pages.ofdma_scores RUN...`: the tables and picture of docs/ofdma.md.

The runs are those of the shipped agent's recipe, one for each seed.
"""

import sys
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.pages import ROOT, fill, markdown_table
from benchmarks.pages.animation import film
from taur_agents import load_agent, load_pretrained
from taur_agents.storage.run import Run
from taur_baselines import make_policy
from taur_baselines.scoring.evaluator import Evaluator
from taur_gym.channels.multipath import DELAY_PROFILES
from taur_gym.envs.single import CellEnv
from taur_gym.tasks import make_task

TASK, PAGE = "Ofdma-v0", "docs/ofdma.md"
POLICIES = ("pretrained", "greedy", "max-rate", "gs", "pf", "ts", "round-robin")
PROFILES = ("flat", "epa", "eva", "etu", "independent")
USERS, SUBBANDS = (4, 8, 16, 32), (6, 12, 25)


def policy_table() -> str:
    """Each policy on each profile, and what scores 0 and 1 stand for."""
    columns = []
    for profile in PROFILES:
        evaluator = Evaluator(make_task(TASK, {"profile": profile}))
        results = [
            evaluator.score(load_pretrained(TASK) if name == "pretrained" else name, name)
            for name in POLICIES
        ]
        figures = [*(result.score for result in results), results[0].equal, results[0].reference]
        columns.append([f"{figure:.3f}" for figure in figures])
    names = [*(f"`{name}`" for name in POLICIES), "utility at score 0", "utility at score 1"]
    head = ["", *(f'`"{profile}"`' for profile in PROFILES)]
    return markdown_table(head, zip(names, *columns, strict=True))


def seed_table(folders: Sequence[str]) -> str:
    """Each run on the default cell."""
    evaluator, rows = Evaluator(make_task(TASK, {})), []
    for folder in folders:
        run, score = Run.read(Path(folder)), evaluator.score(load_agent(folder), folder).score
        rows.append([str(run.seed), f"{score:.4f}", f"{run.seconds:.0f} s"])
    return markdown_table(["seed", "score", "processor time"], rows)


def size_table(folders: Sequence[str]) -> str:
    """The lowest score of any run on any delay profile, for each size of cell."""
    agents, lowest = [load_agent(folder) for folder in folders], {}
    for users, subbands in product(USERS, SUBBANDS):
        cell = {"n_users": users, "subbands": subbands, "frames": 100}
        tasks = (make_task(TASK, cell | {"profile": profile}) for profile in DELAY_PROFILES)
        lowest[users, subbands] = min(
            evaluator.score(agent, "agent").score or 0.0
            for evaluator in (Evaluator(task, 8) for task in tasks)
            for agent in agents
        )
    rows = [[str(users), *(f"{lowest[users, b]:.3f}" for b in SUBBANDS)] for users in USERS]
    return markdown_table(["users", *(f"{count} sub-bands" for count in SUBBANDS)], rows)


def write_picture(path: Path) -> None:
    """The same frame under the agent and under the optimum."""
    env = CellEnv(TASK)
    policies = {"learned agent": load_pretrained(TASK), "optimum": make_policy("ofdma", env)}
    pictures = [film(env, policy, title, 1)[-1] for title, policy in policies.items()]
    Image.fromarray(np.hstack(pictures)).save(path, optimize=True)


if __name__ == "__main__":
    write_picture(ROOT / "docs/images/ofdma-frame.png")
    fill(PAGE, "policies", policy_table())
    if folders := sys.argv[1:]:
        fill(PAGE, "seeds", seed_table(folders))
        fill(PAGE, "sizes", size_table(folders))
