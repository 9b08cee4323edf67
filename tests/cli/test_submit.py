"""What may enter a leaderboard, and that nothing is lost on the way."""

import copy
import dataclasses
import errno
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from taur_agents.evaluation import benchmarking
from taur_baselines.adapters.unfair import READ_HIDDEN
from taur_baselines.leaderboard import check
from taur_baselines.leaderboard.board import LONG_PAGE, SHORT_PAGE, Board
from taur_baselines.leaderboard.entry import Entry
from taur_baselines.report import page
from taur_baselines.scoring import suite
from taur_gym.cli import leaderboard, scoring

CASES = {
    "plain": {"env": "TimeSharing-v0", "n_users": 3, "frames": 6},
    "late": {"env": "DelayedFeedback-v0", "n_users": 3, "frames": 10},
    "slots": {"env": "Quantized-v0", "n_users": 5, "bits": 1, "frames": 40},
    "queued": {"env": "Queued-v0", "n_users": 4, "frames": 40},
}
LOCAL = {"env": "MultiCell-v0", "view": "local", "cells": 2, "users_per_cell": 1, "frames": 2}
SUITES = {
    "small": {"episodes": 32, "seed": 1, "cases": CASES},
    "held": {"episodes": 4, "seed": 1, "held_out": True, "cases": {"plain": CASES["plain"]}},
    "cells": {"episodes": 8, "seed": 1, "cases": {"local": LOCAL}},
}
PLAIN = "benchmark --suite small --case plain --policy pf --track open --name mine"


@pytest.fixture(scope="module", autouse=True)
def small_suites():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(suite, "_suites", lambda: copy.deepcopy(SUITES))
        yield
    check._solved.cache_clear()


@pytest.fixture
def mine(taur):
    assert taur(f"{PLAIN} --out mine.json")[0] == 0
    return Entry.read(Path("mine.json"))


def entered(taur, case, rule):
    line = f"benchmark --suite small --case {case} --policy {rule} --track open --name mine"
    status, _, errors = taur(f"{line} --out mine.json --overwrite")
    assert status == 0, errors
    return taur("submit mine.json --board board --check")


def forge(case, score, wildness=0.0):
    document = json.loads(Path("mine.json").read_text())
    played = document["cases"][case]
    room = np.subtract(played["reference"], played["equal"])
    noise = wildness * room.mean() * (-1) ** np.arange(len(room))
    objective = played["equal"] + score * room + noise
    played["seeds"][0].update(score=score, objective=objective.tolist())
    Path("forged.json").write_text(json.dumps(document))


@pytest.mark.parametrize(
    ("case", "rules", "score", "wildness"),
    [
        ("late", ["ts"], 5.0, 0),
        ("slots", ["ts", "qtsl"], 1.02, 0),
        ("slots", ["random"], 5.0, 100),
        ("queued", ["lookahead"], 0.99, 0),
    ],
)
def test_rules_pass_and_a_score_past_the_ceiling_does_not(taur, case, rules, score, wildness):
    assert [entered(taur, case, rule)[0] for rule in rules] == [0] * len(rules)
    forge(case, score, wildness)
    status, _, errors = taur("submit forged.json --board board")
    assert (status, "no causal policy can expect" in errors) == (2, True)
    assert not Path("board").exists()


def test_luck_may_lift_an_honest_score_above_the_ceiling(taur):
    entered(taur, "slots", "qtsl")
    forge("slots", 1.01, wildness=0.03)
    assert taur("submit forged.json --check")[0] == 0


def test_a_tighter_ceiling_on_the_leaderboard_holds(taur):
    assert entered(taur, "slots", "qtsl")[0] == 0
    write_baselines("slots,ceiling,0.5,,")
    assert "more than 0.500" in taur("submit mine.json --board board")[2]


def changing_results(monkeypatch, change):
    compare = benchmarking.compare

    def changed(*arguments):
        comparison = compare(*arguments)
        return dataclasses.replace(comparison, results=[*map(change, comparison.results)])

    monkeypatch.setattr(benchmarking, "compare", changed)


