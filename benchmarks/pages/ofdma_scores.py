"""`python -m benchmarks.pages.ofdma_scores`: the tables and picture of docs/ofdma.md."""

from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.pages import ROOT, fill, markdown_table
from benchmarks.pages.animation import film
from taur_agents import load_pretrained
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
        utilities = (f"{value:.3f}" for value in (results[0].equal, results[0].reference))
        columns.append([*(f"{result.score:.4f}" for result in results), *utilities])
    names = [*(f"`{name}`" for name in POLICIES), "utility at score 0", "utility at score 1"]
    head = ["", *(f'`"{profile}"`' for profile in PROFILES)]
    return markdown_table(head, zip(names, *columns, strict=True))


def size_table() -> str:
    """The lowest score of the shipped agent on any delay profile, for each size of cell."""
    agent, lowest = load_pretrained(TASK), {}
    for users, subbands in product(USERS, SUBBANDS):
        cell = {"n_users": users, "subbands": subbands, "frames": 100}
        tasks = (make_task(TASK, cell | {"profile": profile}) for profile in DELAY_PROFILES)
        lowest[users, subbands] = min(
            Evaluator(task, 8).score(agent, "agent").score or 0.0 for task in tasks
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
    fill(PAGE, "sizes", size_table())
