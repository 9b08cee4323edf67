"""Averaged rates, picks and the linear utility in ns-3."""

import numpy as np
import pytest
from scipy.signal import lfilter

from taur_agents import load_pretrained, train
from taur_baselines import RegretWrapper, evaluate, make_policy
from taur_baselines.tasks.ns3.damped import model_of
from taur_gym import InputError
from taur_gym.ns3.messages import BLOCK_RATE
from taur_gym.tasks import make_task
from tests.support import episode, feature, make, trace_of

both = pytest.mark.parametrize("task", ["Ns3TimeSharing", "Ns3Ofdma"])
FAST = {"frame_ms": 1, "rate_window": 10}


def live(test):
    return pytest.mark.ns3(pytest.mark.usefixtures("ns3")(test))


def averages(env, observations):
    return feature(env, observations, "sqrt_average_rate") ** 2


@both
@pytest.mark.parametrize("action", ["shares", "user"])
def test_spaces_are_those_of_the_model_task(task, action):
    keywords = {"n_users": 3, "rate_window": 20, "context": True, "action": action}
    cell, model = make(task, **keywords), make(task.removeprefix("Ns3"), **keywords)
    assert cell.features == model.features
    assert cell.observation_space == model.observation_space
    assert cell.action_space == model.action_space


@pytest.mark.parametrize("keywords", [{"rate_window": 0}, {"action": "priorities"}])
def test_bad_keywords_are_named(keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        make("Ns3Ofdma", **keywords)


@pytest.mark.parametrize("doppler_hz", [0, 10, 500])
def test_rules_are_tuned_in_a_model_whose_fades_last_as_long(doppler_hz):
    task = make_task("Ns3Ofdma-v0", FAST | {"doppler_hz": doppler_hz, "concavity": [1, 2]})
    model = model_of(task)
    assert (model.name, model.n_users, model.rate_window) == ("Ofdma-v0", 2, 10)
    ms = next((ms for ms in range(99) if task.channel.gain_correlation(ms) < 1 / np.e), 99)
    correlation = model.channel.frame_correlation
    if doppler_hz:
        assert correlation**ms < 1 / np.e < correlation ** (ms - 1)
    else:
        assert correlation > 0.999


@pytest.mark.parametrize("shape", [(50, 2), (50, 2, 12)])
def test_on_a_trace_the_average_starts_at_an_equal_share_of_it(shape):
    snr = np.full(shape, 1e3)
    snr[:25, 1] = 1e-3
    task = make_task("Ns3Ofdma-v0", FAST | {"trace": trace_of(snr)})
    np.testing.assert_allclose(task.equal_rates, BLOCK_RATE[15] / np.array([2, 4]))


@live
@both
def test_the_reward_is_of_the_average_of_what_was_delivered(task):
    env, zeros = make(task, frames=150, **FAST), np.zeros(make(task).action_space.shape)
    _, rewards, info = episode(env, lambda _: zeros)
    plain = episode(make(task, frames=150, frame_ms=1), lambda _: zeros)[2]
    np.testing.assert_array_equal(info["rates"], plain["rates"])
    start = 0.9 * env.task.equal_rates[None]
    expected, _ = lfilter([0.1], [1, -0.9], info["rates"], axis=0, zi=start)
    np.testing.assert_allclose(info["average_rates"], expected)
    np.testing.assert_allclose(rewards, np.log1p(expected / 0.1).sum(axis=1))
    np.testing.assert_array_equal(episode(env, lambda _: zeros)[1], rewards)
    assert env.reset()[1].keys() == info.keys()


@live
def test_the_observed_average_counts_a_grant_at_once_and_the_reward_when_it_arrives():
    env = make("Ns3TimeSharing", trace=trace_of(np.full((200, 2), 1e3)), action="user", **FAST)
    picks = iter([0] * 150 + [1] + [0] * 49)
    observations, _, info = episode(env, lambda _: next(picks))
    seen, judged = averages(env, observations)[1:, 1], info["average_rates"][:, 1]
    np.testing.assert_allclose(seen[149:151], [0, BLOCK_RATE[15] / 10], atol=1e-5)
    np.testing.assert_allclose(judged[151:153], [0, BLOCK_RATE[15] / 10], atol=1e-5)


@live
def test_a_block_counts_once_however_often_it_is_sent():
    env = make("Ns3TimeSharing", mean_snr_db=[20, 20], doppler_hz=40, frames=50, rate_window=2)
    observations, _, info = episode(env, lambda _: np.zeros(2))
    assert info["failed_transmissions"].sum() > 0.1 * info["transmissions"].sum()
    seen, judged = averages(env, observations)[1:], info["average_rates"]
    np.testing.assert_allclose(seen.mean(axis=0), judged.mean(axis=0), rtol=0.03)


@live
def test_a_capacity_is_what_a_grant_adds_to_the_average():
    rising = trace_of(10 ** np.linspace(-0.8, 2.4, 320)[:, None])
    env = make("Ns3Ofdma", trace=rising, frames=320, **FAST)
    observations, _, info = episode(env, lambda _: np.zeros(12))
    seen = averages(env, observations)[:, 0]
    sent, capacity = 10 * seen[1:] - 9 * seen[:-1], info["capacity"][:, 0, 0]
    is_new = sent > 0.01
    assert set(info["cqi"][is_new, 0, 0]) == set(range(1, 16))
    np.testing.assert_allclose(sent[is_new], capacity[is_new], atol=1e-4)


@live
def test_matched_pf_has_the_window_of_the_reward():
    def grants(**keywords):
        env = make("Ns3TimeSharing", frames=40, frame_ms=2, rate_window=7, **keywords)
        return episode(env)[2]["granted"]

    matched = grants(scheduler="pf-matched")
    np.testing.assert_array_equal(matched, grants(scheduler="pf", pf_window_ms=14))
    assert not np.array_equal(matched, grants(scheduler="pf", pf_window_ms=2))


@live
def test_each_subband_goes_to_the_user_who_was_picked():
    env, picks = (
        make("Ns3Ofdma", trace=trace_of(np.full((5, 3), 1e3)), action="user"),
        [2, 0, 0] * 4,
    )
    granted = episode(env, lambda _: picks)[2]["granted"]
    np.testing.assert_array_equal(granted[-1], np.arange(3)[:, None] == picks)


@live
def test_score_1_is_the_best_rule_and_a_pick_is_told_what_picks_reach():
    keywords = FAST | {"n_users": 3, "frames": 200, "action": "user"}
    result = evaluate("ns3-pf-matched", "Ns3TimeSharing-v0", 2, **keywords)
    assert (result.reference_name, result.reference_kind) == ("damped", "rule")
    assert result.score < 1
    assert any("action=user the best built-in rule, damped" in note for note in result.notes)
    with pytest.raises(InputError, match="no optimum is known"):
        RegretWrapper(make("Ns3TimeSharing", **keywords))


@live
@both
def test_the_linear_utility_is_throughput(task):
    env = make(task, utility="linear", frames=20)
    best, equal = (
        episode(env, lambda seen, name=name: make_policy(name, env).predict(seen)[0])
        for name in ("max-rate", "equal")
    )
    np.testing.assert_allclose(best[1], best[2]["throughput_mbps"].sum(axis=1) / 4.32)
    assert best[1].sum() > equal[1].sum()
    score = evaluate("max-rate", f"{task}-v0", 1, utility="linear", frames=20).score
    assert score == pytest.approx(1, abs=0.1)


@live
@pytest.mark.parametrize(
    ("task", "setting"), [("Ns3TimeSharing", "rate_window=5"), ("Ns3Ofdma", "utility=linear")]
)
def test_taur_check_passes(task, setting, taur):
    settings = f"--set frames=20 --set n_users=2 --set action=user --set {setting}"
    status, _, errors = taur(f"check {task}-v0 {settings} --episodes 2")
    assert status == 0, errors


@live
@both
def test_the_shipped_agent_for_windows_leads_ns3s_own_pf(task):
    keywords = FAST | {"frames": 400}
    agent, env = load_pretrained(f"{task}-v0", **keywords), make(task, **keywords)
    ours = episode(env, lambda seen: agent.predict(seen)[0])[1]
    assert ours.mean() > episode(make(task, scheduler="pf", **keywords))[1].mean()


@live
def test_an_agent_trains_there_and_plays_in_the_model():
    keywords = FAST | {"n_users": 2, "frames": 16}
    agent = train("Ns3TimeSharing-v0", steps=1, hyperparameters={"n_envs": 4}, **keywords)
    assert evaluate(agent, "TimeSharing-v0", 1, rate_window=10, frames=20).objective > 0
