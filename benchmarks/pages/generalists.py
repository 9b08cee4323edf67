"""`python -m benchmarks.pages.generalists`: the tables of docs/generalists.md."""

import statistics

from benchmarks.pages import fill, markdown_table
from taur_agents import load_pretrained
from taur_agents.storage.loading import TRAINED
from taur_agents.storage.run import Run
from taur_baselines import TrainingMix
from taur_baselines.scoring.evaluator import Evaluator
from taur_gym.tasks import make_task

PAGE, CELLS, EPISODES, FRAMES = "docs/generalists.md", 12, 8, 200
RIVALS = {
    "TimeSharing-v0": "ts",
    "PowerControl-v0": "lookahead",
    "Quantized-v0": "qtsl",
    "MaxMin-v0": "lookahead",
    "DelayedFeedback-v0": "bayes",
    "Queued-v0": "lookahead",
}


def main() -> None:
    runs = {folder.name: Run.read(folder) for folder in sorted(TRAINED.iterdir())}
    rows = [
        [f"`{name}`", f"{run.recipe['steps']:,}", f"{run.seconds:.0f}"]
        for name, run in runs.items()
    ]
    fill(PAGE, "training", markdown_table(["agent", "steps", "CPU seconds"], rows))
    columns = ["task", "rule", "median cell", "worst cell"]
    fill(PAGE, "ranges", markdown_table(columns, [_row(*pair) for pair in RIVALS.items()]))


def _row(name: str, rule: str) -> list[str]:
    leads = []
    for index in range(CELLS):
        task = make_task(name, TrainingMix(name, "taur-v3").draw(index, frames=FRAMES))
        evaluator = Evaluator(task, EPISODES)
        agent = evaluator.score(load_pretrained(name, **task.keywords), "pretrained")
        lead, _ = agent.lead_over(evaluator.score(rule, rule))
        assert lead is not None, "every cell here has a score"
        print(f"{lead:+.4f} {task.title()[:200]}", flush=True)
        leads.append(lead)
    return [f"`{name}`", f"`{rule}`", f"{statistics.median(leads):+z.4f}", f"{min(leads):+z.4f}"]


if __name__ == "__main__":
    main()
