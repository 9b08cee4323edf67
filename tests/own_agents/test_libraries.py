"""Brief training with the real libraries. Each score is that of a plain loop over the episodes."""

import dataclasses
import importlib
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers

from taur_agents import make_vec_env
from taur_baselines import evaluate, make_policy
from taur_baselines.episodes import Purpose
from tests.support import make, plain_loop, results

pytestmark = pytest.mark.slow
TS, SHORT = "taur_gym/TimeSharing-v0", "--episodes 2 --set frames=20"


@pytest.fixture
def zoo(monkeypatch):
    """Importing RL Zoo replaces Gymnasium's TimeLimit. This puts it back afterwards."""
    for module in (wrappers, wrappers.common):
        monkeypatch.setattr(module, "TimeLimit", module.TimeLimit)
    importlib.reload(importlib.import_module("rl_zoo3.gym_patches"))
    return importlib.import_module("rl_zoo3.utils")


def test_a_users_id_is_understood_beside_rl_zoo(zoo, monkeypatch):
    spec = dataclasses.replace(gym.spec(TS), id="Mine-v0", max_episode_steps=9)
    monkeypatch.setitem(gym.registry, "Mine-v0", spec)
    assert evaluate("pf", "Mine-v0", 2) == evaluate("pf", TS, 2, frames=9)


@pytest.mark.parametrize("more", ["", "  frame_stack: 2\n"])
def test_rl_zoo(more, zoo, taur, capsys):
    from stable_baselines3 import PPO

    Path("zoo.yml").write_text(
        f"{TS}:\n  policy: MlpPolicy\n  n_timesteps: 512\n  n_steps: 256\n  normalize: true\n{more}"
    )
    command = f"--algo ppo --env {TS} --gym-packages taur_gym --conf-file zoo.yml --seed 0"
    command += " --env-kwargs mean_snr_db:12 --eval-freq 256 --eval-episodes 1"
    subprocess.run([sys.executable, "-m", "rl_zoo3.train", *command.split()], check=True)
    folder = Path("logs/ppo/taur_gym-TimeSharing-v0_1/taur_gym-TimeSharing-v0")
    for path in (folder.with_name("best_model.zip"), folder.with_suffix(".zip")):
        hyperparameters, statistics = zoo.get_saved_hyperparams(str(folder), test_mode=True)
        env = zoo.create_test_env(
            TS,
            1,
            statistics,
            hyperparams=hyperparameters,
            should_render=False,
            env_kwargs={"frames": 20},
        )
        env.unwrapped._seeds = [Purpose.EVALUATION.seed(0)]
        model, observation, rewards = PPO.load(path), env.reset(), []
        for _ in range(20):
            observation, reward, _, _ = env.step(model.predict(observation, deterministic=True)[0])
            rewards.append(reward)
        capsys.readouterr()
        (result,) = results(taur, f"eval --policy {path} {SHORT}")
        assert result["per_episode"]["objective"][0] == pytest.approx(np.mean(rewards), rel=1e-6)
        assert "mean_snr_db=12 (here 10.0)" in result["notes"][0]
    (result,) = results(taur, f"benchmark --policy {folder}")
    assert "normalised" in " ".join(result["notes"])
    (folder / "vecnormalize.pkl").unlink()
    assert "--vecnormalize" in taur(f"benchmark --policy {folder}.zip")[2]


DISCRETE = {"action": "slots", "slots": 1}


@pytest.mark.parametrize(
    ("algorithm", "policy", "options", "keywords"),
    [
        ("RecurrentPPO", "MlpLstmPolicy", {"n_steps": 32, "batch_size": 32, "n_epochs": 1}, {}),
        ("TRPO", "MlpPolicy", {"n_steps": 32, "batch_size": 32}, {}),
        ("TQC", "MlpPolicy", {"learning_starts": 28}, {}),
        ("CrossQ", "MlpPolicy", {"learning_starts": 28}, {}),
        ("ARS", "MlpPolicy", {"n_delta": 2}, {}),
        ("QRDQN", "MlpPolicy", {"learning_starts": 28}, DISCRETE),
    ],
)
def test_sb3_contrib(algorithm, policy, options, keywords, taur):
    import sb3_contrib

    env = make_vec_env("Quantized-v0", frames=20, **keywords)
    model = getattr(sb3_contrib, algorithm)(policy, env, seed=0, **options).learn(32)
    model.save("model")
    memory = {}

    def act(observation):
        action, memory["state"] = model.predict(
            observation, memory.get("state"), deterministic=True
        )
        return action

    looped = plain_loop(act, make("Quantized", frames=20, **keywords), begin=memory.clear)
    sets = " ".join(f"--set {key}={value}" for key, value in keywords.items())
    (saved,) = results(taur, f"eval --env Quantized-v0 --policy model {sets} {SHORT}")
    live = evaluate(model, "Quantized-v0", 2, frames=20, **keywords)
    assert saved["per_episode"]["objective"] == live.per_episode["objective"]
    assert live.per_episode["objective"] == pytest.approx(looped)


