"""Tianshou and d3rlpy. Each score is that of the library's own loop over the same episodes."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import torch

from taur_baselines import evaluate
from taur_baselines.adapters.unfair import unfair_notes
from taur_baselines.episodes import Purpose
from taur_gym import InputError, parallel_env
from tests.support import episode, make, plain_loop

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("pinned libraries")]
PINNED = ["tianshou==2.1.0", "d3rlpy==2.8.1", "gym==0.26.2"]
BOX = {"n_users": 4, "frames": 20}
DISCRETE = BOX | {"action": "slots", "slots": 1}


@pytest.fixture(scope="module", autouse=True)
def _installed_apart(request):
    """Without their dependencies, which would bring an older pandas and Gymnasium."""
    folder = request.config.cache.mkdir("-".join(PINNED).replace("==", "-"))
    if not (folder / "installed").exists():
        options = ["--quiet", "--no-deps", "--upgrade", "--target", str(folder)]
        subprocess.run([sys.executable, "-m", "pip", "install", *options, *PINNED], check=True)
        (folder / "installed").touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        torch.manual_seed(0)
        yield


def earned(policy, keywords, **more):
    return evaluate(policy, "Quantized-v0", 2, **keywords, **more).per_episode["objective"]


def collected(policy, keywords, wrap=lambda envs: envs):
    from tianshou.data import Collector
    from tianshou.env import DummyVectorEnv

    envs, objectives = wrap(DummyVectorEnv([lambda: make("Quantized", **keywords)])), []
    collector = Collector(policy, envs)
    for index in range(2):
        seed = {"seed": Purpose.EVALUATION.seed(0, index)}
        stats = collector.collect(n_episode=1, reset_before_collect=True, gym_reset_kwargs=seed)
        objectives.append(stats.returns[0] / keywords["frames"])
    return pytest.approx(objectives, rel=1e-6)


def gaussian_policy(env, kind="ppo", space=True):
    from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
    from tianshou.algorithm.modelfree.sac import SACPolicy
    from tianshou.utils.net.common import Net
    from tianshou.utils.net.continuous import ContinuousActorProbabilistic

    seen, actions = env.observation_space, env.action_space
    body = Net(state_shape=seen.shape, hidden_sizes=[16])
    actor = ContinuousActorProbabilistic(
        preprocess_net=body, action_shape=actions.shape, unbounded=True
    )
    common = {"actor": actor, "action_space": actions, "observation_space": seen if space else None}
    if kind == "sac":
        return SACPolicy(deterministic_eval=False, **common)

    def law(parts):
        return torch.distributions.Independent(torch.distributions.Normal(*parts), 1)

    return ProbabilisticActorPolicy(dist_fn=law, action_bound_method="tanh", **common)


@pytest.mark.parametrize("kind", ["ppo", "sac"])
def test_a_stochastic_policy_of_tianshou_plays_its_mode(kind):
    policy = gaussian_policy(make("Quantized", **BOX), kind, space=kind == "sac")
    objectives = earned(policy, BOX)
    assert (policy.deterministic_eval, policy.training) == (False, True)
    policy.deterministic_eval = True
    assert objectives == collected(policy, BOX)


@pytest.mark.parametrize("recurrent", [False, True])
def test_tianshous_dqn_is_scored_as_an_algorithm_or_a_policy(recurrent):
    from tianshou.algorithm import DQN
    from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
    from tianshou.algorithm.optim import AdamOptimizerFactory
    from tianshou.utils.net.common import Net, Recurrent

    env = make("Quantized", **DISCRETE)
    shapes = {"state_shape": env.observation_space.shape, "action_shape": 4}
    model = Recurrent(layer_num=1, **shapes) if recurrent else Net(hidden_sizes=[16], **shapes)
    for weight in model.parameters():
        torch.nn.init.normal_(weight, std=0.3)
    policy = DiscreteQLearningPolicy(model=model, action_space=env.action_space, eps_training=1)
    algorithm = DQN(policy=policy, optim=AdamOptimizerFactory())
    assert earned(algorithm, DISCRETE) == earned(policy, DISCRETE) == collected(policy, DISCRETE)
    with pytest.raises(InputError, match="has actions of Discrete"):
        earned(policy, BOX)


def test_tianshous_normalisation_is_given_as_a_wrapper():
    from tianshou.env import VectorEnvNormObs
    from tianshou.utils import RunningMeanStd

    policy, statistics = gaussian_policy(make("Quantized", **BOX)), RunningMeanStd(0.5, 0.01)
    policy.deterministic_eval = True

    def normalised(envs):
        envs = VectorEnvNormObs(envs, update_obs_rms=False)
        envs.set_obs_rms(statistics)
        return envs

    def wrapper(env):
        return gym.wrappers.TransformObservation(env, statistics.norm, env.observation_space)

    assert earned(policy, BOX, wrapper=wrapper) == collected(policy, BOX, normalised)


def test_tianshous_policies_by_agent_each_play_their_cell():
    from tianshou.algorithm.multiagent.marl import MultiAgentPolicy

    cell, names = (
        make("MultiCell", view="local", cells=1),
        parallel_env("MultiCell-v0").possible_agents,
    )
    policies = {name: gaussian_policy(cell) for name in names}
    result = evaluate(MultiAgentPolicy(policies), "MultiCell-v0", 2, view="local", frames=5)
    for policy in policies.values():
        policy.deterministic_eval = True

    def act(observation):
        parts = zip(policies.values(), np.split(observation, 3), strict=True)
        return np.concatenate([policy.compute_action(part) for policy, part in parts])

    looped = plain_loop(act, make("MultiCell", view="local", frames=5))
    assert result.per_episode["objective"] == pytest.approx(looped)
    assert not unfair_notes(result.notes)


def recorded(env):
    import d3rlpy

    actions = []
    observations, rewards, _ = episode(
        env, lambda _: actions.append(env.action_space.sample()) or actions[-1]
    )
    ends = np.arange(len(rewards)) == len(rewards) - 1
    return d3rlpy.dataset.MDPDataset(observations[:-1], np.array(actions), rewards, ends)


def fitted(config, env):
    import d3rlpy

    algorithm = config(observation_scaler=d3rlpy.preprocessing.StandardObservationScaler()).create()
    quiet = {"logger_adapter": d3rlpy.logging.NoopAdapterFactory(), "show_progress": False}
    algorithm.fit(recorded(env), 3, 3, **quiet)
    return algorithm


@pytest.mark.parametrize(("config", "keywords"), [("IQLConfig", BOX), ("DQNConfig", DISCRETE)])
def test_d3rlpy(config, keywords):
    import d3rlpy

    env = make("Quantized", **keywords)
    algorithm = fitted(getattr(d3rlpy.algos, config), env)
    looped = plain_loop(lambda seen: algorithm.predict(seen[None])[0], env)
    assert earned(algorithm, keywords) == pytest.approx(looped)


def test_d3rlpys_transformer_is_refused_and_the_remedy_works():
    import d3rlpy

    env = make("Quantized", **BOX)
    actor = fitted(d3rlpy.algos.DecisionTransformerConfig, env).as_stateful_wrapper(50)
    with pytest.raises(InputError, match=r"needs reward .* last reward in the observation"):
        earned(actor, BOX)

    class WithReward(gym.Wrapper):
        def reset(self, **options):
            observation, info = self.env.reset(**options)
            return (observation, 0.0), info

        def step(self, action):
            observation, reward, *rest = self.env.step(action)
            return (observation, reward), reward, *rest

    def act(seen):
        return actor.predict(*seen)

    act.reset = actor.reset
    looped = plain_loop(act, WithReward(env), begin=actor.reset)
    assert earned(act, BOX, wrapper=WithReward) == pytest.approx(looped)
