"""Suites, result files and the leaderboard, on small suites of the same form as the real ones."""

import copy
import html
import json
import shutil
from pathlib import Path

import markdown
import numpy as np
import pytest
from scipy.stats import trim_mean

from taur_agents import train
from taur_baselines.leaderboard import check
from taur_baselines.leaderboard.board import Board
from taur_baselines.leaderboard.entry import Entry
from taur_baselines.scoring import suite

TS = "TimeSharing-v0"
CELLS = {f"n{users}": {"env": TS, "n_users": users, "frames": 6} for users in (3, 4, 5)}
CELLS["fair"] = {"env": "MaxMin-v0", "n_users": 3, "frames": 6, "episodes": 6}
SUITES = {
    "each": {"episodes": 8, "seed": 1, "cases": {name: CELLS[name] for name in ("n3", "fair")}},
    "held": {"episodes": 8, "seed": 2, "held_out": True, "cases": CELLS},
}
SUITES["held"]["ns3"] = {"live": {"env": "Ns3TimeSharing-v0"}}
SUITES["grouped"] = {"episodes": 8, "seed": 3, "held_out": True}
SUITES["grouped"]["groups"] = {
    group: {name: CELLS[name] | {"tests": "the channel", "foil": "equal"} for name in names}
    for group, names in {"open": ("n3", "fair"), "solved": ("n4",), "transfer": ("n5",)}.items()
}
HELD = "benchmark --suite held --policy"
ALL_CELLS = "mine saw the observations of all cells together: its score is not decentralised."
NAME = "<b>[x](y)|*a* _b_ `c`\x1b<!-- end -->"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracks")
    quick = {"recipe": "standard", "steps": 1000, "hyperparameters": {"curve_points": 1}}
    for task in (TS, "MaxMin-v0"):
        for seed in (0, 1):
            train(task, folder / task / str(seed), seed=seed, frames=6, **quick)
    return folder


@pytest.fixture(autouse=True)
def small_suites(taur, runs, monkeypatch):
    monkeypatch.setattr(suite, "_suites", lambda: copy.deepcopy(SUITES))
    monkeypatch.setattr(suite, "_has_ns3", lambda: False)
    shutil.copytree(runs, "runs")
    yield
    check._solved.cache_clear()


def edited(path, change):
    document = json.loads(Path(path).read_text())
    change(document)
    Path(path).write_text(json.dumps(document))


@pytest.fixture
def mine(taur):
    line = f"{HELD} runs/{{task}}/0 --policy runs/{{task}}/1 --track standard --out mine.json"
    status, _, errors = taur(line, "--name", NAME, "--method", NAME)
    assert status == 0, errors
    return Path("mine.json")


def test_each_group_has_its_own_mean_and_the_open_one_is_the_number(taur):
    status, output, _ = taur("benchmark --suite grouped --policy runs/{task}/0 --json")
    document, name = json.loads(output), "runs/{task}/0"
    scores = dict(zip(document["cases"], (r["score"] for r in document["results"]), strict=True))
    means = {group: number["score"] for group, number in document["groups"][name].items()}
    expected = [(scores["n3"] + scores["fair"]) / 2, scores["n4"], scores["n5"]]
    assert (status, list(means.values())) == (0, pytest.approx(expected))
    assert document["overall"][name] == document["groups"][name]["open"]


def test_an_entry_that_lacks_an_open_case_has_no_number_and_earlier_suites_move_back(taur, mine):
    assert taur("submit mine.json --board board")[0] == 0
    line = "benchmark --suite grouped --policy runs/{task}/0 --track standard --name"
    for name, cases in {"part": "n3 --case solved --case transfer", "whole": "open"}.items():
        assert taur(f"{line} {name} --case {cases} --out {name}.json")[0] == 0
        assert taur(f"submit {name}.json --board board")[0] == 0
    whole, part = Board(Path("board")).standings("grouped").lines
    assert (whole.name, part.overall, whole.groups["solved"]) == ("whole", None, None)
    assert part.groups["solved"].score == part.cases["n4"].score
    front, earlier = (Path("board", f"leaderboard{end}.md").read_text() for end in ("", "-earlier"))
    assert ["# grouped" in front, "# held" in front, "# held" in earlier] == [True, False, True]
    assert "leaderboard-earlier.md" in "".join(taur("submit mine.json --board board --replace")[1:])


