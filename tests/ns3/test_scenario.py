"""What happens in the cell, checked against ns-3's own records."""

import shlex

import numpy as np
import pytest

from taur_gym import Trace
from taur_gym.ns3.messages import EFFICIENCY, LEAD_IN_MS
from tests.support import episode, make, trace_of

pytestmark = [pytest.mark.ns3, pytest.mark.usefixtures("ns3")]


def steady(*decibels, frames=60):
    return trace_of(np.tile(10 ** (np.array(decibels) / 10), (frames, 1)))


def fixed(env, shares):
    return lambda _: env.action_for(shares)


@pytest.mark.parametrize("scheduler", [None, "pf"])
def test_the_info_agrees_with_ns3s_own_statistics(scheduler, wrapped, tmp_path):
    stats = "--ns3::RadioBearerStatsCalculator"
    wrapped(
        f'cd {shlex.quote(str(tmp_path))}; exec "$ns3" "$@" --statistics=1 '
        f"{stats}::StartTime={LEAD_IN_MS}ms {stats}::EpochDuration=10ms"
    )
    env = make("Ns3TimeSharing", frames=150, doppler_hz=40, scheduler=scheduler)
    info = {name: values[:50] for name, values in episode(env)[2].items()}

    def by_frame_and_user(file, user_column, value, per_second=1):
        """Only early frames: a killed simulator has not written its last lines."""
        table = np.loadtxt((tmp_path / file).read_text().splitlines()[1:-1])
        frames = np.floor((table[:, 0] / per_second - LEAD_IN_MS / 1000) * 100 + 1e-6).astype(int)
        kept, totals = (frames >= 0) & (frames < 50), np.zeros((50, 6))
        users = table[kept, user_column].astype(int) - 1
        np.add.at(totals, (frames[kept], users), value(table[kept]))
        return totals

    received = by_frame_and_user("DlRlcStats.txt", 3, lambda rows: rows[:, 9])
    assert received.sum() > 100_000
    np.testing.assert_allclose(info["throughput_mbps"], received * 8 / 0.01 / 1e6)
    np.testing.assert_allclose(info["rates"], received * 8 / 0.01 / 4.32e6)
    failed = by_frame_and_user("DlRxPhyStats.txt", 2, lambda rows: 1 - rows[:, 10], 1000)
    assert failed.sum() > 20
    np.testing.assert_array_equal(info["failed_transmissions"], failed)
    sinr = by_frame_and_user("DlRsrpSinrStats.txt", 2, lambda rows: rows[:, 5] / 10)
    np.testing.assert_allclose(info["snr"], sinr, rtol=1e-4)


def test_grants_and_deliveries_follow_the_shares_frame_by_frame():
    env = make("Ns3TimeSharing", trace=steady(15, 15, 15, 15, 15))
    info = episode(env)[2]
    error = info["granted"][2:] - info["shares"][2:]  # the lead-in's retransmissions come first
    assert np.abs(error).max() < 3 / 120  # a frame has 120 grants to give
    np.testing.assert_allclose(info["granted"].sum(axis=1), 1)

    shares = np.array([0.6, 0.3, 0.096, 0.004, 0])
    info = episode(env, fixed(env, shares))[2]
    np.testing.assert_allclose(info["granted"][5:].mean(axis=0), shares, atol=0.001)
    rates = info["rates"][5:].mean(axis=0)
    np.testing.assert_allclose(rates / rates.sum(), shares, atol=0.01)
    assert rates[-1] == 0


def test_retransmissions_count_against_a_users_share():
    env = make("Ns3TimeSharing", mean_snr_db=[14, 18, 40], doppler_hz=60, frames=100)
    info = episode(env, fixed(env, [0.2, 0.3, 0.5]))[2]
    assert info["failed_transmissions"][:, 0].sum() > 0.2 * info["transmissions"][:, 0].sum()
    np.testing.assert_allclose(info["granted"].mean(axis=0), [0.2, 0.3, 0.5], atol=0.015)
    assert info["granted"].sum(axis=1).mean() > 0.98


def test_each_subband_goes_to_those_who_asked_for_it():
    env = make("Ns3Ofdma", trace=steady(15, 15, 15))
    shares = np.random.default_rng(0).dirichlet(np.ones(3), 12).T * (
        np.arange(12) % 4 != [[0], [1], [2]]
    )
    info = episode(env, fixed(env, shares))[2]
    granted = info["granted"][5:].mean(axis=0)
    np.testing.assert_allclose(granted, shares / shares.sum(axis=0), atol=0.01)
    assert not granted[shares == 0].any()


def test_the_share_of_a_user_out_of_range_goes_to_the_others_who_asked():
    env = make("Ns3TimeSharing", trace=steady(-200, 15, 15, 15))
    info = episode(env, fixed(env, [0.6, 0.3, 0.1, 0]))[2]
    np.testing.assert_allclose(info["granted"][5:].mean(axis=0), [0, 0.75, 0.25, 0], atol=0.002)


