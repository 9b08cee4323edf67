"""Training through a differentiable cell, and agents that are told the cell's settings."""

import numpy as np
import pytest
import torch

from taur_agents import Agent, load_agent, train
from taur_agents.storage.run import Run
from taur_agents.tasks import training_of
from taur_agents.training.soap import Soap
from taur_baselines import evaluate
from taur_gym import InputError
from taur_gym.envs.single import CellEnv
from taur_gym.tasks import make_task
from tests.support import feature, make

TS, SMALL = "TimeSharing-v0", {"width": 16, "depth": 1, "n_envs": 8, "learning_rate": 0.02}


def untrained(task):
    torch.manual_seed(0)
    network = training_of(task).shared_network(8, 1).actor(shares=True)
    with torch.no_grad():
        for weights in network.parameters():
            weights.normal_(0, 0.3)
    return network


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        (TS, {}),
        (TS, {"rate_window": 5}),
        ("Ofdma-v0", {"rate_window": 5}),
        ("DelayedFeedback-v0", {"delay": 2}),
        ("PowerControl-v0", {"link": "uplink"}),
        ("PowerControl-v0", {"link": "downlink"}),
        ("MaxMin-v0", {}),
        ("Queued-v0", {"load": 0.6, "buffer": 2}),
        ("Quantized-v0", {"slots": 4096}),
    ],
)
def test_the_differentiable_cell_earns_what_the_simulator_does(name, keywords):
    settings = {"context": True, "frames": 30, "mean_snr_db": [3, 9, 20], "concavity": 0.4}
    task = make_task(name, settings | {"correlation": 0.9} | keywords)
    network, env = untrained(task), CellEnv(task)
    if "link" in keywords:  # so much power that the energy runs out
        network[1].weight.data[1] *= 0.1
        network[1].bias.data[1] = 0.3
    agent, (observation, _), expected = Agent.of(network, task), env.reset(seed=4), 0
    cell = training_of(task).physics([task], 1, np.random.default_rng(4))
    state, earned = cell.initial_state(), 0
    for frame in range(30):
        observation, reward, *_ = env.step(agent.predict(observation)[0])
        span = slice(frame, frame + 1)
        own, state = cell.serve(cell.outputs(network, span, state), span, state)
        expected, earned = expected + reward, earned + own
    if "link" in keywords:
        assert feature(env, observation, "energy_left").min() == 0
    final = cell.final_reward(state)
    assert (earned + (final or 0)).item() == pytest.approx(expected, rel=2e-4)
    covered = sorted(frame for span in cell.spans() for frame in range(30)[span])
    assert covered == list(range(30))
    assert cell.room() > 0


def test_a_policy_that_overcorrects_leads_does_not_blow_up_the_gradient():
    task = make_task("MaxMin-v0", {"context": True, "n_users": 2})
    cell = training_of(task).physics([task], 8, np.random.default_rng(0))
    state = start = cell.initial_state().requires_grad_()
    for span in cell.spans():
        lead = state - state.mean(1, keepdim=True)
        actions = (0.5 * torch.sin(-50 * lead)).expand_as(cell.capacity[span])
        state = cell.serve(actions, span, state)[1]
    cell.final_reward(state).sum().backward()
    assert start.grad.abs().max() < 1e4


def test_soap_is_adam_until_it_has_a_basis_and_then_does_better_in_a_skewed_bowl():
    torch.manual_seed(0)
    skew = torch.linalg.qr(torch.randn(8, 8))[0] * torch.logspace(0, -2, 8)

    def losses(kind, **options):
        weights = torch.zeros(3, 8, requires_grad=True)
        optimizer = kind([weights], 0.05, **options)
        for step in range(300):
            optimizer.param_groups[0]["lr"] = 0.05 * (1 - step / 300)
            optimizer.zero_grad()
            (loss := ((weights - 1) @ skew).square().sum()).backward()
            optimizer.step()
            yield loss.item()

    soap, adam = [*losses(Soap)], [*losses(torch.optim.Adam, betas=(0.9, 0.98))]
    assert soap[:20] == pytest.approx(adam[:20], rel=1e-4)
    assert soap[100] < adam[100]


@pytest.fixture(scope="module")
def generalist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "generalist"
    train(TS, folder, recipe="generalist", steps=25_000, hyperparameters=SMALL, frames=64)
    return folder


@pytest.mark.parametrize("concavity", [0.05, 2, [0.1, 0.3, 1]])
def test_an_agent_is_told_what_the_context_would_show(generalist, concavity):
    agent = load_agent(generalist)
    told, shown = (
        evaluate(agent, TS, 10, frames=64, concavity=concavity, context=on) for on in (False, True)
    )
    assert told.per_episode == shown.per_episode
    assert told.notes == ()
    assert told.score > 0.5


def test_a_result_says_when_a_cell_is_outside_the_ranges(generalist):
    note = evaluate(load_agent(generalist), TS, 10, frames=64, concavity=0.01).notes[0]
    assert "concavity=0.03 to 3 (here 0.01)" in note


def test_users_with_settings_of_their_own_fix_their_number():
    task = make_task("Queued-v0", {"load": [0.1, 0.2], "context": True})
    agent = Agent.of(untrained(task), task)
    told = agent.fitted_to(task.changed(context=False))
    plain, shown = (make("Queued", load=[0.1, 0.2], context=on) for on in (False, True))
    observation = plain.reset(seed=0)[0]
    assert (told.predict(observation)[0] == agent.predict(shown.reset(seed=0)[0])[0]).all()
    with pytest.raises(InputError, match="of 2 users"):
        told.predict(np.tile(observation, 2))


@pytest.mark.parametrize("name", ["Queued-v0", "MaxMin-v0"])
def test_a_run_repeats_and_resumes(name, tmp_path):
    given = {"recipe": "generalist", "hyperparameters": SMALL, "frames": 12, "n_users": 2}
    first, again = (train(name, tmp_path / out, steps=600, **given) for out in "ab")
    assert all((first.weights[key] == again.weights[key]).all() for key in first.weights)
    before = Run.read(tmp_path / "a").steps
    longer = train(name, tmp_path / "a", steps=1200, resume=True)
    assert Run.read(tmp_path / "a").steps >= 1200 > before
    change = max(np.abs(longer.weights[key] - first.weights[key]).max() for key in first.weights)
    assert 0 < change < 1


def test_other_algorithms_can_start_from_a_generalist(generalist):
    overrides = {"start_from": generalist, "learning_rate": 1e-9}
    agent, start = train(TS, steps=1, frames=5, hyperparameters=overrides), load_agent(generalist)
    for key, weights in start.weights.items():
        np.testing.assert_allclose(agent.weights[key], weights, atol=1e-6)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"algo": "ppo"}, "with its own algo"),
        ({"utility": "exponential"}, "needs the log utility"),
        ({"trace": "sample"}, "a fading model"),
        ({"hyperparameters": {"gamma": 0.9}}, "apg hyperparameter"),
    ],
)
def test_what_the_recipe_cannot_do_is_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        train(TS, recipe="generalist", **keywords)
