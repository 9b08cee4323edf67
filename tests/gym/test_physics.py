"""Each task's dynamics, against the formulas written out anew."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

import taur_gym
from tests.support import IDS, Sqrt, episode, feature, make, random_trace, trace_of

GAP = 10**0.82
TOTALS = [4288.30274, 941.96639, 5751.31382, 13304.77625, 4447.27133, 5383.50574]
SEEDS = st.integers(0, 2**32)


@pytest.mark.parametrize(
    ("keywords", "utility"),
    [
        ({}, lambda r: np.log(1 + r / 0.1)),
        ({"concavity": [0.1, 1, 10]}, lambda r: np.log(1 + r / [0.1, 1, 10])),
        ({"utility": "exponential", "concavity": 2}, lambda r: 1 - np.exp(-r / 2)),
        ({"utility": "alpha-fair"}, lambda r: r / (r + 0.1)),
        ({"utility": "alpha-fair", "alpha": 1}, lambda r: np.log(1 + r / 0.1)),
        ({"utility": Sqrt()}, np.sqrt),
        ({"utility": "tests.support:Sqrt"}, np.sqrt),
    ],
)
def test_the_reward_is_the_summed_utility_of_the_observed_frame(keywords, utility):
    env = make("TimeSharing", n_users=3, frames=300, **keywords)
    observations, rewards, info = episode(env, lambda _: [-3, 0, 5])
    capacity = np.log2(1 + info["snr"])
    assert feature(env, observations[:-1], "sqrt_capacity") ** 2 == pytest.approx(
        capacity, rel=1e-6
    )
    assert info["rates"] == pytest.approx(capacity * [0, 1 / 3, 2 / 3], rel=1e-9)
    assert rewards == pytest.approx(utility(info["rates"]).sum(axis=1))
    assert ("log_concavity" in env.features) == isinstance(keywords.get("concavity"), list)


def test_all_minus_one_means_equal_shares():
    _, _, info = episode(make("TimeSharing", frames=1), lambda _: -np.ones(8))
    assert (info["shares"] == 1 / 8).all()


@pytest.mark.parametrize("env_id", IDS)
def test_channel_and_arrivals_do_not_depend_on_actions(env_id):
    env = make(env_id[9:-3], frames=300, shadowing_db=2)
    random, idle = episode(env)[2], episode(env, lambda _: np.zeros(env.action_space.shape))[2]
    assert (random["snr"] == idle["snr"]).all()
    assert np.array_equal(random.get("arrivals"), idle.get("arrivals"))
    assert (random["snr"] != episode(env, seed=1)[2]["snr"]).all()


@examples(max_examples=30)
@given(SEEDS, st.sampled_from(["uplink", "downlink"]), st.integers(1, 5), st.floats(-1, 2))
def test_no_actions_overspend_energy(seed, link, users, greed):
    env, rng = (
        make("PowerControl", link=link, n_users=users, frames=20),
        np.random.default_rng(seed),
    )
    actions = rng.uniform(-1, 1, (20, 2, users)) + np.array([[0], [greed]])
    supply = iter(actions.reshape(20, -1))
    observations, _, info = episode(env, lambda _: next(supply), seed)
    spent = np.cumsum(info["shares"] * info["power"], axis=0) * users / 20
    if link == "downlink":
        spent = spent.mean(axis=1, keepdims=True)
    assert spent.max() <= 1 + 1e-12
    left = feature(env, observations[1:], "energy_left")
    assert np.abs(left - (1 - spent)).max() < 1e-6
    asked = (1 + actions[:, 1].clip(-1, 1)) ** 4
    assert info["power"][left > 0] == pytest.approx(asked[left > 0])
    assert info["rates"] == pytest.approx(info["shares"] * np.log2(1 + info["power"] * info["snr"]))


@pytest.mark.parametrize(
    ("shares", "slots", "counts"),
    [([0.5, 0.3, 0.2], 4, [2, 1, 1]), ([1, 1, 1], 4, [2, 1, 1]), ([0.1, 0.44, 0.46], 1, [0, 0, 1])],
)
@pytest.mark.parametrize("action", ["shares", "slots"])
def test_shares_are_rounded_by_largest_remainder(shares, slots, counts, action):
    env = make("Quantized", n_users=3, slots=slots, frames=1, action=action)
    assert env.action_for(shares) in env.action_space
    assert (episode(env, lambda _: env.action_for(shares))[2]["shares"] * slots == counts).all()


@examples(max_examples=12)
@given(
    SEEDS,
    st.integers(1, 3),
    st.sampled_from(
        [{}, {"fading": "rician"}, {"fading": "nakagami"}, {"trace": random_trace(2000)}]
    ),
)
def test_a_quantized_observation_is_an_equally_likely_region_and_no_more(seed, bits, channel):
    env = make("Quantized", bits=bits, n_users=3, frames=2000, **channel)
    observations, _, info = episode(env, lambda _: np.zeros(3), seed)
    for user in range(3):
        seen = observations[:-1].reshape(2000, 3, -1)[:, user]
        kinds, region, counts = np.unique(seen, axis=0, return_inverse=True, return_counts=True)
        assert len(kinds) == 2**bits
        assert counts / 2000 == pytest.approx(2.0**-bits, abs=0.04)
        assert (np.diff(region[np.argsort(info["snr"][:, user])]) >= 0).all()


def test_max_min_pays_for_the_worst_user():
    env = make("MaxMin", frames=50)
    observations, rewards, info = episode(env)
    totals = info["utilities"].cumsum(axis=0)
    assert rewards.cumsum() == pytest.approx(8 * totals.min(axis=1))
    leads = np.expm1(feature(env, observations[1:], "log_lead"))
    assert leads == pytest.approx(totals - totals.min(axis=1, keepdims=True), rel=1e-5, abs=1e-9)
    assert feature(env, observations, "mean_snr")[0] * 20 + 8.2 == pytest.approx(
        np.linspace(0, 20, 8), abs=1e-5
    )
    assert episode(make("MaxMin", frames=50, reward="sum"))[1] == pytest.approx(
        info["utilities"].sum(1)
    )


@pytest.mark.parametrize("delay", [0, 1, 3, 300])
def test_delayed_feedback_reports_an_old_frame(delay):
    env = make("DelayedFeedback", delay=delay, frames=600)
    observations, _, info = episode(env)
    reported = feature(env, observations[:-1], "sqrt_capacity") ** 2
    assert reported[delay:] == pytest.approx(np.log2(1 + info["snr"][: 600 - delay]), rel=1e-6)


@examples(max_examples=20)
@given(SEEDS, st.integers(1, 4), st.integers(1, 20))
def test_a_delayed_observation_never_depends_on_a_newer_frame(seed, delay, changed):
    snr = random_trace(30, seed=seed).snr
    other = np.vstack([snr[:changed], 5 * snr[changed:]])
    first, second = (
        episode(make("DelayedFeedback", trace=trace_of(one), delay=delay), start=0)[0]
        for one in (snr, other)
    )
    # Observation t is acted on in the trace's frame t + delay, and may show frames up to t.
    assert (first[:changed] == second[:changed]).all()
    assert (first[changed] != second[changed]).any()


@examples(max_examples=25)
@given(SEEDS, st.floats(0, 2), st.floats(0.1, 3), st.floats(0.5, 8))
def test_queues_conserve_data(seed, load, packet, buffer):
    env = make("Queued", n_users=3, frames=40, load=load, packet=packet, buffer=buffer)
    observations, _, info = episode(env, seed=seed)
    gone = (info["rates"] + info["dropped"]).cumsum(axis=0)
    assert info["arrivals"].cumsum(axis=0) == pytest.approx(gone + info["backlog"])
    before = np.vstack([np.zeros(3), info["backlog"][:-1]])
    waiting = np.minimum(before + info["arrivals"], buffer)
    assert feature(env, observations[:-1], "backlog") * buffer == pytest.approx(waiting, rel=1e-6)
    assert info["rates"] == pytest.approx(
        np.minimum(info["shares"] * np.log2(1 + info["snr"]), waiting)
    )


def test_arrivals_are_poisson_packets():
    arrivals = episode(make("Queued", load=[0.2, 1], packet=0.5, frames=5000))[2]["arrivals"]
    assert arrivals.mean(axis=0) == pytest.approx([0.2, 1], rel=0.07)
    assert arrivals.var(axis=0) == pytest.approx([0.1, 0.5], rel=0.1)


@pytest.mark.parametrize(
    ("split", "first", "last"), [("all", 0, 99), ("train", 0, 69), ("test", 70, 99)]
)
def test_windows_cover_their_part_of_a_trace_and_never_leave_it(split, first, last):
    trace = trace_of(GAP * (2.0 ** (np.arange(100)[:, None] / 10) - 1))  # capacity: frame / 10
    env = make("TimeSharing", trace=trace, trace_split=split, frames=25)
    seen = np.array([np.rint(10 * episode(env, seed=seed)[0][:, 0] ** 2) for seed in range(200)])
    assert (seen.min(), seen.max()) == (first, last)
    assert (np.diff(seen[:, :-1]) == 1).all()


def test_no_gap_applies_to_cqi():
    env = make("TimeSharing", trace=taur_gym.read_trace(np.full((5, 1), 15), unit="cqi"))
    assert episode(env)[2]["rates"] == pytest.approx(np.full((5, 1), 5.5547))


@pytest.mark.parametrize(("env_id", "total"), list(zip(IDS, TOTALS, strict=True)))
def test_a_versioned_id_keeps_its_episodes(env_id, total):
    """If this fails, dynamics or the order of random draws have changed: that needs a new id."""
    env = make(env_id[9:-3], frames=300)
    action = np.linspace(-0.5, 0.5, env.action_space.shape[0])
    observations, rewards, _ = episode(env, lambda _: action)
    assert rewards.sum() + observations.sum(dtype=float) == pytest.approx(total, rel=1e-7)
