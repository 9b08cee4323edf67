"""The benchmarks' command and arithmetic. Nothing here is timed."""

import itertools
import re
import sys

import pytest

from benchmarks import __main__ as command
from benchmarks.pages import ROOT
from benchmarks.speed import commands
from benchmarks.speed.measure import Row
from benchmarks.speed.tables import figure, learning, reading, scoring


@pytest.fixture
def page(tmp_path, monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # restores what the command sets
        monkeypatch.setenv(name, "1")
    path = tmp_path / "page.md"
    path.write_text("<!-- reading -->\nold\n<!-- end -->")
    monkeypatch.setattr(command, "PAGE", str(path))
    return path


@pytest.mark.parametrize(("measured", "status"), [(2, 0), (2.1, 1)])
def test_a_missed_target_is_printed_and_fails(measured, status, page, monkeypatch, capsys):
    monkeypatch.setattr(commands, "rows", lambda: iter([Row("a", "b", measured, at_most=2)]))
    assert command.main(["commands"]) == status
    assert ("missed" in capsys.readouterr().out) == bool(status)


def test_a_table_is_written_only_on_request(page, monkeypatch):
    monkeypatch.setattr(reading, "table", lambda: "new\n")
    assert command.main(["reading"]) == 0
    assert "old" in page.read_text()
    command.main(["reading", "--write"])
    assert page.read_text() == "<!-- reading -->\nnew\n<!-- end -->"


@pytest.mark.parametrize(
    ("arguments", "error"), [(["solvers", "--write"], "is a check"), (["step"], "unknown part")]
)
def test_a_wrong_part_is_refused(arguments, error, page, capsys):
    with pytest.raises(SystemExit):
        command.main(arguments)
    assert error in capsys.readouterr().err


def test_the_page_has_every_table_and_no_verdict():
    text = (ROOT / command.PAGE).read_text(encoding="utf-8")
    assert sorted(re.findall(r"<!-- (\w+) -->\n\|", text)) == sorted(command.TABLES)
    assert not re.search(r"^\|.*(target|missed)", text, re.MULTILINE)


def test_without_mobile_env_the_command_says_how_to_get_it(page, monkeypatch):
    monkeypatch.setitem(sys.modules, "mobile_env", None)
    with pytest.raises(SystemExit, match=r"pip install .* mobile-env") as error:
        command.main(["--write"])
    (install,) = re.findall(r"pip install .*", str(error.value))
    assert install in (ROOT / "docs/performance.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("value", "shown"), [(1_049_000, "1,000,000"), (9.96, "10"), (3, "3.0"), (0.0456, "0.046")]
)
def test_a_figure_has_two_digits(value, shown):
    assert figure(value) == shown


@pytest.mark.parametrize(("name", "keywords", "peer"), scoring.CONVEX)
def test_cvxpy_is_timed_on_the_problem_that_we_solve(name, keywords, peer):
    assert len(scoring.solving_seconds(name, keywords | {"frames": 6}, peer, repeats=1)) == 2


def test_a_peer_with_another_optimum_is_refused():
    with pytest.raises(RuntimeError, match="means nothing"):
        scoring.solving_seconds("TimeSharing-v0", {"frames": 6}, lambda *_: 1.0, repeats=1)


@pytest.mark.parametrize(
    ("gain", "end", "shown"),
    [(0.25, 4, ["2.0 s", "4.0 s", "4.0 s", "1.000"]), (0.001, 60, ["–", "–", "–", "0.060"])],
)
def test_learning_stops_at_the_top_score_or_the_limit(gain, end, shown):
    clock = itertools.count().__next__  # each round takes a second

    def score(rounds):
        clock()  # and so does scoring, which must not count
        return gain * rounds

    points = learning.curve(itertools.count(1), score, clock)
    assert points[-1][0] == end
    assert learning.cells(points) == shown
