import ast
import inspect
import re
from collections import deque
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import exp1

import taur_gym
from taur_gym import InputError
from taur_gym.tasks import deadline, make_task
from tests.support import episode, feature, make, random_trace, trace_of

CLASSES = {"packet": [0.1, 0.1, 0.9], "deadline": [2, 2, 7], "worth": [8, 8, 1]}


def task_of(**keywords):
    return make_task("Deadline-v0", keywords)


def drawn(frames=200, seed=0, **keywords):
    task = task_of(**keywords)
    return task.draw(np.random.default_rng(seed), frames)["arrivals"][:, : task.packet_users]


def one_packet_at_a_time(offered, arrivals, packet, deadline):
    """One user's delays of delivered packets, misses, and frames left of the waiting, by frame."""
    queue = deque()
    for now, (bits, count) in enumerate(zip(offered, arrivals, strict=True)):
        queue.extend([now, packet] for _ in range(int(count)))
        waiting, delays, missed = np.zeros(deadline), np.zeros(deadline), 0
        for born, rest in queue:
            waiting[born + deadline - now - 1] += rest / packet
        while queue and bits >= queue[0][1]:
            born, rest = queue.popleft()
            bits -= rest
            delays[now - born] += 1
        if queue:
            queue[0][1] -= bits
        while queue and now - queue[0][0] + 1 == deadline:
            queue.popleft()
            missed += 1
        yield waiting, delays, missed


def test_it_plays_what_a_list_of_packets_does():
    table = np.random.default_rng(0).poisson(0.9, (150, 3))
    env = make("Deadline", arrivals=table, full_buffer_users=1, frames=150, **CLASSES)
    observations, rewards, info = episode(env)
    offered = info["shares"] * np.log2(1 + info["snr"])
    seen = np.stack([feature(env, observations, f"waiting_{k}") for k in range(7)], -1)[:-1]
    for user, (packet, limit) in enumerate(
        zip(CLASSES["packet"], CLASSES["deadline"], strict=True)
    ):
        played = one_packet_at_a_time(offered[:, user], table[:, user], packet, limit)
        waiting, delays, missed = map(np.array, zip(*played, strict=True))
        assert missed.any()
        assert delays.any()
        assert seen[:, user, :limit] == pytest.approx(waiting, abs=1e-5)
        assert (info["delays"][:, user, :limit] == delays).all()
        assert (info["missed"][:, user] == missed).all()
        head, any_ = (waiting > 0).argmax(axis=1), waiting.any(axis=1)
        age = feature(env, observations, "head_age")[:-1, user]
        assert age == pytest.approx(any_ * (limit - head) / limit)
    snr = 10 ** ((12.5 - 8.2) / 10)
    mean_capacity = np.exp(1 / snr) * exp1(1 / snr) / np.log(2)
    earned = info["delivered"][:, :3] @ CLASSES["worth"] + offered[:, 3] / mean_capacity
    assert rewards == pytest.approx(earned, rel=1e-3)


@settings(max_examples=25)
@given(
    st.fixed_dictionaries(
        {
            "packet_users": st.integers(1, 4),
            "full_buffer_users": st.integers(0, 2),
            "packet": st.sampled_from([1e-3, 0.3, 2.0]),
            "arrival": st.floats(0, 0.9),
            "deadline": st.integers(1, 9),
            "traffic": st.sampled_from(["random", "periodic", "bursty"]),
            "action": st.sampled_from(["shares", "priorities", "user"]),
            "mean_snr_db": st.sampled_from([-200, 5, 20, 200]),
            "shadowing_db": st.sampled_from([0, 8]),
        }
    )
)
def test_each_bit_is_sent_expires_or_still_waits(keywords):
    env, users = make("Deadline", frames=30, **keywords), keywords["packet_users"]
    observations, _, info = episode(env)
    assert all(map(env.observation_space.contains, observations))
    info = {name: values[:, :users] for name, values in info.items()}
    balance = info["arrivals"] * keywords["packet"] - info["rates"] - info["expired"]
    assert balance.cumsum(axis=0) == pytest.approx(info["backlog"], abs=1e-9)
    assert min(info[name].min() for name in ("rates", "expired", "backlog")) >= -1e-12
    most = (info["shares"] + deadline.GRACE) * np.log1p(info["snr"]) / np.log(2)
    assert (info["rates"] <= most + 1e-12).all()
    assert (info["delays"].sum(axis=2) == info["delivered"]).all()


