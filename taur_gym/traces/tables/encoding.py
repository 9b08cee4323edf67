"""Text in any encoding and with any line ends, as UTF-8 with newlines."""

import codecs
import json
import re

from taur_gym.support.errors import InputError

_WIDE = re.compile(rb"\xff\xfe|\xfe\xff|\0\0\xfe\xff|(?:[\t-~]\0){4}|(?:\0[\t-~]){4}")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
_NOT_TEXT = {
    b"\x80[\x02-\x05]": "a pickle, which is never loaded because it can run code",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format 3": "an SQLite database",
    b"ARROW1": "a Feather file",
    b"BZh\\d|\xfd7zXZ|\\(\xb5/\xfd|7z\xbc\xaf|Rar!": "compressed with something other than gzip",
    b"(?s).{257}ustar": "a tar archive",
    b"(?s).{0,500}?[\x01-\x08\x0e-\x19]": "not text",
    rb"(?:\xef\xbb\xbf)?\s*<[?!]": "XML or HTML",
}


def as_utf8(data: bytes, notes: list[str]) -> bytes:
    """`data` without byte-order mark, carriage returns or NUL padding."""
    if _WIDE.match(data):  # UTF-16 or UTF-32
        data = data.decode(json.detect_encoding(data), errors="ignore").encode()
    for start, kind in _NOT_TEXT.items():
        if re.match(start, data):
            raise InputError(f"It is {kind}. Save the trace as CSV, .npy, .npz or .mat.")
    if not data.isascii():
        data = _decoded(data.replace(codecs.BOM_UTF8, b""), notes).encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.replace(b"\0", b"")


def _decoded(data: bytes, notes: list[str]) -> str:
    """Text of unmarked bytes. The choice of a code page can change names, but never digits."""
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        start = data.rfind(b"\n", 0, error.start) + 1
    sample = data[max(start - 2**15, 0) : start + 2**15]
    as_unicode = sample.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(re.findall("[\x80-\ud7ff]", as_unicode)) >= len(stray.findall(as_unicode)):
        return stray.sub(
            lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "backslashreplace"),
            data.decode(errors="surrogateescape"),
        )
    encoding = _code_page(sample)
    notes.append(f"The text is not Unicode and was read as {encoding}, which may misspell names.")
    return data.decode(encoding, errors="backslashreplace")


def _code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    if not re.search(rb"[\x80-\xff]{3}", sample):  # lone accents, too few for statistics
        return "cp1252"
    words = b" ".join(re.findall(rb"[\x80-\xff][@-\xff]*", sample))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
