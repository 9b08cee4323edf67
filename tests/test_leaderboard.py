"""The published leaderboard: its files, its pages, and the agents that ship."""

import shutil
from pathlib import Path

import pytest

from benchmarks.leaderboard.entries import METHODS
from benchmarks.leaderboard.pages import BOARD, headline
from taur_agents.evaluation.benchmarking import Lineup
from taur_baselines.leaderboard.board import LONG_PAGE, RESULTS, SHORT_PAGE, Board
from taur_baselines.scoring.suite import Suite

SHIPPED = METHODS["generalist"]
FORMER_AGENTS = {
    "time_sharing": 0.9996,
    "time_sharing_32": 0.9995,
    "power_control": 0.9838,
    "quantized": 0.9986,
    "max_min": 0.9859,
    "delayed_feedback": 0.9958,
    "queued": 0.6057,
}
"""What the first release's agents score, each on the cell that it trained on."""


def shipped_line(suite):
    return next(line for line in BOARD.standings(suite).lines if line.name == SHIPPED.name)


def test_the_pages_show_the_result_files(tmp_path):
    shutil.copytree(BOARD.folder / RESULTS, tmp_path / RESULTS)
    for page in (SHORT_PAGE, LONG_PAGE):
        shutil.copy(BOARD.folder / page, tmp_path)
    Board(tmp_path).write_pages()
    for page in (SHORT_PAGE, LONG_PAGE):
        assert (tmp_path / page).read_bytes() == (BOARD.folder / page).read_bytes()
    assert headline() in Path(__file__).parents[1].joinpath("README.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def lines():
    return BOARD.standings("taur-v2").lines


@pytest.mark.parametrize("case", Suite.named("taur-v2").cases)
def test_a_case_of_taur_v2_tells_agents_apart(case, lines):
    entries = [line.cases[case] for line in lines if case in line.cases]
    worst, *_, best = sorted(entries, key=lambda one: one.score)
    assert best.score - worst.score > 0.02
    assert best.lead_over(worst)[0] > 0


def test_no_shipped_agent_has_fallen_behind_its_forerunner():
    cases = shipped_line("taur-v1").cases
    assert [c for c, score in FORMER_AGENTS.items() if cases[c].scores[0] < score - 0.005] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED.suites)
def test_the_shipped_agents_earn_their_published_scores(name):
    suite, published = Suite.named(name), shipped_line(name).cases
    plan = Lineup.of(suite, suite.counted, ["pretrained"])
    earned = {case: one.score for case, one in plan.results_of("pretrained", plan.play()).items()}
    assert earned == pytest.approx({c: published[c].scores[0] for c in suite.counted}, abs=1e-3)