@pytest.mark.parametrize(("short", "delivered"), [(0, 1), (3e-5, 0)])
@pytest.mark.parametrize("packet", [1e-3, 0.1])
def test_a_float32_action_finishes_the_packet_that_it_is_meant_to(packet, short, delivered):
    snr = np.random.default_rng(0).uniform(1e2, 1e4, (40, 17))
    keywords = {"packet": packet, "arrival": 1, "deadline": 1, "full_buffer_users": 1}
    env = make("Deadline", trace=trace_of(snr), **keywords)

    def act(observation):
        need = packet / feature(env, observation, "sqrt_capacity")[0, :16] ** 2 - short
        return env.action_for([*need, 1 - need.sum()])

    assert (episode(env, act)[2]["delivered"][:, :16] == delivered).all()


@pytest.mark.parametrize("traffic", ["random", "periodic", "bursty"])
def test_arrivals_have_their_mean_from_the_first_frame(traffic):
    assert drawn(20_000, traffic=traffic, arrival=[0, 0.25, 0.7]).mean(axis=0) == pytest.approx(
        [0, 0.25, 0.7], abs=0.03
    )
    assert drawn(1, traffic=traffic, packet_users=4000).mean() == pytest.approx(0.6, abs=0.03)


def test_periods_and_bursts_have_their_lengths():
    assert {*np.diff(np.flatnonzero(drawn(traffic="periodic", arrival=[0.25])))} == {4}
    on = drawn(20_000, traffic="bursty", arrival=0.3, burst=[2, 12])
    assert on.sum(axis=0) / (np.diff(on, axis=0) > 0).sum(axis=0) == pytest.approx([2, 12], rel=0.1)


def test_a_short_table_repeats_and_a_long_one_gives_windows():
    assert drawn(5, arrivals=[[2], [0]]).ravel().tolist() == [2, 0, 2, 0, 2]
    windows = {tuple(drawn(3, seed, arrivals=np.arange(5)).ravel()) for seed in range(30)}
    assert windows == {(0, 1, 2), (1, 2, 3), (2, 3, 4)}


def test_a_table_is_known_by_its_values_wherever_it_came_from(tmp_path):
    rows = [[1, 0], [0, 3]]
    np.save(tmp_path / "a.npy", rows)
    (tmp_path / "a.csv").write_text("\ufeff1,0\r\n0,3\r\n", "utf-8")
    sources = (rows, np.asfortranarray(rows), tmp_path / "a.npy", str(tmp_path / "a.csv"))
    (shown,) = {task_of(arrivals=one).described()["arrivals"] for one in sources}
    assert shown.startswith("<array (2, 2), sha256")
    assert shown != task_of(arrivals=[[1, 0], [0, 2]]).described()["arrivals"]
    for text in ("a,b\n1,0\n", "1,0\n1\n", ""):
        (tmp_path / "a.csv").write_text(text)
        with pytest.raises(InputError, match="arrivals must"):
            task_of(arrivals=tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("keywords", "split"),
    [
        ({}, (4, 4)),
        ({"packet_users": 0}, (0, 4)),
        ({"worth": [1, 2]}, (2, 4)),
        ({"n_users": 5}, (3, 2)),
        ({"mean_snr_db": [1, 2, 3], "full_buffer_users": 0}, (3, 0)),
        ({"trace": random_trace(users=7)}, (4, 3)),
        ({"trace": random_trace(users=7), "deadline": [2, 3]}, (2, 5)),
    ],
)
def test_the_users_of_each_kind_follow_from_what_is_given(keywords, split):
    env = make("Deadline", frames=5, render_mode="rgb_array", **keywords)
    assert (env.task.packet_users, env.task.full_buffer_users) == split
    check_env(env, skip_render_check=True)
    assert env.render().shape == (400, 480, 3)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"packet_users": 0, "full_buffer_users": 0}, "number of users"),
        ({"packet_users": 3, "worth": [1, 2]}, "worth gives 2, packet_users gives 3"),
        ({"packet_users": 5, "trace": random_trace(users=3)}, "are not the 3 users"),
        ({"deadline": 2.5}, "whole frames, but has 2.5"),
        ({"deadline": 0}, "from 1 to 1000"),
        ({"arrival": 1.5}, "from 0 to 1"),
        ({"burst": 3}, "unless traffic='bursty'"),
        ({"traffic": "bursty", "burst": 1}, "lengthen burst"),
        ({"arrivals": [[0.5]]}, "whole packets"),
        ({"arrivals": [[1, np.nan]]}, "row 0, column 1 is nan"),
        ({"arrivals": [[1]], "arrival": 0.1}, "beside a table"),
        ({"arrivals": "nowhere.csv"}, "nowhere.csv"),
        ({"packet_users": 1000, "deadline": 1000}, "Users times the longest deadline"),
        ({"frames": 10**8}, "Use fewer frames"),
        ({"deadline": 1000, "num_envs": 10_000}, "the task's state"),
    ],
)
def test_impossible_settings_are_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        gym.make_vec("taur_gym/Deadline-v0", **keywords)


