"""A task in one file gets every kind of environment, and mistakes in it get a clear error."""

import copy
import pickle
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st

import taur_gym
from taur_agents import make_vec_env
from taur_gym import InputError, fill_in_order
from taur_gym.tasks import TASKS, task_type
from tests.own_tasks.conftest import EXAMPLE
from tests.own_tasks.kinds import KINDS, Age, RootRate, Slices, Traffic, named
from tests.support import episode, make, random_trace


@pytest.mark.parametrize("kind", KINDS)
def test_all_three_kinds_of_environment_play_it_alike(kind):
    toy = named(kind)
    check_env(gym.make(toy, frames=4, render_mode="rgb_array").unwrapped)
    native, singles = (gym.make_vec(toy, 2, mode, frames=4) for mode in (None, "sync"))
    sb3 = make_vec_env(toy, 2, seed=3, frames=4)
    assert data_equivalence(native.reset(seed=3), singles.reset(seed=3), exact=True)
    sb3.reset()
    for frame in range(11):
        actions = native.action_space.sample()
        step = native.step(actions)
        assert data_equivalence(step, singles.step(actions), exact=False)
        if frame < 4:
            assert sb3.step(actions)[1] == pytest.approx(step[1])


@pytest.mark.parametrize("kind", KINDS)
def test_it_replays_a_trace_and_is_drawn(kind):
    env = gym.make(named(kind), trace=random_trace(60, 4), render_mode="ansi").unwrapped
    *_, infos = episode(env)
    assert (env.n_users, len(infos["rates"])) == (4, 12)
    assert "frame 12 of 12" in env.render()


def test_chance_is_that_of_one_draw_whatever_the_blocks_and_leaves_the_channel_alone():
    def draw(self, rng, frames):
        rng.random(int(100 * self.load[0]))
        return {"arrivals": np.arange(frames)[:, None] + np.zeros(self.n_users, int)}

    toy = named(Traffic, draw=draw, feature_ranges={"backlog": (0, 1e6)})
    light, heavy = (episode(gym.make(toy, frames=600, load=x).unwrapped)[2] for x in (1, 2))
    assert light["arrivals"][:, 0].tolist() == list(range(600))
    assert np.array_equal(light["snr"], heavy["snr"])


def test_a_copy_goes_on_alike_through_a_partial_reset():
    envs = gym.make_vec(named(Traffic), 2, autoreset_mode="Disabled")
    envs.reset(seed=0)
    envs.step(envs.action_space.sample())
    both, actions = (envs, copy.deepcopy(envs)), envs.action_space.sample()
    for one in both:
        one.reset(options={"reset_mask": np.array([True, False])})
    assert data_equivalence(*(one.step(actions) for one in both), exact=True)


def test_features_for_all_users_and_for_all_environments_are_told_apart():
    def observe(self, state, frame):
        return {"load": self.load, "total": frame["arrivals"].sum(axis=1) / 10, "one": 1}

    envs = gym.make_vec(named(Traffic, observe=observe), 3, load=[1, 2, 3])
    seen = envs.reset(seed=0)[0].reshape(3, 3, -1)
    totals = envs.step(envs.action_space.sample())[4]["arrivals"].sum(axis=1) / 10
    assert seen[..., 1:4] == pytest.approx(
        np.dstack(np.broadcast_arrays([1, 2, 3], totals[:, None], 1))
    )


def test_setup_knows_the_channel_and_common_words_are_free_as_keywords():
    def setup(self):
        self.load = self.alpha * self.mean_capacity / self.frames

    toy = named(RootRate, setup=setup, defaults={"alpha": 0.5, "period": 4})
    env = gym.make(toy, mean_snr_db=8.2).unwrapped
    assert env.task.load == pytest.approx(0.5 * 0.8603 / 12, rel=0.02)  # e·E1(1)/ln 2
    assert episode(env)[2]["snr"].shape == (12, 3)


def test_a_period_holds_the_action_of_each_group():
    env = gym.make(named(Slices), frames=2).unwrapped
    _, rewards, infos = episode(env, lambda _: env.action_for([1, 3]))
    rates = np.array([0.25, 0.375, 0.375])[:, None] * np.log2(1 + infos["snr"])
    assert infos["snr"].shape == (2, 3, 3)
    assert rewards == pytest.approx(np.log1p(rates).sum(axis=1).mean(axis=1))


def test_what_a_method_changes_in_place_reaches_nothing_else():
    def observe(self, state, frame):
        frame["capacity"] *= 0
        return {"nothing": 0}

    rewards = [
        episode(gym.make(named(RootRate, name=f"test/Toy-v{at}", **change)).unwrapped)[1]
        for at, change in enumerate([{}, {"observe": observe}])
    ]
    assert np.array_equal(*rewards)


@given(st.integers(0, 2**32), st.integers(1, 6))
def test_filling_in_order_is_the_plain_loop(seed, users):
    rng = np.random.default_rng(seed)
    ranks, demand = rng.random(users), rng.choice([0, 0.2, 0.45, np.inf], users)
    left, expected = 1.0, np.zeros(users)
    for user in np.argsort(-ranks):
        expected[user] = min(demand[user], left)
        left -= expected[user]
    assert fill_in_order(ranks, demand) == pytest.approx(expected + left / users)


def test_equal_priorities_favour_nobody():
    assert fill_in_order([1, 1, 2, 1], [0.5, 0.5, 0.4, 0.5]) == pytest.approx([0.2, 0.2, 0.4, 0.2])


