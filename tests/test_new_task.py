"""A task that is declared outside the packages works everywhere, with no edit to shared code."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from taur_agents import load_agent, make_vec_env, train
from taur_agents.tasks.base import TRAININGS, Training
from taur_baselines import RegretWrapper, evaluate, solve_ts
from taur_baselines.tasks.base import BASELINES, Baselines, Reference
from taur_gym.core.actions import ShareActions
from taur_gym.core.dynamics import Dynamics
from taur_gym.core.features import CAPACITY
from taur_gym.core.keywords import UTILITY_DEFAULTS
from taur_gym.core.layout import Layout
from taur_gym.core.simulator import Simulator
from taur_gym.core.single_cell import SingleCellTask
from taur_gym.rendering.bars import BarCharts, rate_panels
from taur_gym.tasks import TASKS, Task


class Overhead(Dynamics):
    def __init__(self, n_envs, lost):
        super().__init__(n_envs)
        self.lost = lost

    def rates(self, stream, info):
        return (1 - self.lost) * super().rates(stream, info)


def declare_from_parts():
    """A cell that loses a part of each frame to signalling."""

    class Signalling(SingleCellTask):
        name = "Toy-v0"
        defaults = SingleCellTask.defaults | {"overhead": 0.25}

        def read_keywords(self):
            self.overhead = self.given.number("overhead", 0, 1)

        def dynamics(self, n_envs):
            return Overhead(n_envs, self.overhead)

    return Signalling, lambda task, episode: (1 - task.overhead) * np.log2(1 + episode["snr"])


class Dice(Simulator):
    """Not a batched cell: each environment throws its capacities by itself."""

    def __init__(self, task, n_envs):
        super().__init__(n_envs, task.frames)
        self.task, self.rngs, self.capacity = task, {}, np.zeros((n_envs, task.n_users))

    def begin(self, rows, rngs, starts):
        self.rngs.update(zip(rows, rngs, strict=True))
        self.throw(rows)

    def throw(self, rows):
        for row in rows:
            self.capacity[row] = self.rngs[row].exponential(1, self.task.n_users)

    def freeze(self, mask):
        self.rngs = {row: rng for row, rng in self.rngs.items() if not mask[row]}

    def serve(self, actions):
        info = {"capacity": self.capacity.copy()}
        self.task.layout.actions.decode(actions, info)
        info["rates"] = info["shares"] * self.capacity
        info["utilities"] = self.task.utility(info["rates"])
        self.throw(self.rngs)
        return info["utilities"].sum(axis=1), info

    def observe(self):
        return np.sqrt(self.capacity).astype(np.float32)

    def copy_state(self, sources):
        pass


def declare_with_a_simulator():
    class Thrown(Task):
        name = "Toy-v0"
        defaults = UTILITY_DEFAULTS | {"frames": None}

        def __init__(self, keywords):
            super().__init__(keywords)
            self.n_users, self.frames, self.utility = 3, self.given.frames(9), self.given.utility(3)
            self.layout = Layout(3, [CAPACITY], ShareActions(3))

        def simulator(self, n_envs):
            return Dice(self, n_envs)

        def scene(self, simulator, row):
            return BarCharts.of(self.name, "abc", rate_panels(np.ones(3)), simulator, row)

    return Thrown, lambda task, episode: episode["capacity"]


@pytest.fixture(params=[declare_from_parts, declare_with_a_simulator])
def toy(request):
    kind, capacity = request.param()

    class ToyBaselines(Baselines, of=kind):
        def reference(self):
            return Reference(
                "TS", "optimum", lambda e: solve_ts(capacity(self.task, e), self.utility)
            )

    class ToyTraining(Training, of=kind):
        recipes = {"tuned": {"steps": 40_000}}

    yield "taur_gym/Toy-v0"
    del TASKS["Toy-v0"], BASELINES["Toy-v0"], TRAININGS["Toy-v0"], gym.registry["taur_gym/Toy-v0"]


def test_all_three_kinds_of_environment_play_it_alike(toy):
    check_env(gym.make(toy, frames=4).unwrapped)
    native, singles = (gym.make_vec(toy, 2, mode, frames=4) for mode in (None, "sync"))
    sb3 = make_vec_env(toy, 2, seed=3, frames=4)
    assert data_equivalence(native.reset(seed=3), singles.reset(seed=3), exact=True)
    sb3.reset()
    for frame in range(11):
        actions = native.action_space.sample()
        step = native.step(actions)
        assert data_equivalence(step, singles.step(actions), exact=True)
        if frame < 4:
            assert sb3.step(actions)[1] == pytest.approx(step[1])


def test_it_is_trained_on_and_scored(toy, taur):
    train(toy, "run", frames=20)
    assert evaluate(load_agent("run"), toy, frames=20).score > 0.8
    status, table, _ = taur("eval --policy run --policy ts --episodes 4 --report report.html")
    assert (status, "Toy-v0" in table) == (0, True)
    env = RegretWrapper(gym.make(toy))
    env.reset(seed=0)
    assert env.step(np.zeros(env.action_space.shape))[4]["regret"] > 0
