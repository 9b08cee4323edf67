"""Running jobs on a Dask cluster, which gives a lost worker's job to another.

The scheduler unpickles what it is sent, so a job travels as bytes that only a worker opens. A trace
travels once, as a task of its own on which the jobs depend. A user's task in one file
travels as its text.
"""

import pickle
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from types import ModuleType
from typing import Any

from taur_agents.sweep.job import Finished, Job, Outcome, work_on_packed
from taur_gym.support import checks
from taur_gym.support.errors import InputError
from taur_gym.tasks import TASKS, Task

_POLL_SECONDS = 2
_DEFINING = threading.Lock()


def on_cluster(jobs: Sequence[Job], address: str, say: Callable[[str], None]) -> Finished:
    """Run `jobs` through the scheduler at `address`. `say` is told whenever it has no workers."""
    try:
        from distributed import Client, wait
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask: install taur-gym with the extra [cluster]."
        ) from error
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        running, had_workers = _submitted(client, jobs), True
        while running:
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                say(
                    f"Waiting for workers: the scheduler at {address} has none, and "
                    f"{len(running)} jobs are left. Ctrl-C stops, and keeps the finished ones."
                )
            had_workers = has_workers
            try:
                with client.as_current():
                    done = wait(list(running), _POLL_SECONDS, "FIRST_COMPLETED").done
            except (TimeoutError, CancelledError):
                done = [future for future in running if future.done()]
            for future in done:
                try:
                    outcome = future.result()
                except Exception as error:  # workers kept dying on it, or it was cancelled
                    outcome = f"{type(error).__name__}: {error}"
                future.release()  # so that it is not computed anew if its worker is lost later
                yield running.pop(future), outcome


def _submitted(client: Any, jobs: Sequence[Job]) -> dict[Any, Job]:
    traces, futures = {}, {}
    for job in jobs:
        packed = job.packed()
        trace = packed["keywords"].pop("trace", None)
        if id(trace) not in traces:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # of its size
                traces[id(trace)] = client.submit(bytes, pickle.dumps(trace), pure=False)
        work_on = (_work_on, pickle.dumps(packed), traces[id(trace)], _lone_module(job.task))
        futures[client.submit(*work_on, pure=False)] = job
    return futures


def _lone_module(task: Task) -> tuple[str, str, str] | None:
    """The name of a user's task, and the name and text of its module if that is in no package."""
    module = sys.modules[type(task).__module__]
    is_lone = task.source and not module.__package__ and ":" in task.address()
    return (task.name, module.__name__, str(task.source)) if is_lone else None


def _define(name: str, module_name: str, source: str) -> None:
    """Run the module that the sweep was started with, unless this worker has that very text."""
    with _DEFINING:
        if name in TASKS and TASKS[name].source == source:
            return
        module = sys.modules[module_name] = ModuleType(module_name)
        exec(compile(source, f"{module_name}.py", "exec"), vars(module))
        TASKS[name].source = source


def _work_on(
    packed: bytes, packed_trace: bytes, module: tuple[str, str, str] | None
) -> Outcome | str:
    checks.search_working_directory()
    if module:
        _define(*module)
    job, trace = pickle.loads(packed), pickle.loads(packed_trace)
    job["keywords"] |= {"trace": trace} if trace else {}
    return work_on_packed(job)