def test_one_agent_for_each_task_gets_the_interquartile_mean_and_the_worst_case(taur):
    status, output, errors = taur(f"{HELD} runs/{{task}}/0 --json --report report.html")
    document = json.loads(output)
    scores = dict(zip(document["cases"], (r["score"] for r in document["results"]), strict=True))
    assert (status, list(scores)) == (0, list(CELLS))
    assert [result["episodes"] for result in document["results"]] == [8, 8, 8, 6]
    number = document["overall"]["runs/{task}/0"]
    assert number["score"] == pytest.approx(trim_mean(list(scores.values()), 0.25))
    assert number["score_ci"][0] < number["score"] < number["score_ci"][1]
    assert number["worst_case"] == min(scores, key=scores.get)
    assert "Without ns-3, live cannot be played" in errors
    assert "interquartile mean" in Path("report.html").read_text()


@pytest.mark.parametrize(
    ("policy", "why"),
    [
        (f"runs/{TS}/0", "lacks fair"),
        ("runs/{task}/0 --case n3 --case n4", "lacks n5, fair"),
        ("by/{case}", "write {task}"),
        ("seen/{task}/0", "trained on the very cell of n4"),
    ],
)
def test_there_is_no_number_and_no_file_unless_all_cases_are_played_unseen(taur, policy, why):
    for case, cell in CELLS.items():
        shutil.copytree(f"runs/{cell['env']}/0", f"by/{case}")
    shutil.copytree("runs", "seen")
    edited(f"seen/{TS}/0/run.json", lambda run: run["settings"].update(n_users=4, frames=99))
    _, output, errors = taur(f"{HELD} {policy} --json")
    assert list(json.loads(output)["overall"].values()) == [None]
    assert why in errors
    status, _, errors = taur(f"{HELD} {policy} --track open --out a.json")
    assert (status, why in errors, Path("a.json").exists()) == (2, True, False)


def test_a_function_for_each_task_may_see_the_context_and_states_its_budget(taur):
    Path("by_task.py").write_text(
        "import numpy as np\n"
        "sizes = set()\n"
        "def TimeSharing_v0(observation):\n"
        "    sizes.add(len(observation))\n"
        "    return np.zeros(3)\n"
        "MaxMin_v0 = lambda observation: np.zeros(3)\n"
    )
    line = "benchmark --suite each --policy by_task:{task} --context --track standard --out a.json"
    assert "--steps N" in taur(line)[2]
    assert "took 200,001 steps" in taur(f"{line} --steps 200001")[2]
    assert taur(f"{line} --steps 200000")[0] == 0
    entry = Entry.read(Path("a.json"))
    assert (entry.context, entry.budget.steps, entry.budget.source) == (True, 200_000, "stated")
    assert min(__import__("by_task").sizes) > 3
    assert taur("submit a.json --check")[0] == 0
    assert "exists already" in taur(f"{line} --steps 5")[2]


@pytest.mark.parametrize(
    ("recipe", "more", "why"),
    [
        ({"branches": 4}, "", "copies of the simulator"),
        ({"algo": "apg"}, "", "looks into the simulator"),
        ({"oracle": True}, "", "the recipe's key oracle"),
        ({"start_from": "pretrained"}, "", "--steps N"),
        ({"start_from": "pretrained"}, "--steps 5000", "another agent's weights"),
        ({}, "--steps 999", "took 1,000 steps"),
        ({}, "--cpu-seconds 0", "CPU seconds or more"),
        ({}, "--policy ts", "leave out the rule ts"),
        ({}, f"--policy ./runs/{TS}/0", "the same seed"),
        ({"width": 17}, f"--policy runs/{TS}/1", "not trained in the same way"),
        ({}, "--name ' '", "name takes 1 to"),
    ],
)
def test_a_false_claim_is_refused(taur, recipe, more, why):
    edited(f"runs/{TS}/0/run.json", lambda run: run["recipe"].update(recipe))
    line = f"benchmark --suite each --case n3 --policy runs/{TS}/0 --track standard --out a.json"
    status, output, errors = taur(f"{line} {more}")
    assert (status, output, Path("a.json").exists()) == (2, "", False)
    assert why in errors


