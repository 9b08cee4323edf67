"""`taur check` passes sound tasks, and names the fault of a broken one of each kind."""

import cvxpy as cp
import numpy as np
import pytest

from taur_baselines import check_task, evaluate
from taur_gym import InputError
from taur_gym.tasks import TASKS
from tests.own_tasks.kinds import KINDS, Age, RootRate, Traffic, named


def global_draw(self, rng, frames):
    return {"arrivals": np.random.poisson(1, (frames, self.n_users))}  # noqa: NPY002


def own_generator(self):
    self.rng = np.random.default_rng(0)


def own_draw(self, rng, frames):
    return {"arrivals": self.rng.poisson(1, (frames, self.n_users))}


def keeping_draw(self, rng, frames):
    self.rng = rng
    return Traffic.draw(self, rng, frames)


def lossy_step(self, state, frame):
    frame["capacity"] = frame["capacity"] * self.rng.binomial(1, frame["shares"])
    return Traffic.step(self, state, frame)


def heating_step(self, state, frame):
    self.load = 4 * frame["shares"][0]
    return Traffic.step(self, state, frame)


def summing_step(self, state, frame):
    reward, state, measures = Traffic.step(self, state, frame)
    return reward / (1 + state["queue"].sum()), state, measures


def timid(self, episode, shares):
    objective, constraints = Traffic.hindsight(self, episode, shares)
    return objective, [*constraints, shares[:, 0] >= 0.95]


def scaled(factor):
    return lambda self, episode, shares: (factor * RootRate.hindsight(self, episode, shares)[0], [])


def fair_only(self, episode, shares):
    return cp.sqrt(cp.multiply(shares, episode["capacity"])), [shares <= 0.99]


SPOIL_A_SCORE = [
    (Traffic, {"draw": global_draw}, "chance escapes the seed"),
    (Traffic, {"setup": own_generator, "draw": own_draw}, "chance escapes the seed"),
    (Traffic, {"draw": keeping_draw, "step": lossy_step}, "depends on the actions"),
    (Traffic, {"step": heating_step}, "chance depends on the actions"),
    (Traffic, {"step": summing_step}, "the vector form differs"),
    (Traffic, {"hindsight": timid}, "the bound is beaten"),
    (RootRate, {"hindsight": scaled(0.9)}, "hindsight disagrees with step"),
]
OTHERS = [
    (Age, {"feature_ranges": {"age": (0, 0.5)}}, "outside its space. The feature 'age'"),
    (RootRate, {"hindsight": scaled(1.1)}, "disagrees with step, since it allows more"),
    (RootRate, {"hindsight": fair_only}, "forbid shares that step accepts"),
]


@pytest.mark.parametrize(("kind", "change", "cause"), SPOIL_A_SCORE + OTHERS)
def test_a_broken_task_is_named_for_its_fault(kind, change, cause, taur):
    status, _, said = taur("check --episodes 2", named(kind, **change))
    assert (status, cause in said) == (2, True), said


@pytest.mark.parametrize(("kind", "change", "cause"), SPOIL_A_SCORE)
def test_scoring_refuses_a_task_whose_scores_would_be_wrong(kind, change, cause):
    with pytest.raises(InputError, match=cause):
        evaluate("max-rate", named(kind, **change), 2)


def test_scoring_notes_an_observation_outside_its_space():
    toy = named(Age, feature_ranges={"age": (0, 0.5)})
    assert "outside its space" in " ".join(evaluate("pf", toy, 2).notes)


def test_a_relaxation_passes_where_it_is_meant():
    passed = check_task(named(RootRate, hindsight=scaled(1.1), relaxed=True), 2)
    assert "is a relaxation" in passed[-1]


@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_task_passes(kind):
    assert len(check_task(named(kind), 2)) == (6 if kind is Age else 7)


@pytest.mark.parametrize(
    "task",
    [
        pytest.param(name, marks=pytest.mark.ns3 if "Ns3" in name else pytest.mark.slow)
        for name in TASKS
    ],
)
def test_every_built_in_task_passes(task, taur):
    status, passed, said = taur("check --set frames=20 --episodes 2", task)
    assert (status, passed.count("passed: ") >= 5) == (0, True), said


def test_the_example_passes(streaming, taur):
    status, passed, _ = taur("check --set frames=20", streaming)
    assert (status, "hindsight agrees with step" in passed) == (0, True)
