import csv
import errno
import io
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from taur_gym.support.errors import InputError
from taur_gym.support.files import check_writable, locked, write_atomically, write_together
from taur_gym.support.shell import quoted
from taur_gym.support.text import csv_text, printable


def test_a_full_disk_keeps_the_old_file_and_leaves_no_other(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_atomically(tmp_path / "file", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"Cannot write .*file: No space left"):
        write_atomically(tmp_path / "file", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_files_written_together_stay_as_they_were_if_one_fails(tmp_path):
    write_atomically(tmp_path / "first", "old")
    with pytest.raises(OSError, match=r"Cannot write .*second"):
        write_together({tmp_path / "first": "new", tmp_path / "first" / "second": "new"})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_checking_a_path_names_the_obstacle_and_leaves_nothing(tmp_path):
    (tmp_path / "file").write_text("old")
    check_writable(tmp_path / "file")
    check_writable(tmp_path / "new" / "folders" / "file")
    obstacles = {".": "It is a folder", "file/a/b": "file is not a folder", "x" * 250: "too long"}
    for name, why in obstacles.items():
        with pytest.raises(OSError, match=f"Cannot write .*{why}"):
            check_writable(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_lock_refuses_a_second_writer_until_the_first_is_killed(tmp_path):
    hold = "import sys, taur_gym.support.files as f\nwith f.locked(sys.argv[1]): input('held\\n')"
    command = [sys.executable, "-c", hold, tmp_path / "file"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match="Another command"), locked(tmp_path / "file"):
            pass
        holder.kill()
    with locked(tmp_path / "file"), locked(tmp_path / "new" / "folders" / "file"):
        pass
    assert not list(tmp_path.iterdir())


def test_writers_that_wait_take_turns(tmp_path):
    def add_one(_):
        with locked(tmp_path / "count", wait=True):
            count = int((tmp_path / "count").read_text())
            time.sleep(0.002)
            (tmp_path / "count").write_text(str(count + 1))

    (tmp_path / "count").write_text("0")
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(add_one, range(40)))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["40"]


def test_text_is_no_formula_and_steers_no_terminal():
    rows = [{"=a": "=1+1", "b": -1.5, "c": ' @x,"y"', "d": "\t=1", "e": None}]
    assert list(csv.reader(io.StringIO(csv_text(rows)))) == [
        ["'=a", "b", "c", "d", "e"],
        ["'=1+1", "-1.5", '\' @x,"y"', "\\t=1", ""],
    ]
    assert printable("é\x1b[2J\n") == "é\\x1b[2J\\n"


@pytest.mark.parametrize(
    ("argument", "unix", "cmd", "powershell"),
    [
        ("runs/a-1", "runs/a-1", "runs/a-1", "runs/a-1"),
        (r"runs\a", r"'runs\a'", r'"runs\a"', r'"runs\a"'),
        ("R&D (2)", "'R&D (2)'", '"R&D (2)"', '"R&D (2)"'),
        ("$a's", """'$a'"'"'s'""", '''"$a's"''', "'$a''s'"),
        ("D:\\", "'D:\\'", r'"D:\\"', r'"D:\\"'),
    ],
)
def test_an_argument_is_quoted_for_the_users_shell(monkeypatch, argument, unix, cmd, powershell):
    monkeypatch.setattr(sys, "platform", "linux")
    assert quoted(argument) == unix
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setenv("PROMPT", "$P$G")
    assert quoted(argument) == cmd
    monkeypatch.delenv("PROMPT")
    assert quoted(argument) == powershell
