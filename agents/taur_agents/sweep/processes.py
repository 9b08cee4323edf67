"""Running jobs on this machine's processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from taur_agents.sweep.job import Finished, Job, Outcome, work_on_packed


def on_processes(jobs: Sequence[Job], workers: int) -> Finished:
    """Run `jobs` on this machine. Each worker has its own pool, so its death breaks no other."""
    waiting = list(reversed(jobs))
    others = set(multiprocessing.active_children())
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future[Outcome | str], tuple[Job, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                context = multiprocessing.get_context("spawn")
                pool = idle.pop() if idle else ProcessPoolExecutor(1, context, _follow_parent)
                job = waiting.pop()
                running[pool.submit(work_on_packed, job.packed())] = job, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                try:
                    outcome = future.result()
                    idle.append(pool)
                except BrokenProcessPool:
                    outcome = "Its process was killed, perhaps for want of memory."
                yield job, outcome
    finally:
        for pool in idle:
            pool.shutdown()
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
