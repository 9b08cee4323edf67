"""Finding ns-3 and a compiler."""

import importlib.util
import os
import re
import shlex
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from taur_gym.support.errors import InputError

MODULES = ("lte", "spectrum", "propagation", "mobility", "network", "core")
OLDEST = 37
"""The first release, 3.37, whose interfaces the scenario fits."""

_WHEEL = "ns3"
_SYSTEM_PREFIXES = (Path("/usr/local"), Path("/usr"))  # the first is Homebrew's on an Intel Mac
_HOMEBREW_PREFIXES = (Path("/opt/homebrew"), Path("/home/linuxbrew/.linuxbrew"))
# libns3-lte.so (Debian), libns3.44-lte.so (the wheel), libns3.46.1-lte.dylib (Homebrew),
# libns3-dev-lte-debug.dylib (a checkout)
_LTE_LIBRARY = re.compile(r"libns3(?:\.(\d+)[.\d]*|-dev)?-lte(?:-\w+)?\.(?:so|dylib)")
_INSTALL = (
    "On Debian or Ubuntu: `sudo apt install g++ libns3-dev`. On any x86-64 Linux with a C++ "
    "compiler: `pip install --no-deps ns3`. With Homebrew: `brew install ns-3`. Or set TAUR_NS3 "
    "to the folder of your own ns-3."
)


@dataclass(frozen=True)
class Installation:
    """The headers and shared libraries of one ns-3."""

    origin: str
    """How it was found, in words."""
    headers: Path
    libraries: tuple[Path, ...]
    release: int | None
    """The 44 of 3.44. None for a checkout between releases."""

    @property
    def version(self) -> str:
        return f"3.{self.release}" if self.release else "3-dev"

    @property
    def is_too_old(self) -> bool:
        return self.release is not None and self.release < OLDEST


def find_ns3() -> Installation:
    """The ns-3 that `TAUR_NS3` names, else the PyPI wheel, else the system's, else Homebrew's."""
    if named := os.environ.get("TAUR_NS3"):
        folder = Path(named).expanduser().resolve()
        found = _installation("TAUR_NS3", folder) or _installation("TAUR_NS3", folder / "build")
        if not found:
            raise InputError(
                f"TAUR_NS3 is {named}, which holds no ns-3 with the LTE module. It must be an "
                "installation prefix or a built checkout: a folder with include/ns3/lte-helper.h "
                "and shared libraries in lib/, or with both under build/."
            )
    elif every := [one for place in _places() if (one := _installation(*place))]:
        found = next((one for one in every if not one.is_too_old), every[0])
    else:
        raise InputError(f"This needs ns-3, which was not found. {_INSTALL}")
    if found.is_too_old:
        raise InputError(
            f"The ns-3 in {found.headers.parent} is {found.version}, but 3.{OLDEST} or later is "
            "needed. Run `pip install --no-deps ns3`, or set TAUR_NS3 to the folder of a newer one."
        )
    return found


def find_compiler() -> list[str]:
    """The command that compiles C++: `CXX`, or the first of the usual ones."""
    if named := shlex.split(os.environ.get("CXX", "")):
        if not (program := shutil.which(named[0])):
            raise InputError(f"CXX names the compiler {named[0]}, which was not found.")
        return [program, *named[1:]]
    if program := next(filter(None, map(shutil.which, ("c++", "g++", "clang++"))), None):
        return [program]
    raise InputError(
        "Building the ns-3 scenario needs a C++ compiler, and none was found. On Debian or "
        "Ubuntu: `sudo apt install g++`. Or set CXX to your compiler."
    )


def _places() -> Iterator[tuple[str, Path]]:
    wheel = importlib.util.find_spec(_WHEEL)  # not imported: that would start its Python bindings
    for folder in (wheel and wheel.submodule_search_locations) or ():
        yield "the PyPI wheel", Path(folder).resolve()
    for prefix in _SYSTEM_PREFIXES:
        yield "the system", prefix
    if named := os.environ.get("HOMEBREW_PREFIX"):
        yield "Homebrew", Path(named).absolute()
    for prefix in _HOMEBREW_PREFIXES:
        yield "Homebrew", prefix


def _installation(origin: str, prefix: Path) -> Installation | None:
    headers = prefix / "include"
    if not (headers / "ns3" / "lte-helper.h").is_file():
        return None
    patterns = ("lib/libns3*", "lib64/libns3*", "lib/*-linux-*/libns3*")
    candidates = [
        (path, name)
        for pattern in patterns
        for path in prefix.glob(pattern)
        if (name := _LTE_LIBRARY.fullmatch(path.name)) and path.is_file()
    ]
    # A checkout may hold several build profiles. Its headers are those of the latest build.
    for lte, name in sorted(candidates, key=lambda found: -found[0].stat().st_mtime):
        libraries = tuple(lte.with_name(lte.name.replace("lte", module)) for module in MODULES)
        if all(library.is_file() for library in libraries):
            # Debian puts the release after the suffix: libns3-lte.so.37.
            soname = re.search(r"\.so\.(\d\d)$", lte.resolve().name)
            release = name[1] or (soname and soname[1])
            return Installation(origin, headers, libraries, int(release) if release else None)
    return None
