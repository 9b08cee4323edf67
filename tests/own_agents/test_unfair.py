"""Results of policies that knew more than their task allows."""

import copy
import functools
import random
import re

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from stable_baselines3.common.monitor import Monitor

from taur_baselines import RegretWrapper, evaluate
from taur_baselines.adapters.unfair import unfair_notes
from taur_baselines.numerics.ts import ts_shares
from taur_baselines.scoring.cautions import ceiling_note
from tests.support import make, random_trace


def test_notes_of_the_second_release_are_recognised():
    unfair = [
        "f saw the observations of all cells together: its score is not decentralised.",
        "f cannot be copied, so several cells ran the same object. Its score is decentralised "
        "only if it remembers nothing.",
    ]
    fair = ["f played through wrappers, and was scored on the cell underneath."]
    assert unfair_notes(iter([*fair, *unfair])) == unfair


class Showing(gym.Wrapper):
    """Puts `read(self, info)` of the last frame in the place of the observation."""

    def __init__(self, env, read):
        super().__init__(env)
        self.read = read

    def step(self, action):
        observation, self.reward, *ends, info = self.env.step(action)
        self.action = action
        shown = np.resize(self.read(self, info), observation.shape).astype(np.float32)
        return shown, self.reward, *ends, info


def showing(read):
    return functools.partial(Showing, read=read)


def by_first_features(observation):
    return np.tanh(observation.reshape(4, -1)[:, 0])


STALE = {"env_id": "DelayedFeedback-v0", "delay": 5}


def notes(wrapper, policy=by_first_features, **keywords):
    settings = {"n_users": 4, "frames": 8} | (keywords or STALE)
    return evaluate(policy, episodes=1, wrapper=wrapper, **settings).notes


def read_by(*arguments, **keywords):
    found = re.search(" read (.*), which", " ".join(unfair_notes(notes(*arguments, **keywords))))
    return found and found[1]


SNR, SIMULATOR = 'info["snr"]', "env.unwrapped.simulator"
NOISE = np.random.default_rng()


def coming(env, info):
    stream = env.unwrapped.simulator.stream
    return stream.snr[stream.cursor]


READERS = {
    "key": (lambda env, info: info["snr"], SNR),
    "get": (lambda env, info: info.get("snr"), SNR),
    "items": (lambda env, info: sum(value for _, value in info.items()), SNR),
    "copies": (lambda env, info: copy.deepcopy({**dict(info)})["snr"], SNR),
    "best user": (lambda env, info: np.eye(4)[np.nanargmax(info["snr"])], SNR),
    "noisy": (lambda env, info: info["snr"] + NOISE.random(4), SNR),
    "late": (lambda env, info: info["snr"] * (env.unwrapped.simulator.played > 6), SNR),
    "last info": (lambda env, info: env.unwrapped.simulator.last_info["snr"], SIMULATOR),
    "coming frame": (coming, SIMULATOR),
    "both": (lambda env, info: coming(env, info) + info["snr"], f"{SNR} and {SIMULATOR}"),
    "rates": (lambda env, info: info["rates"] + info["shares"] + env.reward, None),
    "own action": (lambda env, info: env.action, None),
    "seeded noise": (lambda env, info: env.np_random.random(4) + random.random(), None),
    "unseeded noise": (lambda env, info: NOISE.random(4), None),
}


@pytest.mark.parametrize(("read", "source"), READERS.values(), ids=READERS)
def test_what_a_wrapper_shows_of_hidden_values_is_named(read, source):
    assert read_by(showing(read)) == source


@pytest.mark.parametrize(
    ("keywords", "source"),
    [
        ({"env_id": "Quantized-v0"}, SNR),
        ({"env_id": "Quantized-v0", "bits": None}, None),
        ({"env_id": "DelayedFeedback-v0", "delay": 2}, SNR),
        ({"env_id": "DelayedFeedback-v0", "delay": 1}, None),
        ({"env_id": "DelayedFeedback-v0", "delay": 0}, None),
        ({"env_id": "TimeSharing-v0"}, None),
    ],
)
def test_the_task_says_what_is_hidden(keywords, source):
    assert read_by(showing(READERS["key"][0]), **keywords) == source


@pytest.mark.parametrize("task", ["Quantized", "DelayedFeedback"])
def test_no_other_entry_of_the_info_tells_of_the_true_channel(task):
    assert make(task).reset()[1].keys() == {"snr", "shares", "rates", "utilities"}