def test_torchrl():
    from tensordict.nn import NormalParamExtractor, TensorDictModule
    from torchrl.envs import ExplorationType, GymEnv, check_env_specs, set_exploration_type
    from torchrl.modules import ProbabilisticActor, TanhNormal, ValueOperator
    from torchrl.objectives import ClipPPOLoss

    env = GymEnv(TS, frames=20)
    check_env_specs(env)
    network = torch.nn.Sequential(torch.nn.Linear(8, 16), NormalParamExtractor())
    actor = ProbabilisticActor(
        TensorDictModule(network, ["observation"], ["loc", "scale"]),
        ["loc", "scale"],
        distribution_class=TanhNormal,
        default_interaction_type="random",
        return_log_prob=True,
    )
    loss = ClipPPOLoss(actor, ValueOperator(torch.nn.Linear(8, 1), ["observation"]))
    optimizer = torch.optim.Adam(loss.parameters(), 0.01)
    for _ in range(5):
        with torch.no_grad():
            batch = env.rollout(20, actor)
        losses = loss(batch)
        optimizer.zero_grad()
        (losses["loss_objective"] + losses["loss_critic"]).backward()
        optimizer.step()

    looped = []
    for index in range(2):
        first = env.reset(seed=Purpose.EVALUATION.seed(0, index))
        with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
            played = env.rollout(20, actor, auto_reset=False, tensordict=first)
        looped.append(played["next", "reward"].mean().item())
    result = evaluate(actor, TS, 2, frames=20)
    assert result.per_episode["objective"] == pytest.approx(looped, rel=1e-6)


@pytest.mark.parametrize(("slots", "categorical"), [(1, False), (1, True), (3, False)])
def test_torchrls_q_values(slots, categorical):
    from tensordict.nn import TensorDictSequential
    from torchrl.envs import GymEnv
    from torchrl.modules import EGreedyModule, QValueActor

    keywords = {"action": "slots", "slots": slots, "n_users": 4, "frames": 20}
    env = GymEnv("taur_gym/Quantized-v0", categorical_action_encoding=categorical, **keywords)
    torch.manual_seed(0)
    values = torch.nn.Linear(12, 4 * slots)
    by_slot = torch.nn.Sequential(values, torch.nn.Unflatten(-1, (slots, 4)))
    actor = QValueActor(by_slot if slots > 1 else values, spec=env.action_spec, strict_shape=False)

    def greedy(observation):
        best = values(torch.tensor(observation)).reshape(slots, 4).argmax(-1)
        return best.squeeze().numpy()

    looped = plain_loop(greedy, make("Quantized", **keywords))
    for policy in (actor, TensorDictSequential(actor, EGreedyModule(env.action_spec))):
        result = evaluate(policy, "Quantized-v0", 2, **keywords)
        assert result.per_episode["objective"] == pytest.approx(looped)


def test_a_loop_in_the_style_of_cleanrl():
    def wrap(env, statistics=None):
        env = wrappers.NormalizeObservation(wrappers.ClipAction(env))
        env.obs_rms = statistics or env.obs_rms
        env = wrappers.TransformObservation(env, lambda o: o.clip(-10, 10), env.observation_space)
        return wrappers.NormalizeReward(env, gamma=0)

    torch.manual_seed(0)
    envs = gym.vector.SyncVectorEnv([lambda: wrap(gym.make(TS, frames=20))] * 16)
    mean = torch.nn.Linear(8, 8)
    optimizer = torch.optim.Adam(mean.parameters(), 0.01)
    observations, _ = envs.reset(seed=0)
    for _ in range(50):
        law = torch.distributions.Normal(mean(torch.tensor(observations)), 0.3)
        actions = law.sample()
        observations, rewards, *_ = envs.step(actions.numpy())
        optimizer.zero_grad()
        (law.log_prob(actions).sum(1) * torch.tensor(rewards.mean() - rewards)).mean().backward()
        optimizer.step()

    statistics = envs.envs[0].get_wrapper_attr("obs_rms")
    result = evaluate(mean, TS, 2, wrapper=lambda env: wrap(env, statistics), frames=20)
    env = wrap(gym.make(TS, frames=20), statistics)
    env.env.set_wrapper_attr("update_running_mean", False)  # below that of the rewards
    looped = plain_loop(lambda o: mean(torch.tensor(o)).detach().numpy(), env)
    assert result.per_episode["objective"] == pytest.approx(looped)


@pytest.mark.parametrize(("task", "oracle"), [("TimeSharing", "ts"), ("Queued", "myopic")])
def test_a_minari_data_set_of_an_oracle_is_written_and_read_back(
    task, oracle, tmp_path, monkeypatch
):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    keywords = {"mean_snr_db": np.linspace(0, 20, 3), "frames": np.int64(20)}
    env = minari.DataCollector(gym.make(f"taur_gym/{task}-v0", **keywords), record_infos=True)
    rule = make_policy(oracle, env)
    for seed in (5, 6):
        observation, _ = env.reset(seed=seed)
        for _ in range(20):
            observation = env.step(rule.predict(observation)[0])[0]
    env.create_dataset("cell/oracle-v0", algorithm_name=oracle)

    data = minari.load_dataset("cell/oracle-v0")
    again, episode = data.recover_environment(), data[1]
    assert (again.reset(seed=6)[0] == episode.observations[0]).all()
    assert [again.step(action)[1] for action in episode.actions] == episode.rewards.tolist()
    assert episode.infos["utilities"][1:].sum(axis=1) == pytest.approx(episode.rewards)
