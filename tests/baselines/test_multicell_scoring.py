"""Scoring on `MultiCell-v0`: its references, its rules, and policies that each cell runs alone."""

import csv
import threading

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO

from taur_agents import make_vec_env
from taur_agents.sweep import job, sweep
from taur_baselines import RegretWrapper, evaluate, make_policy
from taur_baselines.episodes import Purpose
from taur_baselines.scoring import reference_cache
from taur_baselines.tasks import multicell
from taur_baselines.tasks.multicell.pricing import Forecast
from taur_gym import InputError, LogUtility, parallel_env
from tests.support import Sqrt, results

ID = "taur_gym/MultiCell-v0"
SMALL = {"episodes": 2, "frames": 4, "view": "local"}


@pytest.fixture
def solves(monkeypatch):
    """Empties the cache, and counts the episodes that are solved."""
    calls, solve = [], multicell.solve_links
    monkeypatch.setattr(reference_cache, "_kept", {})
    monkeypatch.setattr(multicell, "solve_links", lambda *a: calls.append(1) or solve(*a))
    return calls


def parallel_loop(make_cell):
    """Each evaluation episode's utility per frame, with a fresh policy in each cell."""
    env, earned = parallel_env(ID, frames=4), []
    for index in range(2):
        seen = env.reset(seed=Purpose.EVALUATION.seed(0, index))[0]
        cells = {agent: make_cell(agent) for agent in env.agents}
        while env.agents:
            seen, rewards, *_ = env.step({agent: cells[agent](seen[agent]) for agent in cells})
            earned.append(rewards["cell_0"])
    return pytest.approx(np.reshape(earned, (2, 4)).mean(axis=1))


class Remembering:
    """Acts on the observation before this one, so that a shared object would leak."""

    last = None

    def reset(self):
        self.last = None

    def __call__(self, observation):
        seen, self.last = observation if self.last is None else self.last, observation
        return np.append(seen[::3] - seen[1::3], -0.1)


def test_no_action_beats_the_reference_in_any_frame():
    env = RegretWrapper(gym.make(ID, frames=6))
    for name in ("local-search", "wmmse", "random"):
        policy, seen = make_policy(name, env), env.reset(seed=3)[0]
        regrets = []
        for _ in range(6):
            seen, *_, info = env.step(policy.predict(seen)[0])
            regrets.append(info["regret"])
            assert 0 < info["regret_gap"] < 1e-3
        assert 0 <= min(regrets) < (1e-3 if name == "local-search" else np.inf)


@pytest.mark.slow
def test_the_rules_of_each_view_are_in_their_known_order(taur):
    line = "eval --env MultiCell-v0 --set frames=10 --episodes 12"
    central, local = (results(taur, f"{line} --set view={view}") for view in ("central", "local"))
    plain = ["ts", "equal", "random"]
    assert [r["policy"] for r in central] == ["multistart", "local-search", "wmmse", *plain]
    assert [r["policy"] for r in local] == ["forecast", "pricing", *plain]
    for table, kind in ((central, "optimum"), (local, "bound")):
        scores = [r["score"] for r in table]
        assert (scores, table[0]["reference_kind"]) == (sorted(scores, reverse=True), kind)
        assert scores[0] < 1
    assert central[0]["reference"] == local[0]["reference"]
    status, _, said = taur(f"{line} --set view=local --policy wmmse")
    assert (status, "needs view=central" in said) == (2, True)


@pytest.mark.parametrize("utility", ["log", Sqrt()])
def test_with_one_cell_ts_is_the_optimum(utility):
    result = evaluate("ts", ID, **SMALL, cells=1, utility=utility)
    assert (result.score, result.reference_kind) == (pytest.approx(1, abs=1e-6), "optimum")


def test_many_cells_are_scored_against_the_best_known_schedule_and_all_say_so(taur, tmp_path):
    line = "eval --env MultiCell-v0 --set cells=5 --set frames=3 --episodes 2 --policy wmmse"
    assert results(taur, line)[0]["reference_kind"] == "best known"
    table = taur(f"{line} --report report.html")[1]  # from the cache, which holds no shares
    for text in (table, (tmp_path / "report.html").read_text()):
        assert "not a proven optimum" in text


def test_a_gap_that_stays_open_is_not_called_an_optimum(solves, monkeypatch):
    proven = evaluate("ts", ID, 2, frames=4)
    reference_cache._kept.clear()
    monkeypatch.setattr(multicell, "MAX_BOXES", 4)
    unproven = evaluate("ts", ID, 2, frames=4)
    assert (proven.reference_kind, unproven.reference_kind) == ("optimum", "best known")
    assert "stopped at 4 boxes" in unproven.notes[0]
    assert proven.reference - 0.01 < unproven.reference < proven.reference


def test_an_episode_is_solved_again_only_if_its_problem_differs(solves):
    for policy, view in (("ts", "central"), ("wmmse", "central"), ("ts", "local")):
        evaluate(policy, ID, 1, frames=2, view=view)
    assert len(solves) == 1
    for change in ({"seed": 1}, {"snr_gap_db": 3}, {"utility": LogUtility(0.2)}):
        evaluate("ts", ID, 1, frames=2, **change)
    assert len(solves) == 4


