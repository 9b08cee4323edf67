"""`MultiCell-v0` is scored against the global optimum, or else the best known schedule."""

from dataclasses import replace
from functools import partial

import numpy as np

from taur_baselines.numerics.solution import Solution
from taur_baselines.policies.classic import ANY_TASK
from taur_baselines.rollout import Trajectory
from taur_baselines.tasks.base import Baselines, Reference
from taur_baselines.tasks.multicell.pricing import Forecast, Pricing
from taur_baselines.tasks.multicell.rules import LocalSearch, MultiCellRule, Multistart, Wmmse
from taur_baselines.tasks.multicell.solver import MAX_BOXES, TOLERANCE, solve_links
from taur_gym.tasks.multicell import MultiCell
from taur_gym.tasks.multicell.interference import Links
from taur_gym.utility import MAX_RATE

CERTIFIED_CELLS = 4
"""With more, branch and bound would take minutes or hours, and is not tried."""

_RULES = {
    "multistart": Multistart,
    "local-search": LocalSearch,
    "wmmse": Wmmse,
    "forecast": Forecast,
    "pricing": Pricing,
    "ts": MultiCellRule,
}


class MultiCellBaselines(Baselines[MultiCell], of=MultiCell):
    rules = _RULES | ANY_TASK

    def playable(self) -> list[str]:
        return [name for name, rule in _RULES.items() if self.task.view in rule.views] + [*ANY_TASK]

    def reference(self) -> Reference:
        task, apart = self.task, self.task.n_agents > 1
        central = "It sees every link, and a cell only its own, so a score of 1 is out of reach."
        central = central if apart else ""
        rates = np.append(0, np.geomspace(1e-9, MAX_RATE, 999))[:, None]
        curve = self.utility(np.repeat(rates, task.users_per_cell, axis=1))
        inputs = np.append(curve, task.gap).tobytes()
        best_known = Reference(
            "multi-start search",
            "best known",
            self._search,
            f"It is the best known schedule, and a better one may exist. {central}".strip(),
            cache_key=inputs,
            ignores=("view", "context"),
        )
        if task.cells > CERTIFIED_CELLS:
            return best_known
        name, kind = "branch and bound", "bound" if apart else "optimum"
        unclosed = f"It stopped at {MAX_BOXES:,} boxes a frame. {best_known.caveat}"
        return replace(
            best_known,
            name=name,
            kind=kind,
            source=partial(self._solve, max_boxes=MAX_BOXES),
            caveat=central,
            if_unproven=replace(best_known, name=name, caveat=unclosed),
        )

    def _solve(self, episode: Trajectory, max_boxes: int) -> Solution:
        frames, _, cells = episode["gains"].shape
        links = Links.of(episode["gains"].reshape(frames, cells, -1, cells), self.task.gap)
        solution = solve_links(links, self.utility, TOLERANCE, max_boxes)
        return Solution(solution.shares.reshape(frames, -1), solution.value, solution.gap)

    def _search(self, episode: Trajectory) -> Solution:
        return replace(self._solve(episode, max_boxes=0), gap=0.0)
