"""A held-out cell is known by what it is, not by how it was spelt."""

import numpy as np
import pytest

from benchmarks.leaderboard.entries import METHODS
from taur_agents import load_agent
from taur_agents.storage.loading import TRAINED
from taur_baselines.scoring.held_out import has_seen
from taur_baselines.scoring.provenance import Provenance
from taur_baselines.scoring.suite import Suite
from taur_gym import AlphaFairUtility, ExponentialUtility, LogUtility
from taur_gym.channels.fading import Rayleigh
from taur_gym.tasks import make_task
from tests.support import OnOff, Sqrt

SUITE = Suite.named("taur-v2")
CROWD = {"n_users": 28, "mean_snr_db": 4}
SAME = [
    ("time_sharing_crowd", {"mean_snr_db": [4] * 28, "concavity": 0.04}),
    ("time_sharing_crowd", {"mean_snr_db": 4.0, "concavity": np.full(28, 0.04, np.float32)}),
    ("time_sharing_crowd", {"mean_snr_db": 4, "utility": LogUtility([0.04] * 28)}),
    ("time_sharing_crowd", CROWD | {"utility": LogUtility(0.04), "context": True}),
    ("time_sharing_crowd", CROWD | {"utility": AlphaFairUtility(0.04, alpha=1)}),
    ("time_sharing_crowd", CROWD | {"utility": "alpha-fair", "alpha": 1, "concavity": 0.04}),
    ("time_sharing_crowd", CROWD | {"concavity": 0.04, "fading": "rician", "rician_k": 0}),
    ("time_sharing_crowd", CROWD | {"concavity": 0.04, "mean_snr_db": 5, "snr_gap_db": 9.2}),
    ("time_sharing_trace", {"trace": "sample", "trace_split": "train", "concavity": 1.0}),
    ("power_control_slow", {"correlation": 0.99, "n_users": None, "shadowing_db": 0}),
    ("power_control_slow", {"fading": Rayleigh(0.99)}),
    ("max_min_slow", {"correlation": 0.99, "utility": "taur_gym:LogUtility"}),
    ("power_control_unequal", {"mean_snr_db": (17, 14, 11, 8, 5, 2), "concavity": 0.3}),
    ("quantized_unequal", {"mean_snr_db": [2, 6, 10, 14, 18], "concavity": 2, "action": "slots"}),
    ("max_min_slow", {"correlation": 0.99, "reward": "sum"}),
    ("queued_light", {"load": [0.06] * 12}),
    ("ns3_time_sharing", {"mean_snr_db": [0, 4, 8, 12, 16, 20], "concavity": 0.5}),
]
OTHER = [
    ("time_sharing_crowd", {"mean_snr_db": [4] * 27, "concavity": 0.04}),
    ("time_sharing_crowd", {"mean_snr_db": [4] * 27 + [5], "concavity": 0.04}),
    ("time_sharing_crowd", CROWD | {"utility": LogUtility(0.05)}),
    ("time_sharing_crowd", CROWD | {"utility": ExponentialUtility(0.04)}),
    ("time_sharing_crowd", CROWD | {"utility": AlphaFairUtility(0.04)}),
    ("time_sharing_crowd", CROWD | {"utility": Sqrt()}),
    ("time_sharing_trace", {"concavity": 1}),
    ("power_control_slow", {"correlation": 0.98}),
    ("power_control_slow", {"fading": OnOff()}),
    ("power_control_unequal", {"mean_snr_db": [2, 5, 8], "concavity": 0.3}),
]


def records(env_id, keywords):
    """What is known of a live model, and of a run folder."""
    task = make_task(env_id, keywords)
    return Provenance.of([task]), Provenance.stored(env_id, [task.described()])


@pytest.mark.parametrize(("case", "keywords"), SAME + OTHER)
def test_a_cell_is_recognised_in_any_spelling_and_no_other_is(case, keywords):
    task, is_same = SUITE.cases[case], any(keywords is same for _, same in SAME)
    assert [has_seen(one, task) for one in records(task.name, keywords)] == [is_same] * 2


@pytest.mark.parametrize(
    ("case", "env_id", "keywords"),
    [
        ("time_sharing_crowd", "Ns3TimeSharing-v0", CROWD | {"concavity": 0.04}),
        ("ns3_time_sharing", "TimeSharing-v0", {"mean_snr_db": range(0, 21, 4), "concavity": 0.5}),
    ],
)
def test_a_task_in_ns3_and_its_model_share_their_cells(case, env_id, keywords):
    assert all(has_seen(one, SUITE.cases[case]) for one in records(env_id, keywords))
    assert not any(has_seen(one, SUITE.cases[case]) for one in records("MaxMin-v0", keywords))


@pytest.mark.parametrize("suite", ["taur-v2", "taur-v3"])
def test_the_projects_own_agents_have_seen_no_case(suite):
    defaults = [Provenance.of([job.task]) for job in METHODS["generalist"].jobs(0)]
    known = defaults + [load_agent(folder).provenance for folder in TRAINED.iterdir()]
    cases = Suite.named(suite).cases
    assert [case for case, task in cases.items() if any(has_seen(p, task) for p in known)] == []
