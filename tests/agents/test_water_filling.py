"""Agents whose last layer is a fixed water-filling."""

import numpy as np
import onnxruntime
import pytest
import torch

from taur_agents import load_pretrained, train
from taur_agents.networks.water_filling import filled
from taur_gym import InputError
from tests.support import make

SMALL = {"width": 8, "depth": 1, "n_envs": 4, "curve_points": 1}


@pytest.mark.parametrize("height", [1e-3, 1, 1e4])
def test_the_shares_meet_the_conditions_for_the_weighted_logarithms(height):
    rng = np.random.default_rng(0)
    logs, floors = rng.normal(size=(200, 7)), height * rng.exponential(size=(200, 7))
    shares = 1 + filled(torch.tensor(logs), torch.tensor(floors)).numpy()
    shares /= shares.sum(1, keepdims=True)
    slopes = np.exp(logs) / (floors + shares)
    highest = np.broadcast_to(slopes.max(1, keepdims=True), slopes.shape)
    np.testing.assert_allclose(slopes[shares > 0], highest[shares > 0], rtol=1e-9)


def test_floors_too_high_for_single_precision_still_give_the_frame_to_the_best_user():
    action = filled(torch.zeros(1, 3), torch.tensor([[3e9, 1e9, 2e9]]))
    assert action[0].tolist() == pytest.approx([-1, 0.8, -1])


def test_ppo_goes_on_from_such_an_agent_with_the_same_layers(tmp_path):
    cell = {"n_users": 2, "frames": 6}
    first = train(
        "MaxMin-v0", tmp_path, recipe="generalist", steps=50, hyperparameters=SMALL, **cell
    )
    overrides = {"start_from": tmp_path, "learning_rate": 1e-9, "curve_points": 1}
    second = train("MaxMin-v0", steps=1, hyperparameters=overrides, **cell)
    assert [layer[0] for layer in second.description["layers"]] == ["MaxMinFilling"]
    for key, weights in first.weights.items():
        np.testing.assert_allclose(second.weights[key], weights, atol=1e-6)


@pytest.mark.parametrize(
    ("task", "given"),
    [
        ("TimeSharing-v0", {"recipe": "generalist"}),
        ("MaxMin-v0", {}),  # without the context
        ("MaxMin-v0", {"algo": "sac", "context": True}),
        ("MaxMin-v0", {"recipe": "standard-generalist"}),
    ],
)
def test_it_is_refused_where_it_does_not_apply(task, given):
    with pytest.raises(InputError, match="water_filling is for"):
        train(task, hyperparameters={"water_filling": True}, frames=4, **given)


@pytest.mark.slow
def test_the_agent_for_averaged_rates_is_exported(taur):
    line = "export --policy pretrained --env TimeSharing-v0 --set rate_window=10 --out a.onnx"
    assert taur(line)[0] == 0
    agent, env = (
        load_pretrained("TimeSharing-v0", rate_window=10),
        make("TimeSharing", rate_window=10),
    )
    seen = env.reset(seed=0)[0][None]
    (actions,) = onnxruntime.InferenceSession("a.onnx").run(["action"], {"observation": seen})
    assert actions == pytest.approx(agent.predict(seen)[0], abs=1e-4)
