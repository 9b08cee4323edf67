"""The channel that ns-3 is given, and the tasks' keywords. None of this needs ns-3."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import j0

from taur_agents import load_pretrained
from taur_baselines import make_policy
from taur_baselines.adapters.player import player_for
from taur_baselines.scoring.provenance import Provenance
from taur_baselines.tasks import baselines_of
from taur_baselines.tasks.ns3.schedulers import NS3_SCHEDULERS
from taur_gym import InputError, Trace
from taur_gym.channels.multipath import DELAY_PROFILES
from taur_gym.ns3.channel import ClarkeChannel, TimedReplay
from taur_gym.tasks import make_task

TS = "Ns3TimeSharing-v0"


def drawn(profile, doppler_hz, users, ms):
    channel = ClarkeChannel(np.ones(users), doppler_hz, profile)
    return channel.episode(np.random.default_rng(0), None)(0, ms)


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def counting(frames, **fields):
    return Trace(np.arange(1.0, frames + 1)[:, None], ("a",), **fields)


@pytest.mark.parametrize("profile", ["flat", "eva", "independent"])
def test_gains_are_those_of_rayleigh_fading(profile):
    gains = drawn(profile, 60, 100, 600)[::10, :, -1]
    assert stats.kstest(gains.ravel(), "expon").statistic < 0.025


def test_gains_follow_clarkes_correlation_at_every_lag():
    gains = drawn("flat", 60, 100, 1000)
    for lag in (1, 3, 6, 10, 19):
        expected = j0(2 * np.pi * 60 * lag / 1000) ** 2
        assert correlation(gains[lag:], gains[:-lag]) == pytest.approx(expected, abs=0.04)


def test_subbands_correlate_as_the_delay_profile_implies():
    gains, (delays_ns, powers_db) = drawn("eva", 200, 50, 500), DELAY_PROFILES["eva"]
    powers = 10 ** (np.array(powers_db) / 10)
    for apart in (1, 3, 11):
        turns = np.exp(2j * np.pi * apart * 360e3 * 1e-9 * np.array(delays_ns))
        expected = abs(powers @ turns / powers.sum()) ** 2
        assert correlation(gains[..., 0], gains[..., apart]) == pytest.approx(expected, abs=0.03)


def test_the_channel_does_not_depend_on_how_it_is_cut_into_frames():
    sinr = ClarkeChannel(np.ones(2), 30, "etu").episode(np.random.default_rng(0), None)
    np.testing.assert_allclose(np.concatenate([sinr(-7, 13), sinr(6, 24)]), sinr(-7, 37))


@pytest.mark.parametrize(
    ("frame_seconds", "rows"),
    [
        (0.001, [0, 1, 2, 3, 4, 5, 6, 7]),
        (0.003, [0, 0, 0, 1, 1, 1, 2, 2]),
        (0.0005, [0, 2, 4, 6, 8, 10, 12, 14]),
        (None, [0, 0, 0, 0, 1, 1, 1, 1]),
    ],
)
def test_a_trace_plays_at_its_own_pace_and_only_within_its_window(frame_seconds, rows):
    timed = TimedReplay(counting(40, frame_seconds=frame_seconds), "all", frame_ms=4)
    played = timed.episode(np.random.default_rng(0), 5, frames=2)(-2, 11).ravel()
    np.testing.assert_allclose(played, 6 + np.array([0, 0, *rows, rows[-1]]))
    assert timed.window(2) == rows[-1] + 1


def test_an_episode_shrinks_to_fit_a_trace():
    trace = counting(105, frame_seconds=0.001)
    assert make_task(TS, {"trace": trace}).frames == 10
    assert make_task(TS, {"trace": trace, "trace_split": "test"}).frames == 3
    with pytest.raises(InputError, match="Set frames to 10 or less"):
        make_task(TS, {"trace": trace, "frames": 11})
    with pytest.raises(InputError, match="Use a longer trace"):
        make_task(TS, {"trace": trace, "frame_ms": 200})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"n_users": 101}, "users in ns-3"),
        ({"doppler_hz": -1}, "doppler_hz"),
        ({"frame_ms": 2.5}, "frame_ms"),
        ({"profile": "evb"}, "Did you mean 'eva'"),
        ({"scheduler": "ns3-pf"}, "Choose from: pf, rr, mt"),
        ({"pf_window_ms": 1}, "pf_window_ms"),
        ({"snr_gap_db": 3}, "not of Ns3TimeSharing-v0"),
        ({"trace": counting(9), "doppler_hz": 60}, "doppler_hz has no effect"),
        ({"trace": Trace(np.ones((9, 1, 5)), ("a",))}, "has 5 sub-bands"),
    ],
)
def test_a_bad_keyword_is_named(keywords, message):
    with pytest.raises(InputError, match=message):
        make_task(TS, keywords)


def test_a_note_names_the_mean_snrs_that_the_task_chose():
    trained = Provenance.of([make_task("TimeSharing-v0", {})])
    live = make_task("Ns3TimeSharing-v0", {"n_users": 3})
    assert "mean_snr_db=10.0 (here [0.0, 10.0, 20.0])" in trained.differences(live)


@pytest.mark.parametrize("name", ["Ns3TimeSharing-v0", "Ns3Ofdma-v0"])
def test_the_shipped_agent_is_let_in_though_it_trained_with_the_context(name):
    task = make_task(name, {})
    agent = player_for(task, load_pretrained(name), "agent").policy
    action, _ = agent.predict(np.ones(task.layout.observation_space.shape))
    assert action in task.layout.actions.space


@pytest.mark.parametrize("name", ["Ns3TimeSharing-v0", "Ns3Ofdma-v0"])
@pytest.mark.parametrize(
    "keywords",
    [{}, {"shadowing_db": 4}, {"mean_snr_db": [-60, 60]}, {"trace": "sample"}, {"context": True}],
)
def test_every_rule_of_the_model_acts_on_the_reports(name, keywords):
    task = make_task(name, keywords)
    seen = np.ones((2, *task.layout.observation_space.shape), np.float32)
    for rule in set(baselines_of(task).playable()) - set(NS3_SCHEDULERS):
        actions, _ = make_policy(rule, task).predict(seen)
        assert actions[0] in task.layout.actions.space, rule
