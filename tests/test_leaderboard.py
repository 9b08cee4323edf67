"""The published leaderboard: its suite, its files, its pages, and the agents that ship."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from benchmarks.leaderboard.entries import METHODS, SEEDS, SUITE
from benchmarks.leaderboard.pages import BOARD, headline, own_line
from benchmarks.leaderboard.rules import rules_on
from taur_agents import load_agent, load_pretrained
from taur_agents.evaluation.benchmarking import Lineup
from taur_agents.storage.loading import TRAINED
from taur_baselines.leaderboard.board import EARLIER_PAGE, LONG_PAGE, RESULTS, SHORT_PAGE, Board
from taur_baselines.scoring.overall import Overall
from taur_baselines.scoring.suite import Suite
from taur_gym.tasks import make_task

FIRST_AGENTS = {
    "time_sharing": 0.9996,
    "time_sharing_32": 0.9995,
    "power_control": 0.9838,
    "quantized": 0.9986,
    "max_min": 0.9859,
    "delayed_feedback": 0.9958,
    "queued": 0.6057,
}
"""What the first release's agents score on taur-v1, each on the cell that it trained on."""


@pytest.fixture(scope="module")
def standings():
    return BOARD.standings(SUITE.name)


def shipped_scores(suite):
    plan = Lineup.of(suite, suite.counted, ["pretrained"])
    return {case: one.score for case, one in plan.results_of("pretrained", plan.play()).items()}


@pytest.mark.slow
def test_the_boards_command_plays_a_kept_case_again_only_when_its_rules_have_changed(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    cell = make_task("TimeSharing-v0", {"frames": 2, "n_users": 2})
    suite = SimpleNamespace(
        name="small", seed=0, cases={"one": cell}, playable=lambda: ["one"], episodes_of=lambda _: 4
    )
    rows = rules_on(suite)[1]
    assert capsys.readouterr().out
    assert rules_on(suite)[1] == rows
    assert not capsys.readouterr().out
    path = tmp_path / "rules/small/one.json"
    kept = json.loads(path.read_text())
    path.write_text(json.dumps(kept | {"results": kept["results"][1:]}))
    assert rules_on(suite)[1] == rows


def test_the_pages_show_the_result_files(tmp_path):
    shutil.copytree(BOARD.folder / RESULTS, tmp_path / RESULTS)
    pages = SHORT_PAGE, LONG_PAGE, EARLIER_PAGE
    for page in pages:
        shutil.copy(BOARD.folder / page, tmp_path)
    Board(tmp_path).write_pages()
    for page in pages:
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


@pytest.mark.parametrize("case", SUITE.cases)
def test_a_rule_that_ignores_what_a_case_tests_loses_there(case, standings):
    foil, best = standings.rules[SUITE.foils[case].rule][case], standings.best_rule.cases[case]
    assert best.score - foil.score > 0.03
    assert foil.score_ci[1] < best.score


@pytest.mark.parametrize("case", SUITE.cases)
def test_only_the_transfer_cases_lie_outside_the_training_ranges(case):
    task = SUITE.cases[case]
    agent = load_agent(TRAINED / SUITE.agent_of(case))
    outside = agent.provenance.differences(
        task.changed(frames=agent.provenance.cells[0]["frames"]) if not task.replay else task
    )
    assert bool(outside) == (case in SUITE.groups["transfer"]), outside


def test_a_rule_comes_within_two_hundredths_in_the_solved_cases_and_in_no_open_one(standings):
    scores = {case: one.score for case, one in standings.best_rule.cases.items()}
    assert min(scores[case] for case in SUITE.groups["solved"]) > 0.98
    assert max(scores[case] for case in SUITE.groups["open"]) < 0.95


@pytest.mark.parametrize("group", SUITE.groups)
def test_no_case_can_be_lost_without_its_groups_number_showing_it(group, standings):
    cases = standings.best_rule.entry.cases
    gains, names = {name: case.gains() for name, case in cases.items()}, SUITE.groups[group]
    whole = Overall.of(SUITE, gains, group).score
    for name in names:
        worse = gains[name]._replace(gain=gains[name].gain - 0.1 * gains[name].room)
        fallen = Overall.of(SUITE, gains | {name: worse}, group).score
        assert fallen == pytest.approx(whole - 0.1 / len(names))
        assert Overall.of(SUITE, {k: v for k, v in gains.items() if k != name}, group) is None


@pytest.mark.parametrize("key", METHODS)
def test_each_of_our_entries_has_all_its_seeds_in_all_its_cases(key, standings):
    cases = own_line(standings, key).entry.cases
    digests = {name: {one.weights_digest for one in case.seeds} for name, case in cases.items()}
    assert {name: len(own) for name, own in digests.items()} == dict.fromkeys(
        METHODS[key].cases, len(SEEDS)
    )


def test_the_shipped_agents_are_the_first_seed_of_the_published_entry(standings):
    method, cases = METHODS["generalist"], own_line(standings, "generalist").entry.cases
    jobs = method.jobs(SEEDS[0])
    assert {job.agent for job in jobs} == {folder.name for folder in TRAINED.iterdir()}
    for name, task in SUITE.cases.items():
        agent = load_pretrained(task.name, **task.keywords)
        assert agent.weights_digest == cases[name].seeds[0].weights_digest


@pytest.mark.slow
def test_no_shipped_agent_has_fallen_behind_its_forerunner():
    earned = shipped_scores(Suite.named("taur-v1"))
    assert [case for case, score in FIRST_AGENTS.items() if earned[case] < score - 0.005] == []


@pytest.mark.slow
def test_the_shipped_agents_earn_their_published_scores(standings):
    published = {
        case: one.scores[0] for case, one in own_line(standings, "generalist").cases.items()
    }
    assert shipped_scores(SUITE) == pytest.approx(published, abs=1e-3)
