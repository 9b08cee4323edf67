"""Finding ns-3 and building against it, with stand-ins for both ns-3 and the compiler."""

import os
import shlex
import subprocess
import sys

import pytest

from taur_gym import InputError
from taur_gym.ns3 import installation
from taur_gym.ns3.build import scenario_program
from taur_gym.ns3.installation import MODULES, find_compiler, find_ns3
from taur_gym.ns3.process import SimulatorError


def lay_out(prefix, library="lib/libns3.42-{}.so"):
    for name in ("include/ns3/lte-helper.h", *map(library.format, MODULES)):
        (prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (prefix / name).touch()
    return prefix


@pytest.fixture(autouse=True)
def bare_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(installation, "_SYSTEM_PREFIXES", (tmp_path / "usr",))
    monkeypatch.setattr(installation, "_HOMEBREW_PREFIXES", (tmp_path / "homebrew",))
    monkeypatch.setattr(installation, "_WHEEL", "stand_in_for_ns3")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "my cache"))
    for name in ("TAUR_NS3", "CXX", "CXXFLAGS", "HOMEBREW_PREFIX"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def compiler(tmp_path, monkeypatch):
    """Installs a shell script as the compiler, which adds to the empty script in `$out`."""

    def install(script):
        path = tmp_path / "my c++"
        start = 'for out; do :; done; echo "#!/bin/sh" > "$out"; chmod +x "$out"'
        path.write_text(f"#!/bin/sh\n{start}\n{script}\n")
        path.chmod(0o755)
        monkeypatch.setenv("CXX", shlex.quote(str(path)))
        monkeypatch.setenv("TAUR_NS3", str(lay_out(tmp_path / "my ns-3")))

    return install


def cached(tmp_path):
    return sorted(path.name for path in (tmp_path / "my cache/taur-gym/ns3").iterdir())


@pytest.mark.parametrize(
    ("inside", "library", "version"),
    [
        ("", "lib64/libns3.44-{}.so", "3.44"),
        ("", "lib/libns3.46.1-{}-optimized.dylib", "3.46"),
        ("", "lib/aarch64-linux-gnu/libns3.41-{}.so", "3.41"),
        ("build", "lib/libns3-dev-{}-default.so", "3-dev"),
    ],
)
def test_a_named_prefix_or_checkout_is_found(inside, library, version, tmp_path, monkeypatch):
    lay_out(tmp_path / "mine" / inside, library)
    monkeypatch.setenv("TAUR_NS3", str(tmp_path / "mine"))
    found = find_ns3()
    assert found.version == version
    assert found.libraries[-1] == tmp_path / "mine" / inside / library.format("core")


def test_the_named_one_comes_before_the_wheel_and_that_before_the_systems(tmp_path, monkeypatch):
    lay_out(tmp_path / "usr")
    assert find_ns3().origin == "the system"
    lay_out(tmp_path / "site/stand_in_for_ns3")
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert find_ns3().origin == "the PyPI wheel"
    monkeypatch.setenv("TAUR_NS3", str(lay_out(tmp_path / "mine")))
    assert find_ns3().origin == "TAUR_NS3"


@pytest.mark.parametrize(
    ("prefix", "library"),
    [("homebrew", "lib/libns3.46.1-{}.dylib"), ("own brew", "lib/libns3.46.1-{}.so")],
)
def test_homebrews_is_found_through_its_links(prefix, library, tmp_path, monkeypatch):
    monkeypatch.setenv("HOMEBREW_PREFIX", str(tmp_path / "own brew"))
    keg = lay_out(tmp_path / prefix / "Cellar/ns-3/3.46.1_1", library)
    for name in ("include/ns3", *map(library.format, MODULES)):
        (tmp_path / prefix / name).parent.mkdir(exist_ok=True)
        (tmp_path / prefix / name).symlink_to(keg / name)
    lay_out(tmp_path / "usr", "lib/libns3.35-{}.so")  # too old, so it must not hide the other
    found = find_ns3()
    assert (found.origin, found.version) == ("Homebrew", "3.46")
    assert found.headers == tmp_path / prefix / "include"


def test_a_named_folder_without_ns3_is_not_replaced_by_another(tmp_path, monkeypatch):
    lay_out(tmp_path / "usr")
    monkeypatch.setenv("TAUR_NS3", str(tmp_path))
    with pytest.raises(InputError, match="holds no ns-3"):
        find_ns3()


def test_an_old_release_is_refused(tmp_path):
    lay_out(tmp_path / "usr", "lib/libns3.35-{}.so")
    with pytest.raises(InputError, match=r"is 3\.35, but 3\.37 or later"):
        find_ns3()


def test_what_is_missing_is_named_with_the_line_that_installs_it(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"apt install g\+\+ libns3-dev.*pip install"):
        scenario_program()
    lay_out(tmp_path / "usr")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"compiler.*apt install g\+\+`"):
        scenario_program()
    monkeypatch.setenv("CXX", "ccache g++")
    with pytest.raises(InputError, match="CXX names the compiler ccache"):
        find_compiler()


