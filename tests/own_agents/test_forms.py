"""Every natural form of a policy earns what it does in a plain loop."""

import functools
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch

from taur_agents import load_agent, load_pretrained
from taur_baselines import RegretWrapper, evaluate, make_policy
from taur_gym import InputError
from tests.support import make, plain_loop, results, trace_of

TS = "TimeSharing-v0"


def earned(policy, task=TS, **keywords):
    return evaluate(policy, task, 2, frames=12, **keywords).per_episode["objective"]


def proportional(observation):
    return 2 * observation / observation.max() - 1


def ranked(observation):  # on a batch, or a batch of one, this runs and means something else
    return np.roll(proportional(observation), 1, axis=0)


class Averaging:
    def __init__(self):
        self.reset()

    def reset(self):
        self.total = 0

    def __call__(self, observation):
        self.total = self.total + observation
        return proportional(observation / self.total)


class AveragingPredictor(Averaging):
    def predict(self, observation):
        return self(observation)


class WithState:
    def predict(self, observation, state=None):
        total = observation + (0 if state is None else state)
        return proportional(observation / total), total


@pytest.mark.parametrize(
    "policy", [Averaging(), Averaging, AveragingPredictor(), WithState(), WithState().predict]
)
def test_memory_is_cleared_for_each_episode(policy):
    own = Averaging()
    expected = plain_loop(own, make("TimeSharing", frames=12), begin=own.reset)
    assert earned(policy) == pytest.approx(expected)


@pytest.mark.parametrize("n_users", [2, 8])
@pytest.mark.parametrize(
    "predict",
    [
        lambda _, o, state=None, episode_start=None, deterministic=True: (ranked(o), None),
        lambda _, o, deterministic=False: (ranked(o) * deterministic, None),
        lambda _, o, **more: ranked(o),
        lambda _, o: tuple(ranked(o)),
        lambda _, o: ranked(o).tolist(),
        lambda _, o: torch.tensor(ranked(o), requires_grad=True),
        lambda _, o: (np.roll(2 * o / o.max(axis=1, keepdims=True) - 1, 1, axis=1), None),
        lambda _, o: (np.array([ranked(np.atleast_1d(row)) for row in o]), None),
    ],
)
def test_predict_may_be_written_for_one_observation_or_for_batches(predict, n_users):
    expected = plain_loop(ranked, make("TimeSharing", frames=12, n_users=n_users))
    policy = type("Own", (), {"predict": predict})()
    assert earned(policy, n_users=n_users) == pytest.approx(expected)


@pytest.mark.parametrize(
    "first", [torch.nn.Identity(), torch.nn.Flatten(), torch.nn.BatchNorm1d(8)]
)
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_torch_module_plays_in_evaluation_mode_and_is_left_as_it_was(first, dtype):
    module = torch.nn.Sequential(first, torch.nn.Linear(8, 8), torch.nn.Dropout()).to(dtype).train()
    ours = earned(module)
    assert all(part.training for part in module.modules())
    module.eval()
    expected = plain_loop(
        lambda o: module(torch.tensor(o[None], dtype=dtype))[0].detach().numpy(),
        make("TimeSharing", frames=12),
    )
    assert ours == pytest.approx(expected)


def test_a_returned_memory_that_would_be_lost_is_refused():
    with pytest.raises(InputError, match="would be lost"):
        earned(lambda observation, hidden=None: (proportional(observation), observation))


def test_an_error_in_a_users_code_is_said_to_be_theirs(taur):
    Path("faulty.py").write_text(
        "class Policy:\n    def __call__(self, o):\n        return {}[0]\n"
    )
    Path("unloadable.py").write_text("import not_installed_anywhere\n")
    status, _, said = taur("eval --policy faulty:Policy --episodes 1")
    assert status == 2
    assert "faulty:Policy failed in your own code" in said
    assert "faulty.py, line 3): KeyError: 0" in said
    assert "unloadable.py, line 1): ModuleNotFound" in taur("eval --policy unloadable:act")[2]


def test_a_class_is_named_on_the_command_line(taur):
    line = f"eval --policy {__name__}:Averaging --episodes 2 --set frames=12"
    assert results(taur, line)[0]["per_episode"]["objective"] == earned(Averaging())


@pytest.mark.parametrize(
    "form", [lambda p: p, lambda p: p.predict, lambda p: functools.partial(p.predict)]
)
def test_a_rule_that_was_made_for_other_settings_is_made_anew(form):
    result = evaluate(form(make_policy("ts", make("TimeSharing"))), TS, 2, concavity=2)
    assert result.score == pytest.approx(1, abs=1e-6)
    assert "concavity=0.1 (here 2)" in result.notes[0]


@pytest.mark.slow
def test_each_setting_unlike_those_of_training_is_noted(small_run):
    def notes(agent, task=TS, **keywords):
        return " ".join(evaluate(agent, task, 1, **keywords).notes)

    shipped, own = load_pretrained(TS), load_agent(small_run)
    assert "trained with" not in notes(shipped, n_users=20, mean_snr_db=3)
    assert "trained with" not in notes(own, frames=20, n_users=8, concavity=[0.1] * 8)
    assert "with concavity=0.03 to 3 (here 0.01)." in notes(shipped, concavity=0.01)
    assert "n_users=2 to 32 (here 40), mean_snr_db=0 to 20 (here 30)" in notes(
        shipped, n_users=40, mean_snr_db=30
    )
    assert "fading=rayleigh (here rician), frames=20 (here 500)" in notes(own, fading="rician")
    assert "trace=None (here <" in notes(own, trace="sample")
    queued = load_pretrained("Queued-v0")
    assert "load=0.05 to 0.3 (here 0.6)" in notes(queued, "Queued-v0", load=0.6)


def test_a_trace_is_not_said_to_have_the_defaults_of_the_fading_model():
    rule = make_policy("ts", make("TimeSharing", n_users=6, mean_snr_db=3, correlation=0.5))
    notes = evaluate(rule, TS, 1, trace="sample").notes
    assert "made with trace=None (here <sample" in " ".join(notes)


def test_a_thin_scale_is_explained():
    flat = trace_of(np.random.default_rng(0).normal(30, 0.5, (100, 4)))
    result = evaluate("pf", TS, frames=20, trace=flat)
    assert result.score < -1000
    assert "too thin to read" in result.notes[-1]
    assert evaluate("pf", TS, 10, frames=20).notes == ()


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("steps", [1, 10, 100])
def test_regret_against_a_bound_is_not_negative_when_episodes_are_cut_short(link, steps):
    env = RegretWrapper(gym.make("taur_gym/PowerControl-v0", max_episode_steps=steps, link=link))
    rule = make_policy("ts", env)
    for level in (0.5, 1):
        observation, _ = env.reset(seed=0)
        for _ in range(steps):
            action = np.append(rule.predict(observation)[0][:4], [level] * 4)
            observation, _, _, _, info = env.step(action)
        assert info["episode_regret"] >= 0


def test_regret_is_measured_under_other_wrappers():
    def regrets(wrap):
        env = RegretWrapper(wrap(make("DelayedFeedback")))
        env.reset(seed=0)
        return [env.step(np.zeros(8))[4]["regret"] for _ in range(4)]

    assert regrets(gym.wrappers.NormalizeObservation) == regrets(lambda env: env)
    with pytest.raises(InputError, match="every frame"):
        regrets(gym.wrappers.MaxAndSkipObservation)
