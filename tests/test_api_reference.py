"""Every public name and keyword is explained, and what the docstrings show is true."""

import ast
import dataclasses
import doctest
import inspect
import itertools
import re
import textwrap

import pytest

import taur_agents
import taur_baselines
import taur_gym
from docs.api import environments as page
from taur_baselines.report.markdown import with_block
from taur_baselines.tasks.max_min.tumm import TummSolution
from taur_baselines.tasks.multicell.solver import MultiCellSolution
from taur_baselines.tasks.power_control.jtpc import PowerSolution
from taur_gym.envs.single import CellEnv
from taur_gym.envs.view import SimulatorView
from taur_gym.tasks import make_task

PUBLIC = [(p, name) for p in (taur_gym, taur_baselines, taur_agents) for name in p.__all__]
SLOW = {*taur_agents.__all__, "check_task", "rule", "sample_trace", "TrainingMix"}
TASKS = page.built_in_tasks()
NEEDS = {
    "alpha": {"utility": "alpha-fair"},
    "rician_k": {"fading": "rician"},
    "nakagami_m": {"fading": "nakagami"},
    "users_per_cell": {"cells": 1},
}
"""What must be set for a keyword to have an effect, or to reach the end of its range."""
every_task = pytest.mark.parametrize("task", TASKS, ids=lambda task: task.name)


def unexplained(thing):
    """The arguments and fields of a function, or of a class and its methods, that lack a text."""
    if inspect.isfunction(thing):
        return unexplained_arguments(thing, thing)
    found = []
    if dataclasses.is_dataclass(thing):
        found += unexplained_fields(thing)
    elif inspect.isfunction(thing.__init__):
        found += unexplained_arguments(thing.__init__, thing)
    for name, member in vars(thing).items():
        method = getattr(member, "__func__", member)
        is_public = inspect.isfunction(method) and (name == "__call__" or name[0] != "_")
        if is_public and method.__doc__ and not method.__doc__.startswith("Internal"):
            found += unexplained_arguments(method, method)
    return found


def unexplained_arguments(function, documented):
    """Those without an entry under `Args`, and the entries without an argument."""
    explained = page.entries(page.sections(documented.__doc__ or "").get("Args", ""))
    taken = inspect.signature(function).parameters.keys() - {"self", "cls"}
    return [f"{documented.__name__}({name})" for name in sorted(taken ^ explained.keys())]


def unexplained_fields(kind):
    body = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0].body
    return [
        f"{kind.__name__}.{node.target.id}"
        for node, following in itertools.pairwise([*body, None])
        if isinstance(node, ast.AnnAssign)
        and not node.target.id.startswith("_")
        and not isinstance(following, ast.Expr)
    ]


def check_examples(thing, names):
    text = page.sections(thing.__doc__).get("Examples", "")
    test = doctest.DocTestParser().get_doctest(text, names, thing.__name__, None, 0)
    assert test.examples, f"{thing.__name__} has no >>> under Examples."
    report = []
    assert not doctest.DocTestRunner(verbose=False).run(test, out=report.append).failed, report[0]


def test_every_argument_and_field_is_explained():
    things = [getattr(package, name) for package, name in PUBLIC]
    things += [SimulatorView, MultiCellSolution, PowerSolution, TummSolution]
    assert [one for thing in things for one in unexplained(thing)] == []


@pytest.mark.parametrize(
    ("package", "name"),
    [
        pytest.param(package, name, id=name, marks=[pytest.mark.slow] if name in SLOW else [])
        for package, name in PUBLIC
    ],
)
def test_a_public_name_has_an_example_that_runs(package, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {one: getattr(package, one) for one in package.__all__}
    check_examples(names[name], names | {"__name__": "__main__"})


def test_the_example_of_the_environment_runs():
    check_examples(CellEnv, {})


@dataclasses.dataclass
class Careless:
    """Has faults.

    Examples:
        >>> 1 + 1
        3
    """

    told: int
    """A field."""
    untold: int

    def method(self, told, untold):
        """Has faults.

        Args:
            told: an argument.
            gone: none.
        """


def test_what_is_unexplained_or_wrong_is_caught():
    assert unexplained(Careless) == ["Careless.untold", "method(gone)", "method(untold)"]
    with pytest.raises(AssertionError, match="Expected"):
        check_examples(Careless, {})
    with pytest.raises(AssertionError, match="has no >>>"):
        check_examples(Careless.method, {})


def test_the_page_of_environments_is_up_to_date():
    now = with_block(page.PAGE, page.BLOCK, page.reference())
    assert page.PAGE.read_text(encoding="utf-8") == now, "Run python docs/api/environments.py."


@every_task
def test_a_task_s_spec_names_its_features_info_and_choices(task):
    common = page.PAGE.read_text(encoding="utf-8").split(page.BLOCK)[0]
    assert {"Observation", "Action", "Reward", "End"} <= page.sections(type(task).__doc__).keys()
    spec = common + type(task).__doc__
    names = [*task.layout.names, *task.idle_info]
    assert [name for name in names if f"`{name}`" not in spec] == []
    assert [form for form in task.action_forms()[1:] if f'action="{form}"' not in spec] == []
    assert ("By termination" in spec) == task.layout.terminates
    for row in page.keywords_of(task):
        allowed = getattr(task, "keyword_ranges", {}).get(row.name, ())
        words = [word for word in allowed if isinstance(word, str)]
        assert [word for word in words if f'`"{word}"`' not in row.meaning] == []


@every_task
def test_a_range_in_a_docstring_is_the_one_that_is_enforced(task):
    for row in page.keywords_of(task):
        if not row.range or row.name in getattr(task, "keyword_ranges", {}):
            continue
        low, high = (float(end.replace(",", "")) for end in row.range.split(" to "))
        is_whole = re.fullmatch(r"\d+", row.default)
        for end, sign in ((low, -1), (high, 1)):
            past = end + sign * (1 if is_whole else 1e-3 * abs(end) or 1e-3)
            kind = int if is_whole else float
            make_task(task.name, {row.name: kind(end), **NEEDS.get(row.name, {})})
            with pytest.raises(taur_gym.InputError, match=r"must be"):
                make_task(task.name, {row.name: kind(past), **NEEDS.get(row.name, {})})