@pytest.mark.slow
def test_a_sweep_solves_each_reference_once(solves, monkeypatch, tmp_path):
    def on_fresh_workers(jobs, workers):
        for one in jobs:
            reference_cache._kept.clear()
            yield one, job.work(one)

    monkeypatch.setattr(sweep, "on_processes", on_fresh_workers)
    (tmp_path / "sweep.toml").write_text("""
        envs = ["MultiCell-v0"]
        seeds = [0]
        episodes = 2
        policies = ["ts", "wmmse"]
        agents = [{ steps = 1, hp = { n_envs = 64 } }]
        settings = { cells = 5, users_per_cell = 1, frames = 4 }
        grid = { view = ["central", "local"] }
    """)
    assert not sweep.run_sweep(tmp_path / "sweep.toml", tmp_path / "out").failures
    with (tmp_path / "out" / "results.csv").open() as file:
        assert [row["reference_kind"] for row in csv.DictReader(file)] == ["best known"] * 5
    assert len(solves) == 2 + 8  # and the episodes of the learning curves


def test_a_sweep_does_not_drop_a_trace_in_silence(taur, tmp_path):
    text = 'envs = ["MultiCell-v0"]\npolicies = ["ts"]\n[trace]\nfiles = ["sample"]'
    (tmp_path / "sweep.toml").write_text(text)
    status, _, said = taur("sweep sweep.toml --out out")
    assert (status, "cannot replay a trace" in said) == (2, True)


def test_cells_share_no_memory_in_any_form_of_policy():
    expected, inner = parallel_loop(lambda _: Remembering()), Remembering()

    def closure(observation):
        assert observation.base is None
        return inner(observation)

    closure.reset = inner.reset
    own = {f"cell_{cell}": Remembering() for cell in range(3)}
    for policy in (Remembering, Remembering(), closure, [Remembering()] * 3, own):
        result = evaluate(policy, ID, **SMALL)
        assert result.per_episode["objective"] == expected
        assert len(result.notes) == 2  # on the reference, and on too few episodes


def test_each_cell_plays_its_own_policy():
    ts = make_policy("ts", parallel_env(ID))
    cells = {
        "cell_2": lambda _: np.zeros(5),
        "cell_0": lambda _: np.array([1, 0, 0, -1, -0.5]),
        "cell_1": lambda seen: ts.predict(seen)[0],
    }
    for policy in (cells, [cells["cell_0"], "ts", "equal"]):
        assert evaluate(policy, ID, **SMALL).per_episode["objective"] == parallel_loop(cells.get)


def test_the_local_rule_needs_nothing_of_other_cells():
    rule = make_policy("pricing", parallel_env(ID, frames=4))
    alone = parallel_loop(lambda _: lambda seen: rule.predict(seen)[0])
    assert evaluate(rule, ID, **SMALL).per_episode["objective"] == alone


def test_a_cell_that_forecasts_remembers_only_its_own_episode():
    task = parallel_env(ID, frames=4).unwrapped.task
    constants = np.array([2, -1.5, 0.6, 0.2, 0.4, 0.7, -1])

    def cell(_):
        rule = Forecast(task, constants)
        return lambda seen: rule.predict(seen)[0]

    alone, rule = parallel_loop(cell), Forecast(task, constants)
    for policy in (rule, [rule] * 3):
        for _ in range(2):
            assert evaluate(policy, ID, **SMALL).per_episode["objective"] == alone


def test_a_policy_that_may_see_other_cells_is_marked():
    model = PPO("MlpPolicy", make_vec_env(ID, view="local", frames=4), n_steps=64)
    wrapped = {"wrapper": gym.wrappers.ClipAction}
    for policy, more in ((model, {}), (lambda _: np.zeros(15), wrapped)):
        assert "not decentralised" in " ".join(evaluate(policy, ID, **SMALL, **more).notes)
    lock = threading.Lock()
    notes = evaluate(lambda _: np.zeros(5) * lock.locked(), ID, **SMALL).notes
    assert "cannot be copied" in " ".join(notes)
    one_cell = PPO("MlpPolicy", make_vec_env(ID, view="local", cells=1), n_steps=64)
    assert "decentralised" not in " ".join(evaluate(one_cell, ID, **SMALL).notes)


@pytest.mark.parametrize(
    ("policy", "change", "cause"),
    [
        (["ts"] * 2, {}, "2 policies for 3 cells"),
        ({"cell_0": "ts", "cell_1": "ts", "cell_3": "ts"}, {}, "a policy for each of"),
        (["ts"] * 3, {"view": "central"}, "needs view=local"),
        (lambda _: np.zeros(15), {}, r"must have shape \(5,\).*each cell"),
    ],
)
def test_mistakes_are_named(policy, change, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(policy, ID, **SMALL | change)
