"""Throughput, and a concavity so small that the utility is the logarithm."""

import numpy as np
import pytest

from taur_baselines import evaluate
from taur_baselines.episodes import Episodes
from taur_baselines.policies.registry import make_policy
from taur_baselines.rollout import play
from taur_baselines.tasks import baselines_of
from taur_gym import InputError, LinearUtility
from taur_gym.support.arrays import capacity_of
from taur_gym.tasks import make_task
from tests.support import episode, make

pytestmark = pytest.mark.filterwarnings("error")
UNEQUAL = {"mean_snr_db": [-10, 10, 40], "frames": 20}


@pytest.mark.parametrize("task", ["TimeSharing", "PowerControl", "Queued", "Ofdma", "MultiCell"])
def test_the_linear_reward_is_the_throughput(task):
    _, rewards, info = episode(make(task, utility="linear", context=True, frames=3))
    np.testing.assert_allclose(rewards, info["rates"].sum(axis=1))


@pytest.mark.parametrize("utility", ["linear", LinearUtility()])
@pytest.mark.parametrize("keyword", ["concavity", "alpha"])
def test_the_linear_utility_has_no_parameters(utility, keyword):
    with pytest.raises(InputError, match=f"{keyword} has no effect"):
        make("TimeSharing", utility=utility, **{keyword: 3})


@pytest.mark.parametrize("task", ["TimeSharing-v0", "Ofdma-v0"])
def test_the_most_throughput_is_that_of_the_best_user(task):
    result = evaluate("max-rate", task, 2, utility="linear", **UNEQUAL)
    assert result.score == pytest.approx(1, abs=1e-12)


def test_with_the_logarithm_of_each_frame_equal_shares_are_optimal():
    result = evaluate("pf", "TimeSharing-v0", 2, concavity=1e-9, **UNEQUAL)
    assert result.reference == pytest.approx(result.equal, abs=1e-9)


@pytest.mark.parametrize("utility", [{"utility": "linear"}, {"concavity": 1e-9}])
@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("MaxMin", {}),
        ("Ofdma", {}),
        ("PowerControl", {}),
        ("PowerControl", {"link": "downlink"}),
        ("TimeSharing", {"rate_window": 20}),
    ],
)
def test_an_action_can_ask_for_the_optimum(name, more, utility):
    keywords = UNEQUAL | more | utility
    task, env = make_task(f"{name}-v0", keywords), make(name, **keywords)
    baselines, episodes = baselines_of(task), Episodes.plan(task, 1, 0)
    equal = next(play(make_policy("equal", task), episodes))
    best = baselines.reference().source(equal)
    powers = getattr(best, "power", [None] * task.frames)
    actions = map(env.action_for, best.shares, powers)
    info = episode(env, lambda _: next(actions), episodes.seeds[0])[2]
    np.testing.assert_array_equal(capacity_of(info["snr"]), capacity_of(equal["snr"]))
    room = best.value - baselines.objective(equal)
    assert baselines.objective(info) == pytest.approx(best.value, abs=1e-4 * room)
