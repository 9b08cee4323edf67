"""A user's task in every command."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from taur_agents import load_agent, train
from taur_agents.sweep import job, sweep
from taur_baselines import evaluate, log_episodes
from taur_baselines.tasks.own import hindsight
from taur_gym import InputError
from tests.own_tasks.conftest import EXAMPLE
from tests.own_tasks.kinds import KINDS, Traffic, named
from tests.support import results

ID = "own_task:example/Streaming-v0"
SWEEP = f"""
envs = ["{ID}"]
seeds = [0]
episodes = 4
policies = ["emptiest"]
agents = [{{ algo = "ppo", steps = 512 }}]
settings = {{ frames = 10, buffer = 2 }}
"""


def in_another_process(*words):
    return subprocess.run(
        [sys.executable, "-m", "taur_gym", *words], capture_output=True, text=True
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_it_is_trained_on_resumed_scored_logged_and_reported(kind, taur):
    toy = named(kind)
    assert (
        taur("train --out run --steps 1024 --hp curve_points=1 --set n_users=4 --env", toy)[0] == 0
    )
    assert taur("train --out run --steps 2048 --resume")[0] == 0
    (result,) = results(taur, "eval --policy run --episodes 4 --report r.html --log log.csv")
    log = pd.read_csv("log.csv")
    assert (len(log), result["settings"]) == (4 * 12 * 4, {"n_users": 4})
    assert log["reward"].mean() == pytest.approx(result["objective"])
    assert "CDF of the mean rate of a user" in Path("r.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_it_is_exported(kind, taur):
    import onnxruntime

    agent = train(toy := named(kind), "run", steps=512, context=True)
    assert taur("export --policy run --out agent.onnx")[0] == 0
    seen = gym.make_vec(toy, 2, context=True).reset(seed=0)[0]
    (actions,) = onnxruntime.InferenceSession("agent.onnx").run(None, {"observation": seen})
    assert actions == pytest.approx(agent.predict(seen)[0], abs=1e-5)


def test_its_features_mean_nothing_to_the_inputs_of_our_tasks():
    other = {"observe": lambda s, state, frame: {"queue": s.backlog(state, frame) / 5}}
    ours = {"observe": lambda s, state, frame: {"backlog": s.backlog(state, frame) / 5}}
    weights = [
        train(named(Traffic, name=f"test/Toy-v{at}", **one), steps=512, context=True).weights
        for at, one in enumerate((other, ours))
    ]
    assert all(np.array_equal(weights[0][name], weights[1][name]) for name in weights[0])


def test_an_agent_refuses_another_size_of_a_second_axis():
    def observe(self, state, frame):
        return {"recent": state["recent"][..., : self.seen].repeat(2, axis=-1)}

    toy = named(Traffic, observe=observe, defaults={"seen": 2})
    agent = train(toy, steps=512)
    assert evaluate(agent, toy, 2, n_users=5).episodes == 2
    with pytest.raises(InputError, match="recent of size 4, but here it would have 2"):
        evaluate(agent, toy, 2, seen=1)


@pytest.mark.slow
def test_a_run_names_its_module_and_never_imports_it(taur):
    shutil.copy(EXAMPLE, "own_task.py")
    said = taur(f"train --env {ID} --out run --steps 512 --set frames=10")[2]
    assert f"taur eval --policy run --env {ID}" in said
    assert f"--env {ID}" in in_another_process("eval", "--policy", "run").stderr
    scored = in_another_process("eval", "--policy", "run", "--env", ID, "--json")
    assert json.loads(scored.stdout)["results"][0]["frames"] == 10
    run = Path("run/run.json")
    run.write_text(run.read_text().replace('"example/', '"own_task:example/', 1))
    with pytest.raises(InputError, match="names a module"):
        load_agent("run")


@pytest.mark.slow
def test_a_sweep_plays_it_in_other_processes_and_again_once_it_has_changed(taur):
    Path("sweep.toml").write_text(SWEEP)
    for lost in ("1 - played", "2 - played"):
        Path("own_task.py").write_text(EXAMPLE.read_text().replace("1 - played", lost))
        said = in_another_process("sweep", "sweep.toml", "--out", "out", "--workers", "1").stderr
        assert "2 jobs run, 0 kept from before, 0 failed" in said
    assert (pd.read_csv("out/results.csv")["measure_stalled"] >= 1).all()


FAMILY = """
import taur_gym

