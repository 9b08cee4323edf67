import subprocess
import sys

import numpy as np
import pytest

from taur_gym import InputError, LogUtility, Utility
from tests.support import Sqrt, make, random_trace


class Own(Utility):
    def __init__(self, value, slope):
        self.value, self.slope = value, slope

    def __call__(self, rate):
        return self.value(rate)

    def derivative(self, rate):
        return self.slope(rate)


@pytest.mark.parametrize(
    ("task", "keywords", "cause"),
    [
        ("TimeSharing", {"n_user": 4}, "Did you mean 'n_users'"),
        ("TimeSharing", {"bits": 2}, "setting of Quantized-v0"),
        ("TimeSharing", {"n_users": 0}, "n_users must be a whole number"),
        ("TimeSharing", {"n_users": 2.5}, "n_users"),
        ("TimeSharing", {"n_users": True}, "n_users"),
        ("TimeSharing", {"frames": 0}, "frames"),
        ("TimeSharing", {"mean_snr_db": float("nan")}, "mean_snr_db"),
        ("TimeSharing", {"mean_snr_db": "10"}, "mean_snr_db"),
        ("TimeSharing", {"mean_snr_db": []}, "empty"),
        ("TimeSharing", {"mean_snr_db": [[1, 2]]}, "mean_snr_db"),
        ("TimeSharing", {"mean_snr_db": [1, 2], "n_users": 3}, "disagree"),
        ("TimeSharing", {"concavity": 0}, "concavity"),
        ("TimeSharing", {"correlation": 1.1}, "correlation"),
        ("TimeSharing", {"shadowing_db": -1}, "shadowing_db"),
        ("TimeSharing", {"fading": "raleigh"}, "Did you mean 'rayleigh'"),
        ("TimeSharing", {"utility": np.log1p}, "taur_gym.Utility"),
        ("TimeSharing", {"utility": "nowhere:Nothing"}, "Cannot load"),
        ("TimeSharing", {"rician_k": 5}, "no effect unless"),
        ("TimeSharing", {"utility": Sqrt(), "concavity": 3}, "no effect"),
        ("TimeSharing", {"trace_split": "test"}, "without a trace"),
        ("TimeSharing", {"trace": random_trace(), "mean_snr_db": 3}, "no effect on a trace"),
        ("TimeSharing", {"trace": random_trace(), "n_users": 8}, "the trace gives 3"),
        ("TimeSharing", {"trace": random_trace(), "frames": 201}, "Set frames to 200"),
        ("TimeSharing", {"trace": random_trace(1), "trace_split": "train"}, "longer trace"),
        ("TimeSharing", {"utility": Own(np.square, lambda r: 2 * r)}, "not concave"),
        (
            "TimeSharing",
            {"utility": Own(lambda r: r - r * r, lambda r: 1 - 2 * r)},
            "not increasing",
        ),
        ("TimeSharing", {"utility": Own(np.zeros_like, np.zeros_like)}, "not increasing"),
        ("TimeSharing", {"utility": Own(np.log, np.reciprocal)}, "not finite near rate 0"),
        ("TimeSharing", {"utility": Own(np.log1p, np.ones_like)}, "does not match"),
        ("TimeSharing", {"utility": Own(np.sum, np.sum)}, "one value for each"),
        ("PowerControl", {"link": "up"}, "uplink, downlink"),
        ("Quantized", {"bits": 0}, "bits"),
        ("Quantized", {"slots": None}, "slots"),
        ("MaxMin", {"reward": "min"}, "max-min, sum"),
        ("DelayedFeedback", {"delay": -1}, "delay"),
        ("Queued", {"buffer": 0}, "buffer"),
    ],
)
def test_an_impossible_setting_is_named(task, keywords, cause):
    with pytest.raises(InputError, match=cause):
        make(task, **keywords)


def test_a_missing_trace_is_named():
    with pytest.raises(FileNotFoundError, match=r"nowhere\.txt"):
        make("TimeSharing", trace="nowhere.txt")


@pytest.mark.parametrize(
    "keywords",
    [
        {"mean_snr_db": np.arange(3)},
        {"mean_snr_db": range(3)},
        {"concavity": (1, 2, 3)},
        {"utility": LogUtility([1, 2, 3])},
        {"load": [0.1, 0.2, 0.3]},
        {"trace": random_trace()},
    ],
)
def test_the_number_of_users_follows_from_other_settings(keywords):
    assert make("Queued", **keywords).n_users == 3


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_sizes_past_the_limits_are_refused_before_memory_is_taken():
    code = """
import resource; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
import gymnasium as gym, taur_gym
for task, envs, keywords in [
    ("TimeSharing", 1, {"n_users": 10**9}), ("TimeSharing", 10**9, {}),
    ("TimeSharing", 1, {"frames": 10**12}), ("TimeSharing", 4096, {"n_users": 4096}),
    ("Quantized", 1, {"bits": 40}), ("Quantized", 1, {"slots": 10**9}),
    ("Quantized", 4096, {"slots": 4096}), ("DelayedFeedback", 1, {"delay": 10**9}),
    ("DelayedFeedback", 1024, {"delay": 1000, "n_users": 1024}),
]:
    try:
        gym.make_vec(f"taur_gym/{task}-v0", envs, **keywords)
    except taur_gym.InputError:
        print("refused")
gym.make("taur_gym/Quantized-v0", frames=10**9, n_users=4096, bits=10, slots=4096).reset()
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "refused\n" * 9
