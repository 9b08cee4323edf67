"""A simulator that dies or hangs, a parent that does, and what is left afterwards."""

import gc
import os
import pickle
import signal
import subprocess
import sys
import time
import tracemalloc

import gymnasium as gym
import numpy as np
import psutil
import pytest
from gymnasium.error import ResetNeeded

from taur_gym import InputError
from taur_gym.ns3 import simulator
from taur_gym.ns3.process import SimulatorError
from tests.ns3.support import simulators
from tests.support import make

pytestmark = [pytest.mark.ns3, pytest.mark.usefixtures("ns3")]

SMALL = {"n_users": 2, "frames": 5}


def pid_of(env, row=0):
    return env.simulator.episodes[row].process.pid


def step(env):
    return env.step(np.zeros(env.action_space.shape))


def ends_soon(pid):
    for _ in range(100):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.1)
    return False


@pytest.mark.parametrize(
    ("sent", "message"),
    [
        (signal.SIGKILL, r"signal 9 \(Killed"),
        (signal.SIGABRT, r"signal 6 \(Abort"),
        (signal.SIGSTOP, "did not answer for 1 s"),
    ],
)
def test_a_lost_simulator_is_an_error_and_reset_recovers(sent, message, wrapped, monkeypatch):
    wrapped('ulimit -c 0; echo last words >&2; exec "$ns3" "$@"')
    monkeypatch.setattr(simulator, "PATIENCE", 1.0)
    env = gym.make_vec("taur_gym/Ns3TimeSharing-v0", 2, **SMALL)
    env.reset(seed=0)
    expected = step(env)[1]
    os.kill(pid_of(env, 1), sent)
    with pytest.raises(SimulatorError, match=rf"(?s){message}.*reset\(\).*last words"):
        step(env)
    assert not simulators()
    with pytest.raises(ResetNeeded):
        step(env)
    env.reset(seed=0)
    np.testing.assert_array_equal(step(env)[1], expected)
    env.close()


def test_ns3s_own_abort_is_shown(wrapped):
    wrapped('ulimit -c 0; exec "$ns3" "$@" --lead-in-ms=1')
    with pytest.raises(SimulatorError, match="User 0 did not attach"):
        make("Ns3TimeSharing", **SMALL).reset()


def test_the_wait_for_a_hung_simulator_does_not_grow_with_the_others(wrapped, monkeypatch):
    wrapped('mkdir "$0.first" && exec sleep 60; exec "$ns3" "$@"')
    monkeypatch.setattr(simulator, "PATIENCE", 2.0)
    with pytest.raises(SimulatorError, match="did not answer for 2 s"):  # all eight would get 5
        gym.make_vec("taur_gym/Ns3TimeSharing-v0", 8, **SMALL).reset()


def test_a_simulator_that_never_reads_is_stopped(wrapped, monkeypatch):
    wrapped("exec sleep 60")
    monkeypatch.setattr(simulator, "PATIENCE", 0.2)
    monkeypatch.setattr(simulator, "_SECONDS_PER_USER_MS", 0)
    with pytest.raises(SimulatorError, match=r"did not answer.*printed nothing"):
        make("Ns3TimeSharing", n_users=50).reset()  # more than a pipe holds


def test_a_bad_action_or_start_leaves_the_episode_as_it_was():
    with make("Ns3TimeSharing", **SMALL) as env:
        env.reset(seed=0)
        with pytest.raises(InputError, match="NaN"):
            env.step([np.nan, 0])
        with pytest.raises(InputError, match="frame of a trace"):
            env.reset(options={"start": 3})
        with pytest.raises(TypeError, match="mid-episode"):
            pickle.dumps(env)
        assert step(env)[1] > 0


def test_ctrl_c_in_mid_step_ends_the_simulator_and_reset_recovers(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with make("Ns3TimeSharing", **SMALL) as env:
        env.reset(seed=0)
        monkeypatch.setattr(env.simulator.episodes[0].process, "receive", interrupt)
        with pytest.raises(KeyboardInterrupt):
            step(env)
        assert not simulators()
        env.reset(seed=0)
        assert step(env)[1] > 0


PARENT = """
import os, sys, time, gymnasium as gym, taur_gym
env = gym.make("taur_gym/Ns3TimeSharing-v0", n_users=2, frames=10**9).unwrapped
env.reset()
fork = "fork" in sys.argv and (os.fork() or time.sleep(60))  # it holds the pipes open
print(env.simulator.episodes[0].process.pid, int(fork), flush=True)
while True:
    env.step([0, 0])
"""


@pytest.mark.parametrize(
    ("sent", "option"), [(signal.SIGINT, ""), (signal.SIGKILL, ""), (signal.SIGKILL, "fork")]
)
def test_nothing_outlives_the_parent(sent, option, tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", PARENT, option],
        stdout=subprocess.PIPE,
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        child, fork = map(int, parent.stdout.readline().split())
        parent.send_signal(sent)
    try:
        assert ends_soon(child)
    finally:
        if fork:
            os.kill(fork, signal.SIGKILL)
    assert list(tmp_path.iterdir()) == []


SUSPENDED = """
import os, signal, gymnasium as gym, taur_gym
env = gym.make("taur_gym/Ns3TimeSharing-v0", n_users=2, frame_ms={frame_ms}).unwrapped
env.reset()
child = env.simulator.episodes[0].process.pid
os.kill(child, signal.SIGSTOP)
print(child, flush=True)
try:
    env.step([0, 0])
    print("stepped")
except ChildProcessError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("frame_ms", "wakes", "outcome"),
    [
        pytest.param(10, True, "stepped", id="reading"),
        pytest.param(1000, True, "stepped", id="writing more than a pipe holds"),
        pytest.param(10, False, "did not answer for 5 s", id="hung as well"),
    ],
)
def test_a_job_that_is_suspended_for_ten_seconds_goes_on(frame_ms, wakes, outcome):
    command = [sys.executable, "-c", SUSPENDED.format(frame_ms=frame_ms)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        try:
            time.sleep(0.5)  # until the parent waits for the child
            parent.send_signal(signal.SIGSTOP)
            time.sleep(10)
        finally:
            parent.send_signal(signal.SIGCONT)
        time.sleep(0.5)  # a job's processes do not all wake at once
        if wakes:
            child.resume()
        assert outcome in parent.stdout.read()


def test_an_environment_that_is_dropped_ends_its_simulator():
    env = make("Ns3TimeSharing", **SMALL)
    env.reset()
    pid = pid_of(env)
    del env
    gc.collect()
    assert not psutil.pid_exists(pid)


def test_a_thousand_resets_grow_neither_memory_nor_open_files():
    me, held = psutil.Process(), []
    with make("Ns3TimeSharing", n_users=1) as env:
        tracemalloc.start()
        for resets in (50, 1000):
            for _ in range(resets):
                env.reset()
            gc.collect()
            counts = me.num_fds(), len(simulators())
            held.append((tracemalloc.get_traced_memory()[0], me.memory_info().rss, counts))
        tracemalloc.stop()
    (python, resident, counts), after = held
    assert after[0] < python + 100_000
    assert after[1] < resident + 2_000_000
    assert after[2] == counts
