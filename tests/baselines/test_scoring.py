import json
from functools import cache

import numpy as np
import pytest
from stable_baselines3 import PPO

from taur_agents import make_vec_env
from taur_baselines import RegretWrapper, Result, evaluate, make_policy, solve_ts
from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.scoring.statistics import paired_score
from taur_gym import InputError, LogUtility
from taur_gym.tasks import make_task
from tests.support import OnOff, episode, make, random_trace, trace_of


@cache
def evaluator(task):
    return Evaluator(make_task(f"{task}-v0", {}))


@cache
def scored(task, policy):
    return evaluator(task).score(policy, policy)


# From an independent implementation, by Monte Carlo.
@pytest.mark.parametrize(
    ("task", "equal", "reference", "kind", "oracle", "least", "rival", "rivals"),
    [
        ("TimeSharing", 6.427, 7.003, "optimum", "ts", 1 - 1e-5, "max-rate", 3.141),
        ("PowerControl", 0.184, 0.344, "bound", "jtpc", 0.97, "equal", 0.184),
        ("Quantized", 6.427, 6.889, "optimum", "qtsl", 1, "equal", 6.427),
        ("MaxMin", 0.201, 0.596, "bound", "tumm", 0.97, "ts", 0.04),
        ("DelayedFeedback", 6.42, 6.55, "optimum", "bayes", 1, "ts", 6.40),
        ("Queued", 5.75, 6.48, "bound", "paced", 0.5, "myopic", 4.56),
    ],
)
@pytest.mark.slow
def test_the_defaults_give_the_known_values(
    task, equal, reference, kind, oracle, least, rival, rivals
):
    best, other = scored(task, oracle), scored(task, rival)
    close = {"rel": 0.02 if task == "Queued" else 0.007, "abs": 0.002}
    assert (best.equal, best.reference, other.objective) == pytest.approx(
        (equal, reference, rivals), **close
    )
    assert best.reference_kind == kind
    assert least <= best.score <= 1
    assert best.lead_over(other)[1][0] > 0
    assert scored(task, "equal").score == 0


@pytest.mark.parametrize(
    ("keywords", "value"), [({"bits": 1}, 6.54), ({"bits": 3}, 6.90), ({"slots": 4}, 6.35)]
)
def test_other_quantizations_give_the_known_values(keywords, value):
    assert evaluate("equal", "Quantized-v0", **keywords).reference == pytest.approx(
        value, rel=0.007
    )


def test_every_field_agrees_with_episodes_played_by_hand():
    def act(observation):
        return 2 * observation[1::3] - 1

    keywords = {"n_users": 3, "frames": 30, "load": 0.5}
    result = evaluate(act, "taur_gym/Queued-v0", episodes=5, seed=7, **keywords)
    seeds = [Purpose.EVALUATION.seed(7, index) for index in range(5)]
    env = make("Queued", **keywords)
    infos = [episode(env, act, seed)[2] for seed in seeds]
    equal = np.mean([episode(env, lambda _: np.zeros(3), seed)[1] for seed in seeds])
    keys = ("rates", "utilities", "dropped", "arrivals", "backlog")
    rates, utilities, dropped, arrivals, backlog = (np.array([i[k] for i in infos]) for k in keys)
    means, earned = rates.mean(axis=1), utilities.sum(axis=2).mean()
    expected = {
        "objective": earned,
        "equal": equal,
        "score": (earned - equal) / (result.reference - equal),
        "ratio": earned / result.reference,
        "mean_rate": rates.mean(),
        "rate_oscillation": rates.std(axis=1).mean(),
        "worst_utility": utilities.mean(axis=1).min(axis=1).mean(),
        "jain_index": np.mean(means.sum(1) ** 2 / (3 * (means**2).sum(1))),
        "dropped_share": dropped.sum() / arrivals.sum(),
        "mean_delay": backlog.sum() / (arrivals - dropped).sum(),
    }
    assert {key: getattr(result, key) for key in expected} == pytest.approx(expected)
    assert Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result


def test_results_do_not_depend_on_how_episodes_are_batched():
    policy = make_policy("ts", make("TimeSharing"))
    one_by_one = evaluate(lambda o: policy.predict(o)[0], "TimeSharing-v0", 300, frames=2)
    assert evaluate("ts", "TimeSharing-v0", 300, frames=2).per_episode == one_by_one.per_episode


@pytest.mark.parametrize("episodes", [8, 32])
def test_the_interval_covers_the_true_score_about_95_times_in_100(episodes):
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        room = rng.normal(1, 0.2, episodes)
        low, high = paired_score(0.6 * room + rng.normal(0, 0.1, episodes), room, 0).interval
        covered.append(low <= 0.6 <= high)
    assert 0.92 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        ("TimeSharing-v0", {"n_users": 1}),
        ("TimeSharing-v0", {"trace": trace_of(np.zeros((100, 2)))}),
        ("TimeSharing-v0", {"trace": trace_of(np.full((100, 3), 7.0))}),
        ("DelayedFeedback-v0", {"correlation": 0}),
        ("Queued-v0", {"load": 0}),
        ("MaxMin-v0", {"n_users": 1}),
    ],
)
def test_no_room_above_equal_shares_means_no_score_and_says_so(env_id, keywords):
    result = evaluate("random", env_id, 6, frames=10, **keywords)
    assert (result.score, result.score_ci) == (None, None)
    assert any(note.startswith("No score") for note in result.notes)