@pytest.mark.parametrize("task", ["Ns3TimeSharing", "Ns3Ofdma"])
def test_a_cqi_trace_is_reported_back_as_it_was(task):
    snr = np.tile(2**EFFICIENCY - 1, (3, 1))
    env = make(task, trace=Trace(snr, tuple(map(str, range(16))), includes_gap=True))
    observations, _, info = episode(env)
    assert (info["cqi"].swapaxes(1, -1) == np.arange(16)).all()
    capacity = observations[0].reshape(16, -1) ** 2
    np.testing.assert_allclose(capacity[:, -1], EFFICIENCY, rtol=1e-6)


def test_each_subband_has_its_own_channel_and_report():
    snr = np.where(np.arange(12) == [[3], [11]], 1000.0, 0.01)
    env = make("Ns3Ofdma", trace=trace_of(np.tile(snr, (5, 1, 1))))
    info = episode(env, lambda _: np.zeros(24))[2]
    np.testing.assert_array_equal(info["cqi"][-1], np.where(snr > 1, 15, 0))
    np.testing.assert_array_equal(info["granted"][-1], snr > 1)
    assert info["rates"][-1].min() > 0.25


def test_a_report_is_5_or_6_ms_old_and_data_arrives_in_the_third_ms():
    ages = set()
    for step_at in (20, 21):
        snr = np.where(np.arange(40) < step_at, 10.0, 1000.0)[:, None]
        cqi = episode(make("Ns3TimeSharing", trace=trace_of(snr), frame_ms=1))[2]["cqi"][:, 0]
        ages.add(int(np.argmax(cqi == 15)) - step_at)
    assert ages == {5, 6}

    env = make("Ns3TimeSharing", trace=steady(30, 30), frame_ms=1)
    turns = iter([[1, 0]] * 30 + [[0, 1]] * 30)
    rates = episode(env, lambda _: env.action_for(next(turns)))[2]["rates"]
    assert np.flatnonzero(rates[10:, 1])[0] + 10 == 32


def test_ns3s_schedulers_behave_as_their_names_say():
    granted = {}
    for name in ("pf", "rr", "mt"):
        info = episode(make("Ns3TimeSharing", trace=steady(5, 12, 25), scheduler=name))[2]
        np.testing.assert_array_equal(info["shares"], info["granted"])
        granted[name] = info["granted"]
    np.testing.assert_allclose(granted["rr"], 1 / 3)
    np.testing.assert_array_equal(granted["mt"].mean(axis=0), [0, 0, 1])
    np.testing.assert_allclose(granted["pf"].mean(axis=0), 1 / 3, atol=0.02)
    assert granted["pf"].max() > 0.35  # whole TTIs, where round robin splits each


def grants(task="Ns3TimeSharing", **keywords):
    return episode(make(task, **{"frames": 12, "doppler_hz": 30} | keywords))[2]["granted"]


@pytest.mark.parametrize("task", ["Ns3TimeSharing", "Ns3Ofdma"])
def test_matched_pf_is_ns3s_own_with_the_frame_for_its_window(task):
    stock = grants(task, scheduler="pf", frame_ms=25)
    matched = grants(task, scheduler="pf-matched", frame_ms=25)
    assert not np.array_equal(matched, stock)
    for window, expected in ((99, stock), (25, matched)):
        found = grants(task, scheduler="pf", frame_ms=25, pf_window_ms=window)
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("scheduler", [None, "pf-matched", "rr"])
def test_pf_window_ms_is_for_ns3_pf_alone(scheduler):
    found = grants(scheduler=scheduler, pf_window_ms=3)
    np.testing.assert_array_equal(found, grants(scheduler=scheduler))


def test_matched_pf_starves_nobody_in_frames_of_one_millisecond():
    granted = grants(scheduler="pf-matched", frame_ms=1, frames=120, mean_snr_db=30)
    np.testing.assert_allclose(granted.mean(axis=0), 1 / 6, atol=0.03)


@pytest.mark.parametrize(
    ("users", "used"), [(5, 10 / 12), (6, 1), (7, 7 / 12), (8, 8 / 12), (13, 1)]
)
def test_round_robin_leaves_idle_the_subbands_that_do_not_divide(users, used):
    env = make("Ns3TimeSharing", trace=steady(*[30] * users, frames=5), scheduler="rr")
    np.testing.assert_allclose(episode(env)[2]["granted"].sum(axis=1), used)


def test_the_most_users_all_attach_and_are_served():
    for seed in range(3):
        env = make("Ns3TimeSharing", n_users=100, mean_snr_db=30, doppler_hz=20, frames=10)
        assert episode(env, lambda _: np.zeros(100), seed)[2]["rates"].any(axis=0).all()