def test_priorities_serve_each_user_until_it_has_nothing_left():
    env = make("Queued", action="priorities", load=0.05, mean_snr_db=30, packet=0.1, frames=50)
    assert "demand" in env.features
    infos = episode(env)[2]
    assert infos["shares"].sum(axis=1) == pytest.approx(1)
    assert infos["backlog"].mean() < 0.01 * infos["arrivals"].mean()


@pytest.mark.parametrize(("task", "pick"), [("MaxMin", 2), ("Queued", 2), ("Ofdma", [2] * 12)])
def test_a_pick_is_the_whole_frame_for_that_user(task, pick):
    shares = make(task, frames=5)
    whole = np.zeros(shares.layout.actions.shares_shape)
    whole[2] = 1
    picked = episode(make(task, action="user", frames=5), lambda _: pick)
    assert data_equivalence(picked, episode(shares, lambda _: shares.action_for(whole)), exact=True)


@pytest.mark.parametrize(
    "name", ["TimeSharing-v0", "taur_gym/TimeSharing-v0", "Mine-v0", "my/Mine"]
)
def test_an_id_needs_a_namespace_of_its_own(name):
    ours = TASKS["TimeSharing-v0"]
    with pytest.raises(InputError, match="namespace of your own"):
        named(RootRate, name=name)
    assert TASKS["TimeSharing-v0"] is ours


def test_a_duplicate_id_is_refused(streaming):
    first = task_type(streaming)
    with pytest.raises(InputError, match=r"taken by own_task\.Streaming"):
        named(RootRate, name=first.name)
    with pytest.raises(InputError, match="another Gymnasium environment"):
        named(RootRate, name="phys2d/CartPole-v1")
    assert task_type(first.name) is first


def test_a_notebook_may_run_its_cell_again():
    cell = "class Mine(taur_gym.SingleCellTask):\n  name, defaults = 'my/Mine-v0', dict(n_users={})"
    for users in (2, 5):
        exec(cell.format(users), {"__name__": "notebook", "taur_gym": taur_gym})
        assert gym.make("my/Mine-v0").action_space.shape == (users,)


def test_an_installed_task_is_found_through_its_entry_point(tmp_path):
    (about := tmp_path / "streaming-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: streaming\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[taur_gym.tasks]\nexample/Streaming-v0 = own_task\n")
    (tmp_path / "own_task.py").write_text(EXAMPLE.read_text())
    code = (
        "import sys, gymnasium, taur_gym; assert 'own_task' not in sys.modules;"
        "gymnasium.make('example/Streaming-v0').reset()"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_the_example_is_short_public_and_survives_a_pickle_and_a_saved_spec(streaming):
    text = Path(EXAMPLE).read_text()
    assert len(text.splitlines()) <= 60
    assert "from taur" not in text
    env = gym.make(task_type(streaming).name, bitrate=[0.1, 0.3])
    env.reset(seed=0)
    again = gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json()))
    again.reset(seed=0)
    steps = [one.step(np.zeros(2, np.float32)) for one in (pickle.loads(pickle.dumps(env)), again)]
    assert data_equivalence(*steps, exact=True)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"bitrate": -1}, "bitrate must be a number from 0.001"),
        ({"bitrate": [1, 1], "n_users": 3}, "disagree on the number of users"),
        ({"buffer": "big"}, "buffer must be a number"),
        ({"bufer": 1}, "Did you mean 'buffer'"),
        ({"concavity": 1}, "not of example/Streaming-v0"),
        ({"action": "slots"}, "shares, user, priorities"),
    ],
)
def test_its_keywords_are_checked(streaming, keywords, cause):
    with pytest.raises(InputError, match=cause):
        task_type(streaming)(keywords)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"step": lambda s, state, frame: 1.0}, "must return reward, state, measures"),
        ({"step": lambda s, state, frame: ([1, 2], state, {})}, "the reward has the shape"),
        ({"step": lambda s, state, frame: (np.nan, state, {})}, "NaN or infinite"),
        ({"step": lambda s, state, frame: (0, {}, {})}, r"but start gives \['age'\]"),
        ({"step": lambda s, state, frame: (0, {"age": 0}, {})}, "the state 'age' has the shape"),
        ({"step": lambda s, state, frame: (0, state, {"snr": 0})}, "'snr' is taken"),
        ({"step": lambda s, state, frame: frame["rate"]}, r"test_defining.py, line.*KeyError"),
        ({"observe": lambda s, state, frame: {"age": [1, 2]}}, "the feature 'age' has the shape"),
        ({"observe": lambda s, state, frame: {"mean_snr": 0}}, "is one of ours"),
        ({"observe": lambda s, state, frame: None}, "must give dicts"),
        ({"draw": lambda s, rng, frames: {"x": rng.random(3)}}, "a row for each of 12 frames"),
        ({"setup": lambda s: setattr(s, "groups", [0, 2, 2])}, "none left empty"),
        ({"step": lambda s, state, f: (0, state, {"x": 1} if f["snr"][0] > 1 else {})}, "in some"),
        ({"oracle": lambda s: None}, "never be called. Did you mean hindsight"),
        ({"hindsigth": lambda s: None}, "never be called. Did you mean hindsight"),
        ({"__init__": lambda s: None}, "Put its keywords in defaults"),
        ({"defaults": {"seed": 1}}, "'seed' is taken"),
        ({"keyword_ranges": {"size": (0, 1)}}, "Unknown keyword of Toy 'size'"),
    ],
)
def test_a_mistake_in_a_task_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        episode(gym.make(named(Age, **change)).unwrapped)
