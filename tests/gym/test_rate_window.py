import gymnasium as gym
import numpy as np
import pytest
from scipy.special import exp1

from taur_gym import InputError, Trace

IDS = ["taur_gym/TimeSharing-v0", "taur_gym/Ofdma-v0"]


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("action", ["shares", "user"])
def test_the_reward_is_the_utility_of_the_average(env_id, action):
    snr_db = np.array([0, 10, 20])
    env = gym.make(env_id, rate_window=5, mean_snr_db=snr_db, action=action, frames=6)
    env.action_space.seed(0)
    inverse = 10 ** ((8.2 - snr_db) / 10)
    for seed in range(2):
        observation, _ = env.reset(seed=seed)
        average = observation.reshape(3, -1)[:, -1].astype(float) ** 2
        assert average == pytest.approx(np.exp(inverse) * exp1(inverse) / np.log(2) / 3, rel=1e-3)
        for _ in range(6):
            observation, reward, _, _, info = env.step(env.action_space.sample())
            average = 0.8 * average + 0.2 * info["rates"]
            assert info["average_rates"] == pytest.approx(average, rel=1e-6)
            assert observation.reshape(3, -1)[:, -1] ** 2 == pytest.approx(average, rel=1e-6)
            assert reward == pytest.approx(np.log1p(average / 0.1).sum(), rel=1e-6)
            info["average_rates"][:] = 99  # a caller's changes reach nothing


@pytest.mark.parametrize("env_id", IDS)
def test_only_a_window_above_1_adds_features(env_id):
    def features(**keywords):
        return gym.make(env_id, **keywords).unwrapped.features

    assert features(rate_window=1, context=True) == features(context=True)
    assert features(rate_window=2) == (*features(), "sqrt_average_rate")
    assert features(rate_window=2, context=True)[-2:] == ("log_rate_window", "log_equal_rate")
    assert "average_rates" not in gym.make(env_id).reset(seed=0)[1]


def test_on_a_trace_each_average_starts_from_its_own_users_frames():
    snr = np.random.default_rng(0).exponential(size=(40, 3, 4)) * [[0], [1], [50]]
    snr[:, 1, :2] = 0
    env = gym.make(IDS[1], trace=Trace(snr, ["a", "b", "c"]), rate_window=10, snr_gap_db=0)
    start = env.reset(seed=0)[0].reshape(3, -1)[:, -1] ** 2
    assert start == pytest.approx(np.log2(1 + snr).mean(axis=(0, 2)) / 3, rel=1e-6)


@pytest.mark.parametrize("env_id", IDS)
def test_it_is_drawn(env_id):
    env = gym.make(env_id, rate_window=10, render_mode="rgb_array", shadowing_db=6)
    env.reset(seed=0)
    env.step(env.action_space.sample())
    assert env.render().std() > 0


@pytest.mark.parametrize("window", [0, 2.5, 10_001, "long", None])
def test_a_bad_window_is_refused(window):
    with pytest.raises(InputError, match="rate_window"):
        gym.make(IDS[0], rate_window=window)
