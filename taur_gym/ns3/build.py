"""Compiling the scenario into the user's cache."""

import contextlib
import hashlib
import os
import shlex
import subprocess
import sys
from pathlib import Path

from taur_gym.ns3.installation import Installation, find_compiler, find_ns3
from taur_gym.ns3.process import SimulatorError, environment, last_lines
from taur_gym.support.shell import quoted

SOURCES = Path(__file__).with_name("scenario")


def scenario_program() -> Path:
    """The compiled scenario. It is built when no sound one is cached, once however many ask.

    Its name ends in a digest of what it was built from, and then a checksum of its own bytes.
    """
    ns3 = find_ns3()
    arguments, cache = _arguments(ns3), _cache()
    stem = f"scenario-{ns3.version}-{_digest(ns3, arguments)}"
    if program := _cached(cache, stem):
        return program
    compiler = find_compiler()
    import fcntl  # Windows has none, and no ns-3 to get this far with

    try:
        cache.mkdir(parents=True, exist_ok=True)
        lock = (cache / "lock").open("w")
    except OSError as error:
        raise SimulatorError(
            f"Cannot build the ns-3 scenario in {cache}: {error.strerror}. "
            "Set XDG_CACHE_HOME to a folder that you can write to."
        ) from error
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if program := _cached(cache, stem):
            return program
        when = (
            "again, since the cached one does not work" if any(cache.glob(f"{stem}-*")) else "once"
        )
        print(f"Building the scenario for ns-3 {ns3.version}, {when} ...", file=sys.stderr)
        return _compile([*compiler, *arguments], cache, stem)


def _cached(cache: Path, stem: str) -> Path | None:
    """A build that is whole and starts here. Others stay: another machine may share the cache."""
    for program in sorted(cache.glob(f"{stem}-*")):
        with contextlib.suppress(OSError):
            if program.name == f"{stem}-{_checksum(program)}" and not _fails_to_start(program):
                return program
    return None


def _checksum(program: Path) -> str:
    return hashlib.sha256(program.read_bytes()).hexdigest()[:16]


def _fails_to_start(program: Path) -> str | None:
    """Why it does, if so. This finds a change in any library, not only those in the digest."""
    try:
        done = _run([str(program), "--help"])
    except OSError as error:
        return f"{error.strerror}. Set XDG_CACHE_HOME to a folder from which programs may run."
    return last_lines(done.stdout) if done.returncode else None


def _cache() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(home).absolute() / "taur-gym" / "ns3"


def _arguments(ns3: Installation) -> list[str]:
    """The compiler's arguments, in the folder of the sources."""
    standard = "c++17" if ns3.release and ns3.release <= 40 else "c++20"
    arguments = [f"-std={standard}", "-O2", *shlex.split(os.environ.get("CXXFLAGS", ""))]
    if ns3.headers != Path("/usr/include"):  # naming that one would upset the search order
        arguments += ["-isystem", str(ns3.headers)]
    arguments += ["main.cc", *map(str, ns3.libraries)]
    arguments += ["-Xlinker", "-rpath", "-Xlinker", str(ns3.libraries[0].parent)]
    if sys.platform == "linux":  # the wheel's libraries refer to some that the linker cannot see
        arguments.append("-Wl,--allow-shlib-undefined")
    return arguments


def _digest(ns3: Installation, arguments: list[str]) -> str:
    """It changes with our sources, with the arguments, and when ns-3 is rebuilt."""
    sources = [path.read_bytes() for path in sorted(SOURCES.glob("[a-z]*"))]
    builds = [(stat.st_size, int(stat.st_mtime)) for stat in map(Path.stat, ns3.libraries)]
    return hashlib.sha256(repr((sources, arguments, builds)).encode()).hexdigest()[:16]


def _compile(command: list[str], cache: Path, stem: str) -> Path:
    # Named by process, in case this is a network file system that ignores the lock.
    scratch = cache / f".{stem}.{os.uname().nodename}.{os.getpid()}.partial"
    try:
        done = _run([*command, "-o", str(scratch)])
        if done.returncode:
            raise SimulatorError(
                f"The ns-3 scenario did not compile. The command, in {SOURCES}, was:\n"
                f"    {' '.join(map(quoted, command))}\n{last_lines(done.stdout)}"
            )
        if why := _fails_to_start(scratch):
            raise SimulatorError(
                f"The ns-3 scenario was built in {cache}, but does not start. {why}"
            )
        return scratch.replace(cache / f"{stem}-{_checksum(scratch)}")
    finally:
        scratch.unlink(missing_ok=True)


def _run(command: list[str]) -> "subprocess.CompletedProcess[bytes]":
    return subprocess.run(
        command,
        cwd=SOURCES,
        env=environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        check=False,
    )
