"""A simulator in a process of its own, which may die or hang at any time."""

import contextlib
import math
import os
import select
import signal
import subprocess
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import IO, NoReturn

from taur_gym.support.text import printable

# These would change ns-3's defaults behind the back of a result's recorded settings.
_HIDDEN_VARIABLES = ("NS_ATTRIBUTE_DEFAULT", "NS_GLOBAL_VALUE")
_SHOWN_LINES, _SHOWN_BYTES = 12, 4096
_POLL_SECONDS = 0.1


class SimulatorError(ChildProcessError):
    """ns-3 could not be built or started, or it stopped in mid-episode."""


def last_lines(output: bytes) -> str:
    """The end of a program's output, for an error message."""
    lines = output[-_SHOWN_BYTES:].decode(errors="replace").strip().splitlines()[-_SHOWN_LINES:]
    if not lines:
        return "It printed nothing."
    return "\n    ".join(["Its last output:", *map(printable, lines)])


def environment() -> dict[str, str]:
    """The variables that ns-3 is started with."""
    return {name: value for name, value in os.environ.items() if name not in _HIDDEN_VARIABLES}


class Process:
    """A child that is spoken to over pipes. It ends when this object is closed or collected.

    It counts as hung when it neither reads nor answers for `patience` seconds, not counting any
    for which its parent was suspended.
    """

    def __init__(self, command: Sequence[str], patience: float) -> None:
        self.patience = patience
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  # it has no name to be left behind
        try:
            self._child = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                env=environment(),
                process_group=0,  # Ctrl-C is for Python, which may go on afterwards
            )
        except OSError as error:
            self._log.close()
            raise SimulatorError(f"Cannot start {command[0]}: {error.strerror}.") from error
        self.close = weakref.finalize(self, _end, self._child, self._log, os.getpid())
        assert self._child.stdin
        assert self._child.stdout
        self._input, self._output = self._child.stdin.fileno(), self._child.stdout.fileno()
        os.set_blocking(self._input, False)

    def __reduce__(self) -> NoReturn:
        raise TypeError("An ns-3 environment cannot be copied or pickled in mid-episode.")

    @property
    def pid(self) -> int:
        return self._child.pid

    def send(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            self._wait(self._input, select.POLLOUT)
            try:
                rest = rest[os.write(self._input, rest) :]
            except BrokenPipeError:
                self._fail()

    def receive(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            self._wait(self._output, select.POLLIN)
            data += os.read(self._output, size - len(data)) or self._fail()
        return data

    def _wait(self, pipe: int, event: int) -> None:
        poll = select.poll()
        poll.register(pipe, event)
        if not _ready(poll, self.patience):
            self._give_up(self.patience)

    def _give_up(self, seconds: float) -> NoReturn:
        self._fail(f"did not answer for {seconds:.0f} s, and was stopped")

    def _fail(self, what: str | None = None) -> NoReturn:
        what = what or self._cause_of_death()
        self._log.seek(max(0, os.fstat(self._log.fileno()).st_size - _SHOWN_BYTES))
        output = self._log.read()
        self.close()
        raise SimulatorError(f"ns-3 {what}. The next reset() starts it anew. {last_lines(output)}")

    def _cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            status = self._child.wait(self.patience)
            if status >= 0:
                return f"exited with status {status}"
            return f"was ended by signal {-status} ({signal.strsignal(-status)})"
        return "closed its pipes, and was stopped"


def as_they_answer(
    processes: Mapping[int, Process], patience: Callable[[int], float]
) -> Iterator[int]:
    """The key of each process as soon as there is something to receive from it.

    `patience` is in seconds, for a number of processes still at work. So the wait for one that
    hangs does not grow with the number of those that have answered.
    """
    poll, waiting = select.poll(), {process._output: key for key, process in processes.items()}
    for pipe in waiting:
        poll.register(pipe, select.POLLIN)
    while waiting:
        seconds = patience(len(waiting))
        if not (ready := _ready(poll, seconds)):
            processes[min(waiting.values())]._give_up(seconds)
        for pipe in ready:
            poll.unregister(pipe)
            yield waiting.pop(pipe)


def _ready(poll: "select.poll", seconds: float) -> list[int]:
    """The pipes that are ready, or none after `seconds` in which this process was not suspended.

    A timeout runs on while a batch system holds the whole job, so short waits are counted instead.
    A suspension of any length then costs one of them.
    """
    for _ in range(math.ceil(seconds / _POLL_SECONDS)):
        if events := poll.poll(1000 * _POLL_SECONDS):
            return [pipe for pipe, _ in events]
    return []


def _end(child: "subprocess.Popen[bytes]", log: IO[bytes], owner: int) -> None:
    if os.getpid() == owner:  # a fork's copy of the object must not end the original's child
        child.kill()
        child.wait()
    for file in (child.stdin, child.stdout, log):
        if file:
            file.close()