def test_without_ns3_a_command_gives_one_message_and_the_model_still_works(taur):
    status, _, errors = taur("eval --env Ns3Ofdma-v0 --policy ts")
    assert (status, errors.count("\n")) == (2, 1)
    assert "apt install g++ libns3-dev" in errors
    assert taur("ns3")[2] == errors
    assert taur("eval --env TimeSharing-v0 --policy ts --episodes 1")[0] == 0


def test_processes_that_start_together_build_once_and_all_get_the_whole_program(compiler, tmp_path):
    compiler('sleep 1; echo "# whole" >> "$out"')
    code = "from taur_gym.ns3.build import *; print(scenario_program().read_text(), end='')"
    children = [
        subprocess.Popen([sys.executable, "-c", code], stdout=-1, stderr=-1, text=True)
        for _ in range(3)
    ]
    outputs, messages = zip(*(child.communicate() for child in children), strict=True)
    assert outputs == ("#!/bin/sh\n# whole\n",) * 3
    assert "".join(messages).count("Building the scenario for ns-3 3.42") == 1
    assert len(cached(tmp_path)) == 2  # the program and the lock


def test_a_build_is_kept_until_ns3_or_the_flags_change(compiler, tmp_path, monkeypatch):
    compiler("")
    first = scenario_program()
    with monkeypatch.context() as patch:
        patch.setenv("CXX", "gone")  # as on a cluster's compute node
        assert scenario_program() == first
    os.utime(find_ns3().libraries[0], (0, 0))
    second = scenario_program()
    monkeypatch.setenv("CXXFLAGS", "-g")
    assert len({first, second, scenario_program()}) == 3


@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda path: os.truncate(path, len("#!/bin/sh\n")), id="truncated"),
        pytest.param(lambda path: os.truncate(path, 0), id="empty"),
        pytest.param(lambda path: path.chmod(0o644), id="not executable"),
    ],
)
def test_a_damaged_build_is_replaced(damage, compiler, tmp_path, capsys):
    compiler('echo "echo whole" >> "$out"')
    damage(scenario_program())
    assert subprocess.check_output([scenario_program()]) == b"whole\n"
    assert len(cached(tmp_path)) == 2
    scenario_program()
    assert capsys.readouterr().err.count("again, since the cached one does not work") == 1


def test_a_build_whose_libraries_are_gone_is_built_again_and_kept_for_other_machines(
    compiler, monkeypatch
):
    compiler(r'echo "test \$LIBRARY = $LIBRARY" >> "$out"')
    programs = []
    for library in ("libgsl.so.27", "libgsl.so.28", "libgsl.so.27"):
        monkeypatch.setenv("LIBRARY", library)
        programs.append((scenario_program(), scenario_program().stat().st_ino))
    assert programs[0] == programs[2] != programs[1]


def test_a_new_build_that_does_not_start_says_why_and_is_not_kept(compiler, tmp_path):
    compiler('echo "echo no libgsl; exit 127" >> "$out"')
    with pytest.raises(SimulatorError, match=r"(?s)does not start.*no libgsl"):
        scenario_program()
    assert cached(tmp_path) == ["lock"]


def test_a_failed_build_shows_the_compilers_words_and_leaves_nothing(compiler, tmp_path):
    compiler('echo "cell.h:1: error: no luck" >&2; exit 1')
    with pytest.raises(SimulatorError, match=r"(?s)did not compile.*main\.cc.*error: no luck"):
        scenario_program()
    assert cached(tmp_path) == ["lock"]


def test_a_cache_that_cannot_be_written_is_named(compiler, tmp_path):
    compiler("")
    (tmp_path / "my cache").touch()
    with pytest.raises(SimulatorError, match=r"my cache.*Set XDG_CACHE_HOME"):
        scenario_program()
