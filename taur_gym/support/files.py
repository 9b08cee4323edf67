"""Writing files so that a crash, a full disk or a second writer never loses one."""

import errno
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from taur_gym.support.errors import InputError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace `path` with `content` in one step, making its folder if needed. Text is UTF-8."""
    write_together({Path(path): content})


def write_together(contents: Mapping[Path, str | bytes]) -> None:
    """Replace the files, in their order, only once all their contents are on the disk."""
    with ExitStack() as cleanup:
        scratches = {target: target.with_name(_scratch_name(target)) for target in contents}
        for target, content in contents.items():
            data = (
                content.encode(errors="backslashreplace") if isinstance(content, str) else content
            )
            with _writing(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                with scratches[target].open("wb") as file:
                    cleanup.callback(scratches[target].unlink, missing_ok=True)
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
        for target, scratch in scratches.items():
            with _writing(target):
                scratch.replace(target)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now the `OSError` that writing the file `path` would. It leaves nothing behind."""
    target = Path(path)
    with _writing(target):
        if target.is_dir():
            raise OSError(errno.EISDIR, "It is a folder")
        folder = next(parent for parent in target.absolute().parents if os.path.lexists(parent))
        if not folder.is_dir():
            raise OSError(errno.ENOTDIR, f"{folder} is not a folder")
        probe = folder / _scratch_name(target)
        try:
            probe.write_bytes(b"\0")
        finally:
            with suppress(OSError):
                probe.unlink()


@contextmanager
def locked(path: str | os.PathLike[str], *, wait: bool = False) -> Iterator[None]:
    """Be the only writer of the file `path`, which need not exist, among those who lock it.

    If another has it, `wait` or raise an `InputError`. The lock is a file beside it, and goes at
    the end, as do folders that were made only for it. One that a killed process left is free.
    """
    import filelock

    target = Path(path)
    file = target.with_name(f".{target.name}.lock")
    lock = filelock.FileLock(file, timeout=-1 if wait else 0)
    with ExitStack() as cleanup:
        with _writing(target):
            for folder in reversed([parent for parent in file.parents if not parent.exists()]):
                cleanup.callback(_remove, folder)
            file.parent.mkdir(parents=True, exist_ok=True)
            try:
                cleanup.enter_context(lock)
            except filelock.Timeout:
                raise InputError(
                    f"Another command is writing {target}. Let it end, or choose another place."
                ) from None
        # While it is still held: filelock starts again when it wins a file that has been deleted.
        cleanup.callback(_remove, file)
        yield


def is_scratch(path: Path) -> bool:
    """Whether `path` is a lock or an unfinished write, such as a killed process leaves."""
    return path.name.startswith(".") and path.suffix in (".lock", ".partial")


def _scratch_name(target: Path) -> str:
    return f".{target.name}.{secrets.token_hex(4)}.partial"


def _remove(path: Path) -> None:
    """Remove a file or an empty folder, if it can be."""
    with suppress(OSError):
        path.rmdir() if path.is_dir() else path.unlink()


@contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, f"Cannot write {target}: {error.strerror}") from error