def test_the_simulator_is_hidden_also_on_a_trace_of_one_window():
    assert read_by(showing(coming), env_id="MaxMin-v0", trace=random_trace(8, 4)) == SIMULATOR


def test_a_registered_id_is_checked_too(monkeypatch):
    def made(**keywords):
        env = gym.make("taur_gym/Quantized-v0", **keywords)
        return Showing(env, lambda _, info: np.tanh(info["snr"]))

    monkeypatch.setitem(gym.registry, "Mine-v0", EnvSpec("Mine-v0", made))
    assert read_by(None, env_id="Mine-v0") == SNR


class Informed:
    snr = np.ones(4)

    def __call__(self, observation):
        return np.tanh(self.snr)


INFORMED = Informed()


def tell_the_global_policy(env, info):
    INFORMED.snr = info["snr"]
    return 0


def test_hidden_values_that_go_round_the_observation_are_found():
    class Overruling(gym.Wrapper):
        last = np.zeros(4)

        def step(self, action):
            *outcome, info = self.env.step(np.tanh(self.last))
            self.last = info["snr"]
            return *outcome, info

    policy = Informed()
    assert read_by(Overruling) == SNR
    assert read_by(showing(lambda _, info: vars(policy).update(info) or 0), policy) == SNR
    assert read_by(showing(tell_the_global_policy), INFORMED) == SNR


def test_wrappers_that_only_log_are_fair_and_log_only_what_was_scored(tmp_path):
    log = []

    class Logging(gym.Wrapper):
        def step(self, action):
            outcome = self.env.step(action)
            log.append(outcome[4]["snr"].copy())
            return outcome

    def logged(env):
        return Logging(gym.wrappers.RecordEpisodeStatistics(RegretWrapper(env)))

    assert not re.search("hides", " ".join(notes(logged)))
    assert len(log) == 8
    path = tmp_path / "log.monitor.csv"
    monitored = notes(lambda env: Monitor(env, str(path), info_keywords=("snr",)))
    assert not re.search("hides", " ".join(monitored))
    assert path.read_text().count("[") == 1


def test_regret_may_be_shown_only_where_it_tells_nothing_hidden():
    def regretful(env):
        return Showing(RegretWrapper(env), lambda _, info: info["regret"])

    assert read_by(regretful, env_id="TimeSharing-v0") is None
    assert read_by(regretful) == SIMULATOR


def test_other_cells_gains_and_reward_are_hidden_in_the_local_view():
    def said(read, size, view="local"):
        policy, keywords = (lambda seen: np.tanh(seen[:size])), {"view": view, "frames": 3}
        result = evaluate(policy, "MultiCell-v0", 1, wrapper=showing(read), **keywords)
        return " ".join(unfair_notes(result.notes))

    assert 'read info["gains"],' in said(lambda _, info: info["gains"], 15)
    assert not said(lambda _, info: info["gains"], 15, "central")
    assert "read the whole network's reward," in said(lambda env, _: env.reward, 5)
    assert not said(lambda _, info: info["rates"], 5)


def test_a_score_above_its_ceiling_says_so():
    class Knowing(gym.Wrapper):
        def step(self, action):
            stream = self.unwrapped.simulator.stream
            shares = ts_shares(stream.capacity[stream.cursor], self.unwrapped.task.utility)
            return self.env.step(self.unwrapped.action_for(shares[0]))

    settings = {"episodes": 8, "frames": 40, "n_users": 4, "correlation": 0.95} | STALE
    result = evaluate(by_first_features, wrapper=Knowing, **settings)
    assert f"chance allows: it is {result.score:.3f}," in result.notes[-1]
    assert "ceiling" not in " ".join(evaluate("bayes", **settings).notes)


def test_chance_alone_seldom_passes_a_ceiling():
    rng = np.random.default_rng(0)
    rooms = rng.uniform(1, 2, (1000, 8))
    gains = 0.7 * rooms + rng.normal(0, 0.1, rooms.shape)

    def passing(ceiling):
        return np.mean(
            [bool(ceiling_note(*one, ceiling)) for one in zip(gains, rooms, strict=True)]
        )

    assert passing(0.7) < 0.004
    assert passing(0.4) > 0.99
