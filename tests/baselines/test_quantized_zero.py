"""With whole slots, score 0 favours nobody."""

import dataclasses

import numpy as np
import pytest

from taur_baselines import evaluate, make_policy
from taur_baselines.policies.classic import Equal
from taur_baselines.scoring.rescoring import rescored
from taur_baselines.tasks.quantized import QuantizedBaselines
from taur_gym.tasks import make_task
from tests.support import episode, make

SNRS = [0, 5, 10, 20]


@pytest.mark.parametrize("action", ["shares", "slots"])
@pytest.mark.parametrize("slots", [1, 3, 4, 6, 11])
def test_the_users_take_turns_for_the_spare_slots(action, slots):
    env = make("Quantized", mean_snr_db=SNRS, slots=slots, action=action, frames=8)
    policy = make_policy("equal", env)
    held = slots * episode(env, lambda observation: policy.predict(observation)[0])[2]["shares"]
    assert np.ptp(held, axis=1).max() <= 1 + 1e-9
    assert held.mean(axis=0) == pytest.approx(np.full(4, slots / 4))


@pytest.mark.parametrize("action", ["shares", "slots"])
@pytest.mark.parametrize(
    ("policy", "slots", "frames", "episodes"),
    [("pf", 1, 200, 16), ("max-rate", 6, 50, 64), ("max-rate", 1, 1, 200)],
)
def test_reversing_the_users_keeps_the_score(action, policy, slots, frames, episodes):
    cell = {"slots": slots, "action": action, "frames": frames}
    one, other = (
        evaluate(policy, "Quantized-v0", episodes, mean_snr_db=snrs, **cell)
        for snrs in (SNRS, SNRS[::-1])
    )
    assert one.equal == pytest.approx(other.equal, rel=0.1)
    assert abs(one.score - other.score) < np.ptp(one.score_ci) < 0.3
    assert evaluate("equal", "Quantized-v0", 8, mean_snr_db=SNRS, **cell).score == 0


@pytest.mark.parametrize("policy", ["pf", "equal"])
@pytest.mark.parametrize("snrs", [SNRS, SNRS[::-1], [30, -30]])
def test_a_result_on_the_former_zero_is_rescored_to_what_it_would_be_now(policy, snrs, monkeypatch):
    cell = {"mean_snr_db": snrs, "slots": 1, "frames": 10}
    task, now = make_task("Quantized-v0", cell), evaluate(policy, "Quantized-v0", 6, **cell)
    with monkeypatch.context() as former:
        former.setitem(QuantizedBaselines.rules, "equal", Equal)
        then = evaluate(policy, "Quantized-v0", 6, **cell)
    assert then.equal != now.equal
    assert (rescored(then, task), rescored(now, task)) == (now, now)
    other = dataclasses.replace(then, seed=1)
    assert rescored(other, task) is other
