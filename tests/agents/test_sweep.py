import csv
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from distributed import Client, LocalCluster

from taur_agents import load_agent
from taur_agents.sweep.config import read_jobs
from taur_agents.sweep.job import work
from taur_agents.sweep.sweep import run_sweep
from taur_baselines import evaluate
from taur_gym import InputError
from taur_gym.tasks import task_type
from tests.own_tasks.conftest import EXAMPLE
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
@pytest.mark.slow
class TestBesideALocalSweep:
    def test_every_job_has_a_row_and_a_run(self, local):
        folder, sweep = local
        rows = numbers(folder / "out")
        assert [(row["set_n_users"], row["seed"]) for row in rows] == [
            (users, seed) for users in "23" for seed in ("0", "1", "2", "")
        ]
        assert rows[0]["policy"] == "'=agent <b>"
        agent = load_agent(folder / "out" / "jobs" / rows[1]["job"])
        assert rows[1]["weights_digest"] == agent.weights_digest
        assert agent.weights_digest in (folder / "out" / "report.html").read_text()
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_an_agent_is_scored_in_the_form_of_action_that_its_recipe_chose(taur, tmp_path):
    agent = '{ recipe = "standard-generalist", steps = 1000, hp = { sizes = 1 } }'
    cell = "settings = { frames = 5, packet_users = 1, full_buffer_users = 1 }"
    written(tmp_path, f'envs = ["Deadline-v0"]\nepisodes = 2\n{cell}\nagents = [{agent}]')
    status, _, errors = taur("sweep sweep.toml --out out --workers 1")
    assert status == 0, errors
    assert "played with action=priorities" in Path("out/report.html").read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_changes_nothing(tmp_path, encoding):
    keys = [job.key for job in read_jobs(written(tmp_path))]
    assert [job.key for job in read_jobs(written(tmp_path, encoding=encoding))] == keys


def test_a_job_is_new_when_what_it_does_changes(tmp_path):
    keys = {job.key for job in read_jobs(written(tmp_path))}
    for old, new, kept in [("6000", "7000", 2), ("= 10", "= 11", 0), ("1, 2]", "1, 2, 3]", 8)]:
        changed = read_jobs(written(tmp_path, CONFIG.replace(old, new)))
        assert len(keys & {job.key for job in changed}) == kept


OWN_FADING = """
import numpy as np
from taur_gym import Fading
from own_numbers import LOW

GAINS = np.loadtxt("gains.txt")

class Own(Fading):
    def __init__(self):
        self.high = np.loadtxt("high.txt")

    def sample(self, rng, frames, users, state):
        return rng.choice([LOW, *GAINS, self.high], (frames, users)), None

if __name__ == "__main__":
    from own_script import never_imported
"""
STREAMING = f"{EXAMPLE.as_posix()}:example/Streaming-v0"
SMALL = 'envs = ["TimeSharing-v0"]\nepisodes = 2\nseeds = [0]\nsettings.frames = 5\n'
ON_A_TRACE = 'policies = ["pf"]\ntrace = { files = ["snr.csv"], unit = "db", time_unit = "s" }'


