import json

import numpy as np
import pytest

from taur_baselines import Result, evaluate
from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.policies.classic import Equal
from taur_baselines.report.table import ceiling_text
from taur_baselines.rollout import play
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.suite import Suite
from taur_baselines.tasks.queued import ceiling as queued_ceiling
from taur_baselines.tasks.queued.solver.lattice import Lattice, QueueModel, gain_atoms
from taur_baselines.tasks.queued.solver.relaxation import Relaxation
from taur_gym.tasks import make_task
from tests.support import OnOff

SMALL = {"n_users": 4, "load": 0.3, "frames": 100}


def test_every_policy_gets_one_ceiling_above_the_best_rule(monkeypatch):
    best = evaluate("lookahead", "Queued-v0", 16, **SMALL)
    assert best.score_ci[1] < best.ceiling < 0.9
    monkeypatch.delattr(queued_ceiling, "_bounds")  # it is not worked out again
    assert evaluate("ts", "Queued-v0", 16, **SMALL).ceiling == best.ceiling


def test_the_terminal_and_the_report_name_the_ceiling(taur, tmp_path):
    ceiling = ceiling_text(evaluate("equal", "Queued-v0", 16, **SMALL).ceiling)
    settings = " ".join(f"--set {name}={value}" for name, value in SMALL.items())
    command = f"eval --env Queued-v0 --policy ts --episodes 16 {settings} --report"
    status, table, _ = taur(command, tmp_path / "report.html")
    assert status == 0
    assert f"more than {ceiling}, the ceiling" in " ".join(table.split())
    assert f"above the ceiling, {ceiling}" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ceiling_text(0.7001) == "0.701"


@pytest.mark.parametrize(
    ("env_id", "keywords", "ceiling"),
    [
        ("TimeSharing-v0", {}, 1),
        ("DelayedFeedback-v0", {}, 1),
        ("TimeSharing-v0", {"n_users": 1}, None),
        ("MaxMin-v0", {}, None),
    ],
)
def test_the_ceiling_is_1_for_an_optimum_also_in_older_results(env_id, keywords, ceiling):
    result = evaluate("equal", env_id, 4, frames=20, **keywords)
    assert result.ceiling == ceiling
    stored = json.loads(json.dumps(result.to_dict()))
    del stored["ceiling"]
    assert Result.from_dict(stored) == result


@pytest.mark.parametrize(
    "keywords",
    [
        {"correlation": 0.5},
        {"correlation": -0.5},
        {"shadowing_db": 1},
        {"fading": OnOff()},
        {"trace": "sample"},
        {"mean_snr_db": list(range(65))},
    ],
)
def test_no_ceiling_is_claimed_where_the_bound_does_not_hold_or_is_too_costly(keywords):
    evaluator = Evaluator(make_task("Queued-v0", {"frames": 20} | keywords))
    assert evaluator.baselines.ceiling(evaluator.episodes, tight=False) is None


def test_validation_spends_no_time_on_a_ceiling(monkeypatch):
    monkeypatch.delattr(queued_ceiling, "_bounds")
    evaluator = Evaluator(make_task("Queued-v0", SMALL), 8, 0, Purpose.VALIDATION)
    assert evaluator.score("equal", "equal").ceiling is None


def test_luck_has_mean_zero_and_explains_most_of_an_episodes_utility():
    task = make_task("Queued-v0", {"mean_snr_db": [5, 15], "frames": 60, "fading": "rician"})
    gains = gain_atoms(task.channel.model.quantile)
    cell = QueueModel(task.utility, task.channel.mean_snr, gains, task.load, 1.0, 4.0, 60)
    relaxation = Relaxation(Lattice(cell, 50), price=0.5)
    luck, utility = np.transpose(
        [
            (
                relaxation.luck(np.log2(1 + e["snr"]), e["arrivals"], e["backlog"]),
                e["utilities"].sum(),
            )
            for e in play(Equal(task), Episodes.plan(task, 1500, 0))
        ]
    )
    assert abs(luck.mean()) < 3 * luck.std() / np.sqrt(len(luck))
    assert np.corrcoef(luck, utility)[0, 1] > 0.9


@pytest.mark.slow
def test_the_suites_ceiling_leaves_little_above_lookahead():
    suite = Suite.named("taur-v1")
    evaluator = Evaluator(suite.cases["queued"], suite.episodes, suite.seed)
    result = evaluator.score("lookahead", "lookahead")
    assert 0.606 < result.score < evaluator.ceiling(tight=True) < min(result.ceiling, 0.7)
    assert result.ceiling < 0.75
