"""The bytes of a file, out of gzip if need be, and within the limit on size."""

import gzip
import io
import zlib
from pathlib import Path

from taur_gym.support.errors import InputError
from taur_gym.traces import limits

_BLOCK = 2**20


def read_bytes(path: Path, notes: list[str]) -> bytes:
    """The content of `path`, which may also be a pipe."""
    if path.is_dir():
        raise InputError("It is a folder. Name the trace files in it.")
    limits.check_bytes(path.stat().st_size)
    content = io.BytesIO()
    with path.open("rb") as file:
        packed = file.read(path.stat().st_size) if file.seekable() else _copied(file, io.BytesIO())
    if not packed.startswith(b"\x1f\x8b"):
        return packed
    try:
        with gzip.open(io.BytesIO(packed)) as unpacked:
            return _copied(unpacked, content, len(packed))
    except EOFError:
        notes.append("The gzip file is cut short; its whole lines were read.")
        return content.getvalue()[: content.getvalue().rfind(b"\n") + 1]
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"The gzip file is damaged ({error}). Copy it again.") from error


def _copied(source: io.BufferedIOBase, target: io.BytesIO, packed: int | None = None) -> bytes:
    while block := source.read1(_BLOCK):
        target.write(block)
        limits.check_bytes(target.tell(), packed)
    return target.getvalue()