def with_note(result):
    return dataclasses.replace(result, notes=(f"A wrapper read info['snr'], {READ_HIDDEN}.",))


def too_good(result):
    objective = np.add(result.per_episode["reference"], 1).tolist()
    return dataclasses.replace(result, per_episode=result.per_episode | {"objective": objective})


@pytest.mark.parametrize(("change", "why"), [(with_note, "knew more"), (too_good, "passes the")])
def test_an_unfair_score_is_shown_but_gets_no_number_and_no_file(taur, monkeypatch, change, why):
    changing_results(monkeypatch, change)
    status, output, errors = taur("benchmark --suite held --policy pf --json --track open --out a")
    assert (status, Path("a").exists(), json.loads(output)["overall"]) == (2, False, {"pf": None})
    assert why in errors.splitlines()[-1]


def test_a_wrapper_that_shows_the_true_channel_gets_no_file(taur):
    Path("peeker.py").write_text(
        "import gymnasium\n"
        "act = lambda observation: observation[:5] / 100\n"
        "class Peek(gymnasium.Wrapper):\n"
        "    def step(self, action):\n"
        "        observation, *rest, info = self.env.step(action)\n"
        "        observation[:5] = info['snr']\n"
        "        return observation, *rest, info\n"
    )
    line = "benchmark --suite small --case slots --policy peeker:act --wrapper peeker:Peek"
    status, _, errors = taur(f"{line} --steps 1 --track open --out a.json")
    assert (status, Path("a.json").exists(), READ_HIDDEN in errors) == (2, False, True)


def test_a_policy_that_sees_all_cells_is_refused_before_it_plays(taur):
    Path("joint.py").write_text(
        "import numpy as np\nact = lambda observation: np.zeros(4)\nwrap = lambda env: env\n"
    )
    line = "benchmark --suite cells --policy joint:act --wrapper joint:wrap --steps 1 --track open"
    status, output, errors = taur(f"{line} --out a.json")
    assert (status, output, "not decentralised" in errors) == (2, "", True)


SUBMITTER = """
import json, sys
from taur_baselines.leaderboard.board import Board
from taur_baselines.scoring import suite
from taur_gym.cli import main

suite._suites = lambda: json.loads(sys.argv[2])
check = Board.check

def check_and_wait(*arguments):
    check(*arguments)
    print("checked", flush=True)
    input()

Board.check = check_and_wait
main(["submit", sys.argv[1], "--board", "board"])
"""


@pytest.mark.slow
def test_submissions_at_once_lose_no_file_and_no_row(mine):
    names, pipe = ["甲", "乙", "乙"], subprocess.PIPE
    for index, name in enumerate(names):
        dataclasses.replace(mine, name=name, method=str(index)).save(Path(f"{index}.json"))
    commands = (
        [sys.executable, "-c", SUBMITTER, f"{i}.json", json.dumps(SUITES)] for i in range(3)
    )
    processes = [subprocess.Popen(one, stdin=pipe, stdout=pipe, bufsize=0) for one in commands]
    assert [one.stdout.readline().strip() for one in processes] == [b"checked"] * 3
    for one in processes:
        one.stdin.write(b"\n")
    for one in processes:
        one.communicate(timeout=120)
    assert sorted(one.returncode for one in processes) == [0, 0, 2]
    saved = Board(Path("board")).entries("small").values()
    assert sorted(one.method for one in saved) == [
        str(index) for index, one in enumerate(processes) if one.returncode == 0
    ]
    for name in (SHORT_PAGE, LONG_PAGE):
        assert all(f"| {one} |" in Path("board", name).read_text("utf-8") for one in names)


def test_a_submission_that_fails_leaves_its_name_free(taur, mine):
    Path("board").mkdir()
    Path("board", LONG_PAGE).write_text("A page without its block.")
    assert "must have one block" in taur("submit mine.json --board board")[2]
    assert [path.name for path in Path("board").iterdir()] == [LONG_PAGE]
    Path("board", LONG_PAGE).unlink()
    assert taur("submit mine.json --board board")[0] == 0