@pytest.mark.parametrize(
    ("env_id", "oracle", "keywords"),
    [
        ("Quantized-v0", "qtsl", {"correlation": 0.9}),
        ("Quantized-v0", "qtsl", {"fading": OnOff(), "bits": 1}),
        ("Quantized-v0", "qtsl", {"trace": random_trace()}),
        ("DelayedFeedback-v0", "bayes", {"fading": "rician"}),
        ("DelayedFeedback-v0", "bayes", {"trace": random_trace()}),
    ],
)
def test_broken_assumptions_get_a_labelled_bound(env_id, oracle, keywords):
    result = evaluate(oracle, env_id, 4, frames=20, **keywords)
    assert result.reference_kind == "bound"
    assert "perfect feedback" in result.reference_name
    assert (
        np.subtract(result.per_episode["reference"], result.per_episode["objective"]) > -1e-9
    ).all()


def test_seeds_of_different_purposes_never_meet():
    seeds = [p.seed(s, i) for p in Purpose for s in (0, 1, 2**32 - 1) for i in (0, 1, 2**60)]
    assert len(set(seeds)) == len(seeds)
    assert min(seeds) > 2**64


def test_windows_of_a_trace_do_not_overlap_and_too_few_get_no_interval():
    trace = random_trace(1000)
    settings = make_task("DelayedFeedback-v0", {"trace": trace, "frames": 40, "delay": 5})
    for count in (3, 21, 32):
        starts = Episodes.plan(settings, count, 0).starts
        assert len(starts) == min(count, 22)
        assert np.diff(starts).min() >= 45
    result = evaluate("ts", "TimeSharing-v0", trace=trace, trace_split="test", frames=100)
    assert (result.episodes, result.score_ci) == (3, None)
    assert "last 30%" in result.notes[0]
    assert "Too few" in result.notes[1]
    best = solve_ts(np.log2(1 + trace.snr[700:] / 10**0.82), LogUtility(0.1))
    assert result.reference == pytest.approx(best.value)


def test_a_model_on_the_training_part_is_scored_on_the_rest():
    trace = random_trace()
    model = PPO("MlpPolicy", make_vec_env("TimeSharing-v0", trace=trace, trace_split="train"))
    assert evaluate(model, "TimeSharing-v0", trace=trace).settings["trace_split"] == "test"
    with pytest.raises(InputError, match="settings that it was trained with"):
        evaluate(model, "TimeSharing-v0")


@pytest.mark.parametrize(
    ("policy", "keywords", "cause"),
    [
        (3, {}, "A policy is a name"),
        (lambda o: o * np.nan, {}, "NaN"),
        (lambda o: o[:3], {}, r"shape \(3,\), but must have shape \(8,\)"),
        ("ts", {"episodes": 0}, "episodes"),
        ("ts", {"seed": -1}, "seed"),
        ("ts", {"frames": 10**8}, "too large to score"),
    ],
)
def test_misuse_is_named(policy, keywords, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(policy, "TimeSharing-v0", **keywords)


@pytest.mark.parametrize(
    "task", ["TimeSharing", "PowerControl", "Quantized", "MaxMin", "DelayedFeedback", "Queued"]
)
def test_regret_adds_up_to_the_distance_from_the_reference(task):
    env = RegretWrapper(make(task, frames=15))
    env.reset(seed=Purpose.EVALUATION.seed(0))
    infos = [env.step(np.zeros(env.action_space.shape))[4] for _ in range(15)]
    result = evaluate("equal", f"{task}-v0", 1, frames=15)
    expected = 15 * (result.reference - result.equal) * (8 if task == "MaxMin" else 1)
    assert infos[-1]["episode_regret"] == pytest.approx(expected, rel=1e-6)
    if result.reference_kind == "optimum":
        assert sum(info["regret"] for info in infos) == pytest.approx(expected, rel=1e-6)


def test_no_action_earns_more_than_ts_in_any_frame():
    env = RegretWrapper(make("TimeSharing", frames=200, mean_snr_db=[0, 5, 10, 30]))
    oracle, rng = make_policy("ts", env), np.random.default_rng(0)
    for spread in (0, 1e-3, 1):
        observation, regrets = env.reset(seed=0)[0], []
        for _ in range(200):
            action = oracle.predict(observation)[0] + rng.normal(0, spread, 4)
            observation, _, _, _, info = env.step(action)
            regrets.append(info["regret"])
        assert min(regrets) > -1e-12
        assert (max(regrets) < 1e-9) == (spread == 0)
