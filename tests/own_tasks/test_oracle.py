"""What scores 1 on a user's task, against solvers and formulas that know nothing of it."""

import cvxpy as cp
import gymnasium as gym
import numpy as np
import pytest

from taur_baselines import RegretWrapper, Result, evaluate, log_episodes, make_policy
from taur_baselines.episodes import Purpose
from taur_gym import InputError, SingleCellTask, rule
from tests.own_tasks.kinds import Age, Bands, RootRate, Traffic, named


def test_the_bound_is_the_known_optimum_and_never_below_it():
    toy = named(RootRate)
    result = evaluate(lambda seen: 2 * seen[::2] ** 2 / max(seen[::2] ** 2) - 1, toy, 4)
    log = log_episodes("equal", toy, 4)
    by_frame = np.log2(1 + log["snr"]).groupby([log["episode"], log["frame"]]).sum()
    optimum = np.sqrt(by_frame).groupby("episode").mean()  # by Cauchy-Schwarz
    excess = np.array(result.per_episode["reference"]) - optimum
    assert ((excess >= 0) & (excess < 1e-5)).all()
    assert (result.score, result.reference_kind) == (pytest.approx(1, abs=1e-4), "optimum")


@pytest.mark.parametrize("caps", [(0.4, 1), (1, 0.4)])
def test_the_oracle_follows_a_number_that_changes_while_the_file_does_not(caps):
    """Equal shares stay below both caps, so nothing in their episodes shows the change."""

    class Capped(SingleCellTask):
        name, defaults = "test/Capped-v0", {"n_users": 3, "frames": 12}

        def step(self, state, frame):
            return np.minimum(frame["shares"], self.cap) * frame["capacity"], state, {}

        def hindsight(self, episode, shares):
            return cp.multiply(cp.minimum(shares, self.cap), episode["capacity"]), []

    for cap in caps:
        Capped.cap = cap
        snr = log_episodes("equal", Capped.name, 2)["snr"].to_numpy().reshape(-1, 3)
        best_first = np.sort(np.log2(1 + snr))[:, ::-1]
        optimum = (best_first @ np.clip(1 - cap * np.arange(3), 0, cap)).mean()
        assert evaluate("equal", Capped.name, 2).reference == pytest.approx(optimum, abs=1e-4)


def test_on_sub_bands_it_agrees_with_our_own_solver():
    assert evaluate("ofdma", named(Bands), 4).score == pytest.approx(1, abs=1e-4)


def test_a_task_with_a_state_gets_a_bound_its_measures_and_the_classic_rivals():
    result = evaluate("max-rate", named(Traffic), 4)
    assert (result.reference_kind, result.env_id) == ("bound", "test/Toy-v0")
    assert result.measures == {"waiting": pytest.approx(-result.objective / 3)}
    assert (result.mean_delay, result.ratio) == (None, None)
    assert Result.from_dict(result.to_dict()) == result


def test_without_a_hindsight_problem_the_best_rule_scores_one():
    toy = named(Age)
    best, worse = (evaluate(rule, toy, 8) for rule in ("oldest-first", "youngest"))
    assert (best.score, best.reference_name, best.reference_kind) == (1, "oldest-first", "rule")
    assert worse.score < 0
    assert best.worst_utility is None
    assert make_policy("oldest-first", gym.make(toy)).constants == {"power": 1}
    assert "oldest-first was tuned for this cell to power=1." in best.notes


def test_a_relaxation_says_so_in_the_result():
    def hindsight(self, episode, shares):
        return cp.sqrt(cp.multiply(shares, 2 * episode["capacity"])), []

    result = evaluate("ts", named(RootRate, hindsight=hindsight), 4)
    assert result.reference_kind == "bound"
    assert "allows more than the task does" in " ".join(result.notes)
    assert "run taur check" in " ".join(result.notes)
    assert 0 < result.score < 0.3