def test_a_rule_enters_only_the_open_track(taur):
    assert "built-in rule" in taur(f"{HELD} ts --track standard --out a.json")[2]
    assert taur(f"{HELD} ts --track open --out a.json")[0] == 0
    assert "both --out" in taur(f"{HELD} ts --track open")[2]


def test_a_checked_file_enters_the_leaderboard_and_its_text_stays_text(taur, mine):
    entry = Entry.read(mine)
    assert (entry.suite, entry.track, entry.budget.steps) == ("held", "standard", 1000)
    assert (entry.budget.source, len(entry.cases["n3"].seeds)) == ("run", 2)
    assert "--board DIR" in taur("submit mine.json")[2]
    assert taur("submit mine.json --board board --check")[0] == 0
    assert not Path("board").exists()
    status, output, _ = taur("submit mine.json --board board")
    assert (status, "\x1b" in output) == (0, False)
    assert list(Board(Path("board")).entries("held").values()) == [entry]
    assert "--replace" in taur("submit mine.json --board board")[2]
    assert taur("submit mine.json --board board --replace")[0] == 0
    assert len(Board(Path("board")).entries("held")) == 1

    for page in Path("board").glob("*.md"):
        shown = markdown.markdown(page.read_text(), extensions=["tables"])
        cell = shown.split("<td>")[1].split("</td>")[0]
        assert ("<" in cell, html.unescape(cell)) == (False, NAME.replace("\x1b", "\\x1b"))
        assert not any(tag in shown for tag in ("<b>", "<a ", "<em>", "<code>"))


def seed_of(document):
    return document["cases"]["n4"]["seeds"][1]


def shifted(document, key, by):
    """Moves values of a case, and keeps its scores in step with them."""
    case = document["cases"]["n4"]
    holder = seed_of(document) if key == "objective" else case
    holder[key] = np.add(holder[key], by).tolist()
    floor, top = np.mean(case["equal"]), np.mean(case["reference"])
    for seed in case["seeds"]:
        seed["score"] = (np.mean(seed["objective"]) - floor) / (top - floor)


FAULTS = {
    "Upgrade taur-gym": lambda d: d.update(format=99),
    "names no track": lambda d: d.pop("track"),
    "Unknown track": lambda d: d.update(track="easy"),
    "Unknown suite": lambda d: d.update(suite="../held"),
    "not a version": lambda d: d.update(version="<b>"),
    "budget is missing": lambda d: d.pop("budget"),
    "rank is unknown": lambda d: d.update(rank=1),
    "steps must be a whole number": lambda d: d["budget"].update(steps="few"),
    "took 300,000 steps": lambda d: d["budget"].update(steps=300_000),
    "used an oracle": lambda d: d["budget"].update(aids=["an oracle"]),
    "not within the budget": lambda d: seed_of(d).update(steps=1001),
    "lacks cases: n4": lambda d: d["cases"].pop("n4"),
    "Unknown case": lambda d: d["cases"].update(easy=d["cases"]["n4"]),
    "it needs ns-3": lambda d: d["cases"].update(live=d["cases"]["n4"]),
    "settings is": lambda d: d["cases"]["n4"]["settings"].update(n_users=2),
    "eval_seed is 0": lambda d: d["cases"]["n4"].update(eval_seed=0),
    "number of seeds": lambda d: d["cases"]["n4"].update(seeds=[]),
    "7 episodes stand for": lambda d: seed_of(d)["objective"].pop(),
    "objective[8] must be a finite number": lambda d: seed_of(d)["objective"].append(np.nan),
    "has the score 0.99": lambda d: seed_of(d).update(score=0.99),
    "reference is": lambda d: shifted(d, "reference", -1e-4),
    "equal is": lambda d: shifted(d, "equal", -0.1),
    "passes the reference": lambda d: shifted(d, "objective", 1),
    "its score is not decentralised": lambda d: seed_of(d).update(notes=[ALL_CELLS]),
    "is a baseline's": lambda d: d.update(name="Best  Rule"),
}


