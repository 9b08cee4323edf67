import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from taur_agents import load_agent
from taur_agents.sweep.config import read_jobs
from taur_agents.sweep.sweep import run_sweep
from taur_baselines import evaluate
from taur_gym import InputError
from tests.support import OnOff

CONFIG = """
envs = ["TimeSharing-v0"]
seeds = [0, 1, 2]
episodes = 4
policies = ["ts"]
agents = [{ name = "=agent <b>", steps = 6000 }]
settings = { frames = 10 }
grid = { n_users = [2, 3] }
"""


def written(folder, text=CONFIG, encoding="utf-8"):
    (folder / "sweep.toml").write_text(text, encoding)
    return folder / "sweep.toml"


def numbers(out):
    with (out / "results.csv").open() as file:
        return [row | {"seconds": None} for row in csv.DictReader(file)]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    return folder, run_sweep(written(folder), folder / "out", workers=1)


@pytest.mark.xdist_group("sweep")
class TestBesideALocalSweep:
    def test_every_job_has_a_row_and_a_run(self, local):
        folder, sweep = local
        rows = numbers(folder / "out")
        assert [(row["set_n_users"], row["seed"]) for row in rows] == [
            (users, seed) for users in "23" for seed in ("0", "1", "2", "")
        ]
        assert rows[0]["policy"] == "'=agent <b>"
        agent = load_agent(folder / "out" / "jobs" / rows[1]["job"])
        assert evaluate(agent, "TimeSharing-v0", 4, frames=10, n_users=2).score == float(
            rows[1]["score"]
        )
        summary, scores = (
            sweep.summaries["TimeSharing-v0 n_users=2"][0],
            [float(r["score"]) for r in rows[:3]],
        )
        assert summary.score == pytest.approx(sum(scores) / 3)
        assert summary.score_ci[0] < min(scores) < max(scores) < summary.score_ci[1]
        assert "=agent &lt;b&gt;" in (folder / "out" / "report.html").read_text()

    def test_a_killed_sweep_keeps_its_finished_jobs_and_leaves_no_process(self, local, tmp_path):
        config, out = written(tmp_path), tmp_path / "out"
        command = [
            sys.executable,
            "-m",
            "taur_gym",
            "sweep",
            config,
            "--out",
            out,
            "--workers",
            "1",
        ]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            first = wait_for(lambda: list(out.glob("jobs/*/result.json")))[0]
            workers = psutil.Process(process.pid).children()
            process.kill()
        wait_for(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))
        stamp, sweep = first.stat().st_mtime_ns, run_sweep(config, out, workers=1)
        assert sweep.kept >= 1
        assert sweep.ran >= 1
        assert first.stat().st_mtime_ns == stamp
        assert numbers(out) == numbers(local[0] / "out")
        assert run_sweep(config, out).ran == 0

    def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(self, local, tmp_path):
        loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
        killed = []
        with (
            LocalCluster(
                n_workers=2, threads_per_worker=2, host="127.0.0.1", protocol="tcp", **loopback
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            pids = client.run(os.getpid)

            def kill_a_busy_worker(_, done, __):
                if done == 2:
                    killed.append(next(w for w, jobs in client.processing().items() if jobs))
                    os.kill(pids[killed[0]], signal.SIGKILL)

            address = cluster.scheduler_address
            sweep = run_sweep(
                written(tmp_path), tmp_path / "out", address, progress=kill_a_busy_worker
            )
        assert (len(killed), sweep.ran, sweep.failures) == (1, 8, {})
        assert numbers(tmp_path / "out") == numbers(local[0] / "out")


class Failing(OnOff):
    def sample(self, rng, frames, users, state):
        if users == 2:
            raise ZeroDivisionError("on purpose")
        if users == 3:
            os._exit(1)
        return super().sample(rng, frames, users, state)


def test_failed_jobs_do_not_stop_the_others(taur, tmp_path):
    written(
        tmp_path,
        'envs = ["TimeSharing-v0"]\npolicies = ["ts"]\ngrid = { n_users = [2, 3, 4] }\n'
        'settings = { frames = 5, fading = "tests.agents.test_sweep:Failing" }',
    )
    status, _, errors = taur("sweep sweep.toml --out out --workers 1")
    assert status == 1
    assert "ZeroDivisionError: on purpose" in errors
    assert "process was killed" in errors
    assert [row["set_n_users"] for row in numbers(Path("out"))] == ["4"]
    assert "on purpose" in Path("out/report.html").read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_changes_nothing(tmp_path, encoding):
    keys = [job.key for job in read_jobs(written(tmp_path))]
    assert [job.key for job in read_jobs(written(tmp_path, encoding=encoding))] == keys


def test_a_job_is_new_when_what_it_does_changes(tmp_path):
    keys = {job.key for job in read_jobs(written(tmp_path))}
    for old, new, kept in [("6000", "7000", 2), ("= 10", "= 11", 0), ("1, 2]", "1, 2, 3]", 8)]:
        changed = read_jobs(written(tmp_path, CONFIG.replace(old, new)))
        assert len(keys & {job.key for job in changed}) == kept


def test_every_job_on_a_trace_is_scored_on_its_last_part(tmp_path):
    (tmp_path / "snr.txt").write_text("3 9\n5 1\n" * 50)
    text = CONFIG.replace(
        "grid = { n_users = [2, 3] }", 'trace = { files = ["snr.txt"], unit = "db" }'
    )
    assert {job.task.channel.length for job in read_jobs(written(tmp_path, text))} == {30}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("seeds", "seed", "Did you mean 'seeds'"),
        ("[0, 1, 2]", "3", "seeds must be a list"),
        ("[0, 1, 2]", "[0, 0]", "twice"),
        ("[0, 1, 2]", "[]", "has no job"),
        ("[0, 1, 2]", "[0, 1", "not valid TOML"),
        ("steps", "step", "Did you mean 'steps'"),
        ("steps = 6000", "hp = { gama = 0 }", "Did you mean 'gamma'"),
        ("steps = 6000", 'only = ["Queued-v0"]', "only"),
        ("frames", "frame", "Did you mean 'frames'"),
        ("[2, 3]", "2", "must be a list"),
        ("[2, 3]", "[2, 0]", "n_users"),
        ('"ts"', '"jtpc"', "has no job"),
        ("TimeSharing-v0", "TimeSharing", "Did you mean"),
        ("episodes = 4", 'suite = "taur-v1"', "A suite fixes"),
        ("episodes = 4", "episodes = 0", "episodes"),
    ],
)
def test_a_mistyped_file_is_named_before_any_job(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"sweep.toml.*{cause}"):
        run_sweep(written(tmp_path, CONFIG.replace(old, new)), tmp_path / "out")
    assert not (tmp_path / "out").exists()