def priced(price):
    class Priced(taur_gym.SingleCellTask):
        name, defaults = f"my/Priced{price}-v0", {"frames": 5}

        def step(self, state, frame):
            return frame["shares"] * frame["capacity"], state, {"price": price + self.fee}

    Priced.fee = 0
    return Priced

type("WithFee", (priced(1),), {"name": "my/WithFee-v0", "fee": 2})
"""


@pytest.mark.slow
def test_a_sweep_plays_tasks_that_a_function_made_and_follows_their_file(taur):
    envs = ["family:my/Priced1-v0", "family:my/WithFee-v0"]
    Path("sweep.toml").write_text(f'envs = {envs}\nepisodes = 2\npolicies = ["pf"]')
    for fee in (2, 30):
        Path("family.py").write_text(FAMILY.replace('"fee": 2', f'"fee": {fee}'))
        said = in_another_process("sweep", "sweep.toml", "--out", "out", "--workers", "1").stderr
        assert "2 jobs run, 0 kept from before, 0 failed" in said
        assert sorted(pd.read_csv("out/results.csv")["measure_price"]) == [1, 1 + fee]


def test_the_jobs_of_a_sweep_share_its_oracle_and_nothing_later_does(taur, monkeypatch):
    solves, solve = [], hindsight.certified_bound
    monkeypatch.setattr(hindsight, "certified_bound", lambda *a: solves.append(1) or solve(*a))
    monkeypatch.setattr(sweep, "on_processes", lambda jobs, _: ((j, job.work(j)) for j in jobs))
    toy = named(Traffic)
    Path("sweep.toml").write_text(f'envs = ["{toy}"]\nepisodes = 2\npolicies = ["pf", "gs"]')
    assert "0 failed" in taur("sweep sweep.toml --out out")[2]
    assert len(solves) == 2
    evaluate("pf", toy, 2)
    assert len(solves) == 4


@pytest.mark.slow
def test_a_dask_worker_needs_no_copy_of_the_file(taur, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        (tmp_path / "apart").mkdir()
        shutil.copy(EXAMPLE, "apart/own_task.py")
        Path("sweep.toml").write_text(SWEEP.replace("own_task:", "apart/own_task.py:"))
        said = taur("sweep sweep.toml --out out --scheduler", cluster.scheduler_address)[2]
    assert "2 jobs run, 0 kept from before, 0 failed" in said


@pytest.mark.parametrize("task", ["Queued-v0", "Ofdma-v0", "MultiCell-v0"])
def test_the_log_is_what_python_gets_and_what_was_scored(task, taur):
    line = f"eval --env {task} --policy ts --episodes 2 --set frames=3 --log log.parquet"
    (result,) = results(taur, line)
    log = pd.read_parquet("log.parquet")
    pd.testing.assert_frame_equal(log, log_episodes("ts", task, 2, frames=3))
    assert not log.duplicated(["policy", "episode", "frame", "user"]).any()
    assert log["utilities"].sum() / 6 == pytest.approx(result["objective"])
    assert "exists already" in taur(line)[2]


def test_queues_keep_their_two_fields_beside_the_measures():
    result = evaluate("ts", "Queued-v0", 2, frames=20, correlation=0.5, load=1)
    assert result.dropped_share > 0
    assert result.measures == {
        "mean_delay": result.mean_delay,
        "dropped_share": result.dropped_share,
    }


def test_a_policy_name_stays_text_in_the_log(taur):
    Path("mine.py").write_text("import numpy as np\ndef zero(seen): return np.zeros(8)\n")
    shutil.copy("mine.py", "=mine.py")
    assert taur("eval --policy =mine:zero --episodes 1 --set frames=2 --log log.csv")[0] == 0
    assert set(pd.read_csv("log.csv")["policy"]) == {"'=mine:zero"}