def test_each_fault_in_a_file_is_named_and_changes_nothing(taur, mine):
    for cause, change in FAULTS.items():
        shutil.copy(mine, "bad.json")
        edited("bad.json", change)
        status, _, errors = taur("submit bad.json --board board")
        assert (status, len(errors.splitlines()), Path("board").exists()) == (2, 1, False), cause
        assert cause in errors


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_survives_an_editor(mine, encoding):
    Path("saved.json").write_text(mine.read_text(), encoding=encoding, newline="\r\n")
    assert Entry.read(Path("saved.json")) == Entry.read(mine)


def test_the_leaderboard_says_where_the_best_rule_is_beaten(taur):
    for name, rule in (("best rule", "ts"), ("level", "ts"), ("ahead", "tumm")):
        assert taur(f"{HELD} {rule} --track open --out '{name}.json' --name '{name}'")[0] == 0
    Path("board/results/held").mkdir(parents=True)
    shutil.copy("best rule.json", "board/results/held")
    assert "No entry beats the best rule in any" in taur("submit level.json --board board")[1]
    assert "beaten in fair. No entry beats it in" in taur("submit ahead.json --board board")[1]


def test_a_sweep_refuses_to_train_on_held_out_cells(taur):
    Path("sweep.toml").write_text('suite = "held"\nagents = [{ algo = "ppo" }]')
    assert "must not train on" in taur("sweep sweep.toml --out out")[2]


def test_a_seed_from_before_a_recipes_key_existed_is_of_the_same_method(taur):
    edited(f"runs/{TS}/0/run.json", lambda run: run["recipe"].pop("stagger"))
    line = f"{HELD} runs/{{task}}/0 --policy runs/{{task}}/1 --track standard --out mine.json"
    status, _, errors = taur(line)
    assert status == 0, errors


def test_a_file_in_a_code_page_is_refused_in_one_line(taur):
    Path("old.json").write_bytes(b'{"name": "M\xfcller", "more": "' + 9999 * b"x" + b'"}')
    status, _, errors = taur("submit old.json --check")
    assert (status, "utf-8" in errors, len(errors) < 300) == (2, True, True)


def test_a_run_that_descends_from_one_on_a_held_out_cell_gets_no_number(taur):
    quick = {"steps": 1, "frames": 6, "overwrite": True}
    train(TS, "first", mean_snr_db=[10] * 4, hyperparameters={"curve_points": 1}, **quick)
    for parent, child in (("first", "second"), ("second", f"runs/{TS}/0")):
        train(TS, child, hyperparameters={"curve_points": 1, "start_from": parent}, **quick)
        shutil.rmtree(parent)
    assert "very cell of n4" in taur(f"{HELD} runs/{{task}}/0 --track open --out a.json")[2]


def test_an_ancestor_of_a_task_that_is_not_installed_is_no_obstacle(taur):
    ancestor = {"env_id": "theirs/Own-v0", "settings": {}, "recipe": {"suite": "taur-v2"}}
    edited(f"runs/{TS}/0/run.json", lambda run: run.update(ancestry=[ancestor]))
    assert taur(f"{HELD} runs/{{task}}/0 --track open --out a.json")[0] == 0


def test_the_parents_of_a_run_that_only_names_them_are_looked_up(taur):
    for folder in ("first", "second"):
        shutil.copytree(f"runs/{TS}/0", folder)
    edited("first/run.json", lambda run: run["settings"].update(mean_snr_db=[10, 10, 10, 10]))
    edited("second/run.json", lambda run: run["recipe"].update(start_from="first"))
    edited(f"runs/{TS}/0/run.json", lambda run: run["recipe"].update(start_from="second"))
    line = f"{HELD} runs/{{task}}/0 --track open --steps 3000 --out a.json"
    assert "very cell of n4" in taur(line)[2]
    edited("second/run.json", lambda run: run["recipe"].update(start_from="second"))
    assert taur(line)[0] == 0