def test_measures_are_those_of_each_class():
    task = task_of(full_buffer_users=2, **CLASSES)
    delays = np.zeros((5, 7))
    delays[0, :2], delays[1, :2], delays[2, [0, 6]] = (1, 1), (2, 0), (199, 1)
    means = {"delays": delays, "missed": np.array([1, 3, 0, 0, 0]), "rates": np.arange(5.0)}
    assert task.measures(means) == pytest.approx(
        {"full_buffer_throughput": 7, "missed_share": 4 / 208, "mean_delay": 211 / 204}
        | {"class_0_missed_share": 0.5, "class_0_mean_delay": 1.25, "class_0_p99_delay": 2}
        | {"class_1_missed_share": 0, "class_1_mean_delay": 1.03, "class_1_p99_delay": 1}
        | {"p99_delay": 1}
    )
    values, counts = task.histograms(means)["delay in class 0 (frames; 3 is a miss)"]
    assert ([*values], counts) == ([1, 2, 3], [3, 1, 4])


def test_the_picture_shows_a_packet_turning_red():
    keywords = {"arrivals": [1, 0, 0, 0, 0], "frames": 5, "full_buffer_users": 1}
    env, greens = make("Deadline", render_mode="rgb_array", **keywords), []
    env.reset(seed=0)
    for _ in range(5):
        pixels = env.render()[250:310].reshape(-1, 3)
        (colour,) = np.unique(pixels[(pixels[:, 0] > 180) & (pixels[:, 2] < 75)], axis=0)
        greens.append(int(colour[1]))
        env.step(env.action_for([0, 1]))
    assert (np.diff(greens) < 0).all()


def test_it_is_written_as_a_user_would_write_it(tmp_path, monkeypatch):
    source, base = inspect.getsource(deadline), taur_gym.SingleCellTask
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("taur"):
            assert {alias.name for alias in node.names} <= {*taur_gym.__all__}
    manual = (Path(__file__).parents[2] / "docs/own-task.md").read_text("utf-8")
    theirs = {*dir(base), *vars(make_task("TimeSharing-v0", {}))}
    used = {*re.findall(r"self\.(\w+)", source), *vars(deadline.Deadline)} & theirs
    made_by_the_base = {"source", "_own_keywords", "_abc_impl"}
    names = {name for name in used - made_by_the_base if not name.startswith("__")}
    assert {name for name in names if not re.search(rf"`(self\.)?{name}\b", manual)} == set()

    (tmp_path / "deadline_copy.py").write_text(
        source.replace('"Deadline-v0"', '"my/Copy-v0"'), "utf-8"
    )
    monkeypatch.syspath_prepend(tmp_path)
    keywords = {"frames": 30, "action": "priorities", "context": True, **CLASSES}
    copy = gym.make("deadline_copy:my/Copy-v0", **keywords).unwrapped
    assert not copy.task.is_built_in()
    assert data_equivalence(episode(copy), episode(make("Deadline", **keywords)), exact=True)