def failing(code):
    def fail(*_):
        raise OSError(code, "It failed")

    return fail


def test_a_saved_submission_succeeds_though_nobody_reads_its_table(taur, mine, monkeypatch):
    monkeypatch.setattr(leaderboard, "show", failing(errno.EPIPE))
    status, _, errors = taur("submit mine.json --board board")
    assert (status, "It is now" in errors) == (0, True)


@pytest.mark.parametrize(
    "line",
    [
        f"{PLAIN} --out file/a.json",
        f"{PLAIN} --out a.json --report file/a.html",
        f"{PLAIN} --out a.html --report ./a.html",
        "eval --report file/a.html",
    ],
)
def test_paths_are_checked_before_anything_is_played(taur, monkeypatch, line):
    Path("file").touch()
    monkeypatch.setattr("taur_baselines.scoring.evaluator.play", None)
    status, _, errors = taur(line)
    assert (status, "Cannot write" in errors or "both name" in errors) == (2, True)


def test_no_output_that_fails_takes_another_with_it(taur, monkeypatch):
    monkeypatch.setattr(page, "write_report", lambda path, *_: path.touch())
    with monkeypatch.context() as patch:
        patch.setattr(scoring, "show", failing(errno.EIO))
        assert taur(f"{PLAIN} --out a.json --report a.html")[0] == 2
        assert taur("eval --policy pf --set frames=5 --report b.html")[0] == 2
    with monkeypatch.context() as patch:
        patch.setattr(page, "write_report", failing(errno.ENOSPC))
        assert "95%" in taur(f"{PLAIN} --out b.json --report c.html")[1]
    monkeypatch.setattr(Entry, "save", failing(errno.ENOSPC))
    assert "95%" in taur(f"{PLAIN} --out c.json --report d.html")[1]
    assert sorted(map(str, Path().iterdir())) == ["a.html", "a.json", "b.html", "b.json", "d.html"]


def test_a_result_file_that_appears_meanwhile_is_kept(taur, monkeypatch):
    changing_results(monkeypatch, lambda result: Path("a.json").write_text("theirs") and result)
    assert "Result file: a-2.json" in taur(f"{PLAIN} --out a.json")[2]
    assert (Path("a.json").read_text(), Entry.read(Path("a-2.json")).name) == ("theirs", "mine")


def write_baselines(rows, header="case,policy,score,score_low,score_high", encoding="utf-8"):
    path = Path("board/results/small/baselines.csv")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(f"{header}\r\n{rows}\r\n".encode(encoding))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_baselines_survive_a_spreadsheet(taur, encoding):
    write_baselines(",,,,\r\nplain, gs ,0.5,0.4,0.6", encoding=encoding)
    assert Board(Path("board")).baselines("small") == [("plain", "gs", 0.5, (0.4, 0.6))]


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        (["plain;gs;0,5;;", "case;policy;score;score_low;score_high"], "line 1: It must begin"),
        (["", ""], "It must begin"),
        (["plain,gs,0.5"], "line 2: It has 3 cells"),
        (["plain,gs,nan,,"], "score must be a number"),
        (["plain,gs,0.5,0.4,"], "score_high must be a number"),
        (["plane,gs,0.5,,"], "Did you mean 'plain'"),
        (["plain,gs,0.5,,\nplain,gs,0.6,,"], "line 3: gs stands twice"),
        (['plain,"gs,0.5,,'], "unexpected end"),
        (["plain,Müller,0.5,,", "case", "cp1252"], "not UTF-8"),
    ],
)
def test_damaged_baselines_are_named(taur, mine, arguments, why):
    write_baselines(*arguments)
    status, _, errors = taur("submit mine.json --board board")
    assert (status, "baselines.csv" in errors, why in errors) == (2, True, True)
