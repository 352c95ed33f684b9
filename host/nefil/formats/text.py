"""Reads a text file, however an editor saved it."""

import codecs
import re
from pathlib import Path

from nefil.errors import InputError

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Keyed by what "surrogateescape" makes of a byte that is not UTF-8.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}
_NOT_TEXT = re.compile(r"[\x00-\x08\x0e-\x1f\ufffd]")


def read_text(path: Path, limit_bytes: int) -> str:
    """The file's text, with no byte-order mark and with every line ending in a line feed."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give a text file.")
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > limit_bytes:
        raise InputError(f"{path}: too large. A file of this kind has at most {limit_bytes} bytes.")
    # DOS tools end a file with Ctrl-Z.
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if fault := _NOT_TEXT.search(text):
        line = text.count("\n", 0, fault.start()) + 1
        raise InputError(
            f"{path}: not a text file: line {line} has a control code or an unknown encoding. "
            "Give plain text saved as UTF-8."
        )
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    for high_bytes, encoding in ((data[1::2], "utf-16-le"), (data[::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return data.decode(encoding, "replace")
    # Byte by byte, so that one pasted Windows character does not garble a UTF-8 file.
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
