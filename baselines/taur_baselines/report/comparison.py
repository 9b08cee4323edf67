"""Several policies scored on the same episodes."""

from dataclasses import dataclass, field
from typing import Any

from taur_baselines.report.table import (
    MISSING,
    Table,
    ceiling_text,
    figure,
    interval_text,
    score_text,
)
from taur_baselines.scoring.measures import Histogram
from taur_baselines.scoring.result import Result
from taur_baselines.tasks.base import KINDS
from taur_gym.support.arrays import Floats

Curve = list[dict[str, Any]]
"""A run's validation points, each with `steps` and `score`."""


@dataclass(frozen=True)
class Comparison:
    """Results, with what the report draws beside them."""

    title: str
    results: list[Result]
    first_shares: dict[str, Floats] = field(default_factory=dict)
    """Shares in the first frames, by the name of a policy or of the reference."""
    curves: dict[str, Curve] = field(default_factory=dict)
    histograms: dict[str, dict[str, Histogram]] = field(default_factory=dict)
    """By the label of their values, and then by policy."""

    def table(self) -> Table:
        """A row for each policy."""
        columns = ["policy", "score", "95% interval", "objective", "ratio"]
        columns += ["mean rate", "rate oscill.", "worst user", "Jain"]
        own = list(dict.fromkeys(name for result in self.results for name in result.measures))
        rows = []
        for r in self.results:
            row = [r.policy, score_text(r.score), interval_text(r.score_ci), figure(r.objective)]
            row += [MISSING if r.ratio is None else f"{r.ratio:.3f}", figure(r.mean_rate)]
            row += [figure(r.rate_oscillation), figure(r.worst_utility), f"{r.jain_index:.3f}"]
            rows.append(row + [figure(r.measures.get(name)) for name in own])
        columns += [name.replace("_", " ") for name in own]
        caption = f"{scale_of(self.results[0])} {origin_of(self.results)}".strip()
        return Table(self.title, caption, columns, rows, notes_of(self.results))


def scale_of(result: Result) -> str:
    """What scores 0 and 1 stand for."""
    kind = KINDS[result.reference_kind]
    episodes = "1 episode" if result.episodes == 1 else f"{result.episodes} episodes"
    ceiling = ""
    if result.ceiling is not None and result.ceiling < 1:
        ceiling = (
            f"No causal policy can expect more than {ceiling_text(result.ceiling)}, the ceiling. "
        )
    return (
        f"Score 0 is equal shares ({figure(result.equal)} per frame) and score 1 is "
        f"{result.reference_name} ({figure(result.reference)}), {kind}. "
        f"{ceiling}{episodes} of {result.frames:,} frames, seed {result.seed}."
    )


def origin_of(results: list[Result]) -> str:
    """The release that played, and the weights of each agent, with its seeds in turn."""
    versions = " and ".join(sorted({result.version for result in results if result.version}))
    digests: dict[str, list[str]] = {}
    for result in results:
        if result.weights_digest:
            digests.setdefault(result.policy, []).append(result.weights_digest)
    sentences = [f"Played by taur-gym {versions}."] if versions else []
    sentences += [f"Weights of {name}: {', '.join(each)}." for name, each in digests.items()]
    return " ".join(sentences)


def notes_of(results: list[Result]) -> list[str]:
    """Each note once."""
    return list(dict.fromkeys(note for result in results for note in result.notes))