@pytest.fixture
def rerun(tmp_path, monkeypatch):
    """Runs a sweep in this process as if it were a new one. Returns the number of jobs run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("snr.csv").write_text("time,a,b\n" + "".join(f"{t},{t % 7},5\n" for t in range(200)))

    def run(text, work=work, **options):
        for name in ("own_fading", "own_numbers"):
            monkeypatch.delitem(sys.modules, name, raising=False)
        monkeypatch.setattr("taur_agents.sweep.job._imported", {})
        monkeypatch.setattr(
            "taur_agents.sweep.sweep.on_processes", lambda jobs, _: ((j, work(j)) for j in jobs)
        )
        sweep = run_sweep(written(tmp_path, text), tmp_path / "out", **options)
        assert not sweep.failures
        return sweep.ran

    return run


def test_a_job_runs_again_when_its_trace_is_read_otherwise_and_the_old_one_stays(rerun):
    seconds, milliseconds = SMALL + ON_A_TRACE, SMALL + ON_A_TRACE.replace('"s"', '"ms"')
    assert [rerun(text) for text in (seconds, seconds, milliseconds, milliseconds)] == [1, 0, 1, 0]
    second = numbers(Path("out"))[0]["job"]
    assert rerun(seconds) == 0
    assert second == numbers(Path("out"))[0]["job"] + "_2"


def test_a_job_of_an_older_release_is_kept_with_a_note_until_an_input_changes(rerun):
    rerun(SMALL + ON_A_TRACE)
    next(Path("out").glob("jobs/*/inputs.json")).unlink()
    for _ in range(2):
        assert rerun(SMALL + ON_A_TRACE) == 0
        assert "did not record how the trace was read" in numbers(Path("out"))[0]["notes"]
    assert rerun(SMALL + ON_A_TRACE.replace('"s"', '"ms"')) == 1
    assert "did not record" not in numbers(Path("out"))[0]["notes"]


def test_a_job_runs_again_when_the_users_code_or_its_data_change(rerun):
    files = {"own_fading.py": OWN_FADING, "own_numbers.py": "LOW = 0.1", "own_script.py": "1 / 0"}
    for name, text in (files | {"gains.txt": "1 2", "high.txt": "3"}).items():
        Path(name).write_text(text)
    config = SMALL + 'settings.fading = "own_fading:Own"\npolicies = ["pf"]'
    assert rerun(config) == 1
    for name, text, ran in [
        ("own_fading.py", OWN_FADING + "# A comment", 0),
        ("own_fading.py", OWN_FADING.replace("[LOW,", "[LOW / 2,"), 1),
        ("own_numbers.py", "LOW = 0.2", 1),
        ("gains.txt", "1 1.5", 1),
        ("high.txt", "4", 1),
    ]:
        (before,) = read_jobs(Path("sweep.toml"))
        Path(name).write_text(text)
        assert rerun(config) == ran
        if ran:
            assert ("is not as where" if ".py" in name else "Restart the") in work(before)


def test_a_job_takes_its_starting_weights_along_and_runs_again_with_others(rerun, small_run):
    def without_the_folder(one):
        shutil.rmtree("start")
        return work(one)

    config = SMALL + 'agents = [{ steps = 1, hp = { start_from = "start" } }]'
    shutil.copytree(small_run, "start")
    assert rerun(config, without_the_folder) == 1
    shutil.copytree(small_run, "start")
    assert rerun(config) == 0
    shutil.copy(next(Path("out").glob("jobs/*/weights.npz")), "start")
    assert rerun(config) == 1


def test_a_job_depends_on_the_version_of_ns3_and_on_a_users_task(tmp_path, monkeypatch):
    def inputs(env):
        config = written(tmp_path, f'envs = ["{env}"]\npolicies = ["equal"]')
        return read_jobs(config)[0].inputs

    found = SimpleNamespace(version="3.44")
    monkeypatch.setattr("taur_agents.sweep.inputs.find_ns3", lambda: found)
    assert inputs("Ns3TimeSharing-v0") == {"the version of ns-3": "3.44"}
    assert inputs("TimeSharing-v0") == {}
    own = inputs(STREAMING)
    assert own["the source of example/Streaming-v0"] == task_type(STREAMING).source_digest()
    monkeypatch.setattr("own_task.READ_FROM_A_FILE", [1.5], raising=False)
    assert inputs(STREAMING) != own


def test_a_folder_takes_one_sweep_at_a_time(rerun):
    def sweep_again(*_):
        with pytest.raises(InputError, match="Another command is writing"):
            run_sweep(Path("sweep.toml"), Path("out"))

    assert rerun(SMALL + ON_A_TRACE, progress=sweep_again) == 1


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
