"""The package must be installed: these tests find the task through its entry point."""

from collections import deque
from typing import Any

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import linprog

import taur_gym
from taur_baselines import evaluate, log_episodes

ID = "taur_slicing/Slicing-v0"
DEADLINE, COST = np.array([20, 3, 50]), np.array([1 / 2.0, 2 / 0.6, 0.5 / 1.0])
CELL: dict[str, Any] = {"n_users": 5, "frames": 12, "decision_period": 5}


def by_frame(log: Any, name: str) -> Any:
    """A column of a log as `[frames, users]`. The log has a column for each frame of a period."""
    values, users = log.filter(regex=rf"^{name}_\d+$").to_numpy(), CELL["n_users"]
    return values.reshape(CELL["frames"], users, -1).swapaxes(1, 2).reshape(-1, users)


def best_reward(arrivals: Any, capacity: Any) -> float:
    """The bound another way: a variable for what is sent of each arrival in each of its frames."""
    frames, users = arrivals.shape
    steps = frames // CELL["decision_period"]
    # A frame past the end stands for what may still wait then, and takes no time.
    sendings = [
        (born, user, frame)
        for born, user in np.argwhere(arrivals)
        for frame in range(born, min(born + DEADLINE[user % 3], frames + 1))
    ]
    size = len(sendings) + 3 * steps
    bits, time = np.zeros((frames, users, size)), np.zeros((frames + 1, 3, size))
    for column, (born, user, frame) in enumerate(sendings):
        bits[born, user, column] = 1
        time[frame, user % 3, column] = 1 / capacity[frame % frames, user]
    shares = np.eye(size)[len(sendings) :].reshape(steps, 3, size)
    over = time[:frames] - shares.repeat(CELL["decision_period"], axis=0)
    rows = np.vstack([bits.reshape(-1, size), over.reshape(-1, size), shares.sum(axis=1)])
    limits = np.concatenate([arrivals.ravel(), np.zeros(3 * frames), np.ones(steps)])
    cost = COST[np.arange(users) % 3]
    saved = -linprog(-cost @ bits.sum(axis=0), rows, limits).fun
    return (saved - arrivals.sum(axis=0) @ cost) / frames


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_is_that_of_a_program_over_packets(seed: int) -> None:
    cell: dict[str, Any] = {**CELL, "mean_snr_db": 12, "episodes": 1, "seed": seed}
    log = log_episodes("equal", ID, **cell)
    best = best_reward(by_frame(log, "arrivals"), np.log2(1 + by_frame(log, "snr")))
    assert best < 0
    assert evaluate("equal", ID, **cell).reference == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("policy", ["static", "proportional", "equal", "random"])
def test_no_policy_beats_the_bound(policy: str) -> None:
    episodes = evaluate(policy, ID, episodes=4, **CELL).per_episode
    assert np.all(np.less_equal(episodes["objective"], np.add(episodes["reference"], 1e-6)))


def test_slices_serve_as_a_scheduler_of_packets_does() -> None:
    env = gym.make(ID, n_users=7, decision_period=1, frames=150, mean_snr_db=12)
    env.reset(seed=0)
    env.action_space.seed(0)
    queues: list[deque[list[float]]] = [deque() for _ in range(7)]
    all_late = np.zeros(3)
    for frame in range(150):
        _, reward, _, _, info = env.step(env.action_space.sample())
        capacity, time, late = np.log2(1 + info["snr"]), info["shares"].copy(), np.zeros(3)
        for user in np.argsort(-capacity):
            queue, group = queues[user], user % 3
            queue.append([frame + DEADLINE[group] - 1, info["arrivals"][user]])
            for packet in queue:
                sent = min(packet[1], time[group] * capacity[user])
                packet[1] -= sent
                time[group] -= sent / capacity[user]
            if queue[0][0] == frame:
                late[group] += queue.popleft()[1]
        assert info["late"] == pytest.approx(late, abs=1e-9)
        assert reward == pytest.approx(-late @ COST, abs=1e-9)
        all_late += late
    assert all_late.all()


def test_too_few_users_are_refused() -> None:
    with pytest.raises(taur_gym.InputError, match="3 slices need"):
        gym.make(ID, n_users=2)
