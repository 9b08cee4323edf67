"""What many tests share."""

import json

import gymnasium as gym
import numpy as np

import taur_gym
from benchmarks.speed.measure import FLAT_TASKS
from taur_baselines.episodes import Purpose

IDS = [f"taur_gym/{task}" for task in FLAT_TASKS]


def make(task, **keywords):
    return gym.make(f"taur_gym/{task}-v0", **keywords).unwrapped


def episode(env, act=None, seed=0, **options):
    """All observations, rewards and infos, stacked. Random actions by default."""
    env.action_space.seed(seed)
    observations, rewards, infos = [env.reset(seed=seed, options=options)[0]], [], []
    while True:
        action = act(observations[-1]) if act else env.action_space.sample()
        observation, reward, terminated, truncated, info = env.step(action)
        observations.append(observation)
        rewards.append(reward)
        infos.append(info)
        if terminated or truncated:
            stacked = {key: np.array([info[key] for info in infos]) for key in infos[0]}
            return np.array(observations), np.array(rewards), stacked


def feature(env, observations, name):
    users = observations.reshape(-1, env.n_users, len(env.features))
    return users[..., env.features.index(name)].astype(float)


def trace_of(snr):
    return taur_gym.Trace(snr, tuple(map(str, range(np.shape(snr)[1]))))


def random_trace(frames=200, users=3, seed=0):
    return trace_of(np.random.default_rng(seed).exponential(10, (frames, users)))


class Sqrt(taur_gym.Utility):
    def __call__(self, rate):
        return np.sqrt(rate)

    def derivative(self, rate):
        with np.errstate(divide="ignore"):
            return 0.5 / np.sqrt(rate)


class OnOff(taur_gym.Fading):
    def sample(self, rng, frames, users, state):
        return 2.0 * (rng.random((frames, users)) < 0.5), None


def plain_loop(act, env, episodes=2, begin=lambda: None):
    """Each evaluation episode's utility per frame, from the loop that a user would write."""
    objectives = []
    for index in range(episodes):
        observation, over, earned = env.reset(seed=Purpose.EVALUATION.seed(0, index))[0], False, []
        begin()
        while not over:
            observation, _, terminated, truncated, info = env.step(act(observation))
            earned.append(info["utilities"].sum())
            over = terminated or truncated
        objectives.append(np.mean(earned))
    return objectives


def results(taur, line, *more):
    status, output, errors = taur(f"{line} --json", *more)
    assert status == 0, errors
    return json.loads(output)["results"]
