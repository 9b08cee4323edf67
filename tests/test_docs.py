"""The README, the docs and the examples do what they show."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import taur_agents
import taur_baselines
import taur_gym
from benchmarks.pages import fill
from taur_gym.tasks import TASKS

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md")), *ROOT.glob("examples/*/README.md")]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(page):
    return page.read_text(encoding="utf-8")


def parts_of(page):
    """A line `<!-- pytest: MARKER -->` begins a part that runs, after all above it, as MARKER.

    Of the parts without one, only the README's is not slow.
    """
    text, name = text_of(page), str(page.relative_to(ROOT))
    first = {"README.md": [], "docs/ns3.md": [pytest.mark.ns3]}
    start, marks = 0, first.get(name, [pytest.mark.slow])
    for found in re.finditer(r"^<!-- pytest: (slow|ns3) -->$|\Z", text, re.MULTILINE):
        if BLOCK.search(text, start, found.start()):
            yield pytest.param(text[: found.start()], name, marks=marks, id=name)
        start, marks = found.end(), [getattr(pytest.mark, found[1])] if found[1] else []


def run_python(code, name, namespace):
    """`print(x)  # 0.987` must print that to the digits shown, and `# about 0.8` within 0.1."""

    def checked_print(*values, **options):
        print(*values, **options)
        line = code.splitlines()[sys._getframe(1).f_lineno - 1]
        if shown := re.search(r"  # (about )?(-?[\d.]+(?:(?:,| and) -?[\d.]+)*)$", line):
            for value, figure in zip(values, re.findall(r"-?[\d.]+", shown[2]), strict=True):
                margin = 0.1 if shown[1] else 0.5 * 10 ** -len(figure.partition(".")[2])
                assert value == pytest.approx(float(figure), abs=margin), line

    namespace["print"] = checked_print
    exec(compile(code, name, "exec"), namespace)


def run_commands(code, taur):
    """The lines that call `taur`, a script of the page, or RL Zoo. Returns what `taur` printed."""
    output = ""
    for line in code.replace("\\\n", "").splitlines():
        if line.startswith("taur "):
            status, output, errors = taur(line.removeprefix("taur "))
            assert status == 0, errors
        elif re.match(r"python (\w+\.py|-m rl_zoo3)", line):
            subprocess.run([sys.executable, *shlex.split(line)[1:]], check=True)
    return output


@pytest.mark.parametrize(("text", "name"), [part for page in PAGES for part in parts_of(page)])
def test_the_code_on_a_page_runs(text, name, taur, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))
    namespace, printed = {}, ""
    for language, code in BLOCK.findall(text):
        if saved := re.match(r"# (\S+\.\w+)\n", code):
            Path(saved[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            run_python(code, name, namespace)
            printed = capsys.readouterr().out
        elif language == "bash":
            printed = run_commands(code, taur)
        elif language == "output":
            for line in code.splitlines():
                assert line.split() in [one.split() for one in printed.splitlines()]


@pytest.mark.parametrize("code", ["print(0.9864)  # 0.987", "print(1, 0.6)  # about 1 and 0.8"])
def test_a_figure_that_the_code_does_not_print_is_caught(code):
    with pytest.raises(AssertionError):
        run_python(code, "page", {})


@every_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("plain_gymnasium", r"regret: \d"),
        ("plain_sb3", r"score 0\.[5-9]"),
        ("own_policy", r"score 0\.\d+, ahead of pf by \d"),
        ("own_utility", r"ts score 1\.000\s+ppo score 0\.9"),
    ],
)
@pytest.mark.slow
def test_an_example_runs(name, printed, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert re.search(printed, capsys.readouterr().out)


def test_the_page_on_own_tasks_shows_the_example_as_it_is():
    _, code = text_of(ROOT / "examples/own_task.py").split("\n\n", 1)
    assert code in text_of(DOCS / "own-task.md")


def test_every_public_name_and_keyword_is_documented():
    manual = "".join(map(text_of, PAGES))
    for package in (taur_gym, taur_baselines, taur_agents):
        assert all(hasattr(package, name) for name in package.__all__)
        assert [name for name in package.__all__ if not re.search(rf"\b{name}\b", manual)] == []
    keywords = {keyword for task in TASKS.values() for keyword in task.defaults}
    assert {k for k in keywords if f"`{k}`" not in manual} == set()


def test_every_task_has_a_page():
    overview = text_of(DOCS / "environments.md")
    assert [task for task in TASKS if not re.search(rf"`{task}`[^]\n]*\]\(", overview)] == []


def test_the_citation_names_this_version():
    assert yaml.safe_load(text_of(ROOT / "CITATION.cff"))["version"] == taur_gym.__version__


def test_filling_an_empty_block_leaves_the_next_one_alone(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!-- a -->\n<!-- end -->\n<!-- b -->\nkept\n<!-- end -->")
    fill(page, "a", "new\n")
    assert page.read_text() == "<!-- a -->\nnew\n<!-- end -->\n<!-- b -->\nkept\n<!-- end -->"
