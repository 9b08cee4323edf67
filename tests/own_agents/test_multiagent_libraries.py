"""SuperSuit and TorchRL on the PettingZoo form. Each score is that of the library's own loop."""

import numpy as np
import pytest
import torch

from taur_baselines import evaluate
from taur_baselines.adapters.unfair import unfair_notes
from taur_baselines.episodes import Purpose
from taur_gym import InputError, parallel_env

pytestmark = pytest.mark.slow
ID, SMALL = "MultiCell-v0", {"episodes": 2, "view": "local", "frames": 5}


def copies(env, count=2, **options):
    import supersuit

    env = supersuit.pettingzoo_env_to_vec_env_v1(env)
    return supersuit.concat_vec_envs_v1(env, count, base_class="stable_baselines3", **options)


def looped(act, env):
    objectives = []
    for index in range(2):
        seen, earned = env.reset(seed=Purpose.EVALUATION.seed(0, index))[0], []
        while env.agents:
            seen, rewards, *_ = env.step({cell: act(seen[cell]) for cell in env.agents})
            earned.append(rewards["cell_0"])
        objectives.append(np.mean(earned))
    return pytest.approx(objectives, rel=1e-5)


def test_copies_play_channels_of_their_own_only_if_they_are_seeded_apart():
    def first_observations(seed_before=None, seed_after=None):
        env = parallel_env(ID)
        if seed_before is not None:
            env.reset(seed=seed_before)
        envs = copies(env)
        if seed_after is not None:
            envs.venv.reset(seed=seed_after)
        return envs.reset().reshape(2, -1)

    assert np.array_equal(*first_observations(seed_before=0))
    assert not np.array_equal(*first_observations())
    assert not np.array_equal(*first_observations(0, 0))
    assert np.array_equal(first_observations(seed_after=0), first_observations(seed_after=0))


@pytest.mark.parametrize("cpus", [0, 2])
def test_a_live_model_behind_supersuit(cpus):
    from stable_baselines3 import A2C
    from stable_baselines3.common.vec_env import VecNormalize

    envs = VecNormalize(copies(parallel_env(ID, frames=5, edge_snr_db=15), num_cpus=cpus))
    model = A2C("MlpPolicy", envs).learn(60)
    result = evaluate(model, ID, **SMALL)
    envs.close()
    assert result.per_episode["objective"] == looped(
        lambda seen: model.predict(envs.normalize_obs(seen), deterministic=True)[0],
        parallel_env(ID, frames=5),
    )
    assert not unfair_notes(result.notes)
    said = " ".join(result.notes)
    assert ("worker processes" if cpus else "edge_snr_db=15 (here 20.0)") in said
    assert cpus or "trained behind" not in said


def test_supersuits_wrappers_are_missed_and_can_be_given():
    import supersuit
    from stable_baselines3 import A2C

    def stacked(env):
        return supersuit.frame_stack_v1(env, 2)

    def squashed(env):
        return supersuit.observation_lambda_v0(env, lambda o, _: np.tanh(o), lambda space: space)

    def scored(wrap, **more):
        model = A2C("MlpPolicy", copies(wrap(parallel_env(ID, frames=5))))
        expected = looped(
            lambda seen: model.predict(seen, deterministic=True)[0],
            wrap(parallel_env(ID, frames=5)),
        )
        return evaluate(model, ID, **SMALL, **more), expected

    assert "trained behind PettingZoo wrappers" in " ".join(scored(squashed)[0].notes)
    with pytest.raises(InputError, match="wrapper=f"):
        scored(stacked)
    for wrap in (stacked, squashed):
        result, expected = scored(wrap, wrapper=wrap)
        assert result.per_episode["objective"] == expected
        assert not unfair_notes(result.notes)


def torchrl_actor(group, agents, **options):
    from tensordict.nn import NormalParamExtractor, TensorDictModule
    from torchrl.modules import MultiAgentMLP, ProbabilisticActor, TanhNormal

    layers = MultiAgentMLP(12, 10, agents, depth=1, num_cells=16, **options)
    law = [(group, "loc"), (group, "scale")]
    network = torch.nn.Sequential(layers, NormalParamExtractor())
    return ProbabilisticActor(
        TensorDictModule(network, [(group, "observation")], law),
        law,
        [(group, "action")],
        distribution_class=TanhNormal,
        default_interaction_type="random",
    )


def rolled_out(actor, groups=None):
    from torchrl.envs import ExplorationType, PettingZooWrapper, set_exploration_type

    env, objectives = PettingZooWrapper(parallel_env(ID, frames=5), group_map=groups), []
    for index in range(2):
        first = env.reset(seed=Purpose.EVALUATION.seed(0, index))
        with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
            played = env.rollout(5, actor, auto_reset=False, tensordict=first)
        objectives.append(played["next", next(iter(env.group_map)), "reward"].mean().item())
    return pytest.approx(objectives, rel=1e-5)


@pytest.mark.parametrize(("centralized", "shared"), [(False, True), (False, False), (True, False)])
def test_torchrls_actor_for_all_cells(centralized, shared):
    actor = torchrl_actor("cell", 3, centralized=centralized, share_params=shared)
    result = evaluate(actor, ID, **SMALL)
    assert result.per_episode["objective"] == rolled_out(actor)
    assert bool(unfair_notes(result.notes)) == centralized


def test_torchrls_actors_for_a_cell_each():
    from tensordict.nn import TensorDictSequential

    names = ["cell_2", "cell_0", "cell_1"]
    actors = {name: torchrl_actor(name, 1, centralized=False, share_params=True) for name in names}
    joined = TensorDictSequential(*actors.values())
    expected = rolled_out(joined, {name: [name] for name in names})
    for policy in (joined, actors):
        result = evaluate(policy, ID, **SMALL)
        assert result.per_episode["objective"] == expected
        assert not unfair_notes(result.notes)