@pytest.mark.parametrize("utility", ["log", "exponential", "alpha-fair", "linear"])
def test_our_utilities_are_the_same_in_cvxpy(utility):
    def hindsight(self, episode, shares):
        return self.utility.in_cvxpy(cp.multiply(shares, episode["capacity"])), []

    toy = named(SingleCellTask, hindsight=hindsight, defaults={"utility": "log"})
    keywords = {} if utility == "linear" else {"concavity": [0.2, 0.5, 1]}
    assert evaluate("ts", toy, 2, utility=utility, **keywords).score == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("power", "reference", "note"),
    [(0.05, "mine", "The classic rule ts is better"), (-1, "ts", "None of the task's own rules")],
)
def test_a_weak_rule_does_not_pass_for_the_best(power, reference, note):
    mine = rule(lambda self, seen: seen["capacity"] ** power)
    result = evaluate("equal", named(SingleCellTask, mine=mine), 4)
    assert (result.reference_name, note in " ".join(result.notes)) == (reference, True)


def test_a_rule_that_remembers_on_self_is_refused():
    def turns(self, seen):
        self.turn = getattr(self, "turn", 0) + 1
        return np.arange(3) == self.turn % 3

    with pytest.raises(InputError, match="turns remembers things on self"):
        evaluate("turns", named(RootRate, turns=rule(turns)), 3)


def test_a_classic_rule_wastes_no_time_on_empty_queues():
    toy = named(Traffic)
    plain, ordered = (evaluate("max-rate", toy, 4, action=a) for a in ("shares", "priorities"))
    assert plain.objective == ordered.objective
    assert "until it had nothing left" in " ".join(plain.notes)


def test_a_measure_that_is_not_finite_is_not_lost_in_silence():
    toy = named(SingleCellTask, step=lambda s, state, frame: (1.0, state, {"delay": np.nan}))
    assert "The measure delay is left out" in " ".join(evaluate("pf", toy, 2).notes)


@pytest.mark.parametrize("action", ["user", "priorities"])
def test_the_scale_is_the_same_for_every_form_of_the_action(action):
    toy = named(Traffic)
    shares, other = (evaluate("equal", toy, 4, action=form) for form in ("shares", action))
    assert (other.per_episode, other.score) == (shares.per_episode, 0)


def test_a_rule_that_fills_in_order_earns_the_same_through_priorities(streaming):
    shares, ordered = (
        evaluate("emptiest", streaming, 2, frames=20, action=form).objective
        for form in ("shares", "priorities")
    )
    assert ordered == pytest.approx(shares, rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "policy"), [(RootRate, "pf"), (Traffic, "ts"), (Age, "pf"), (Age, "oldest-first")]
)
def test_regret_is_what_scoring_finds(kind, policy):
    toy = named(kind)
    env, scored = RegretWrapper(gym.make(toy)), evaluate(policy, toy, 8).per_episode
    rule, (observation, _) = make_policy(policy, env), env.reset(seed=Purpose.EVALUATION.seed(0))
    for _ in range(12):
        observation, *_, info = env.step(rule.predict(observation)[0])
    expected = 12 * (scored["reference"][0] - scored["objective"][0])
    assert info["episode_regret"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("hindsight", "cause"),
    [
        (lambda s, e, shares: (cp.square(shares), []), "not convex .* in its objective"),
        (lambda s, e, shares: (shares, [cp.square(shares) >= 0.1]), "in its constraint 0"),
        (lambda s, e, shares: (cp.Variable(), []), "unbounded"),
        (lambda s, e, shares: (shares, [shares >= 1]), "infeasible"),
        (lambda s, e, shares: (cp.Variable(boolean=True), []), "integer variables"),
        (lambda s, e, shares: None, "must return an expression"),
        (lambda s, e, shares: e["rate"], "hindsight failed in your own code"),
    ],
)
def test_a_problem_that_cannot_be_solved_is_refused_with_the_cause(hindsight, cause):
    with pytest.raises(InputError, match=cause):
        evaluate("equal", named(RootRate, hindsight=hindsight), 2)


def test_with_neither_an_oracle_nor_rules_the_best_classic_one_scores_one():
    assert evaluate("ts", named(SingleCellTask), 4).score == 1
