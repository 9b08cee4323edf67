"""`context=True` shows the cell's settings, and changes nothing else."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from taur_baselines import TrainingMix, evaluate
from taur_gym import InputError, LogUtility
from taur_gym.tasks import TASKS, make_task
from tests.support import IDS, episode, feature, make, random_trace


@pytest.mark.parametrize("env_id", [*IDS, "taur_gym/Ofdma-v0"])
def test_context_adds_features_to_the_same_episodes(env_id):
    plain, shown = (gym.make(env_id, frames=9, context=on).unwrapped for on in (False, True))
    (before, *same), (after, *played) = episode(plain), episode(shown)
    assert data_equivalence(same, played, exact=True)
    for name in plain.features:
        assert (feature(plain, before, name) == feature(shown, after, name)).all()
    check_env(shown, skip_render_check=True)


@pytest.mark.parametrize(
    "name", [name for name in TASKS if TASKS[name].__module__.startswith("taur_gym")]
)
def test_the_features_are_the_same_whatever_the_settings(name):
    key = "concavity" if "concavity" in TASKS[name].defaults else "worth"
    layouts = [make_task(name, {"context": True, key: a}).layout for a in (1, [1, 2] * 2)]
    assert layouts[0].names == layouts[1].names
    assert {"log_concavity", "log_coherence"} <= {*layouts[0].names}


class OwnLog(LogUtility):
    pass


@pytest.mark.parametrize(
    ("task", "keywords", "name", "value"),
    [
        ("TimeSharing", {"concavity": [0.01, 10]}, "log_concavity", [-2, 1]),
        ("TimeSharing", {"utility": OwnLog([0.1, 1])}, "log_concavity", [-1, 0]),
        ("TimeSharing", {"correlation": 0.99**0.5}, "log_coherence", 2),
        ("TimeSharing", {"correlation": 1}, "log_coherence", 3),
        ("TimeSharing", {"trace": random_trace(5000)}, "log_coherence", 0),
        ("PowerControl", {"link": "downlink"}, "downlink", 1),
        ("MaxMin", {"frames": 100}, "log_frames", 2),
        ("Quantized", {"bits": 3}, "bits", 3),
        ("Quantized", {"slots": 10}, "log_slots", 1),
        ("DelayedFeedback", {"delay": 9}, "log_delay", 1),
        ("Queued", {"load": [0, 0.1]}, "log_load", [-6, -1]),
        ("Queued", {"buffer": 100}, "log_buffer", 2),
        ("Queued", {"packet": 0.1}, "log_packet", -1),
    ],
)
def test_a_setting_is_shown(task, keywords, name, value):
    env = make(task, context=True, **keywords)
    np.testing.assert_allclose(feature(env, env.reset()[0], name)[0], value, atol=0.015)


@pytest.mark.parametrize(
    ("env_id", "rule"), [("MaxMin-v0", "tumm"), ("Queued-v0", "myopic"), ("Ofdma-v0", "ofdma")]
)
def test_rules_play_the_same(env_id, rule):
    plain, shown = (evaluate(rule, env_id, 2, frames=9, context=on) for on in (False, True))
    assert plain.per_episode == shown.per_episode


def test_context_is_true_or_false():
    with pytest.raises(InputError, match="context must be true or false"):
        make("TimeSharing", context="no")


def test_the_mix_covers_its_ranges_and_no_more():
    mix, rng = TrainingMix("DelayedFeedback-v0"), np.random.default_rng(0)
    cells = [mix.draw(rng) for _ in range(200)]
    ranges = {"n_users": (2, 32), "mean_snr_db": (0, 20), "concavity": (0.03, 3)}
    for name, ends in (ranges | {"correlation": (0.7, 0.99)}).items():
        values = np.hstack([cell[name] for cell in cells])
        assert (values.min(), values.max()) == pytest.approx(ends)
        assert len(set(values)) > 20
    assert {np.ndim(cell["mean_snr_db"]) for cell in cells} == {0, 1}
    assert mix.draw(3, concavity=7)["concavity"] == 7
    with pytest.raises(InputError, match="suite with a training mix"):
        TrainingMix("Queued-v0", "taur-v1")


@pytest.mark.parametrize("env_id", [*IDS, "taur_gym/Ofdma-v0"])
def test_the_mix_as_an_environment_plays_a_new_cell_each_time(env_id):
    env = TrainingMix(env_id).env(n_users=3, frames=5)
    check_env(env, skip_render_check=True)
    seen = set()
    for seed in range(6):
        observations, _, info = episode(env, seed=seed)
        concavity = env.keywords["concavity"]
        assert feature(env, observations, "log_concavity") == pytest.approx(np.log10(concavity))
        assert info["utilities"] == pytest.approx(np.log1p(info["rates"] / concavity))
        seen.add(observations.sum())
    assert len(seen) == 6
