"""Reads a text file, however an editor saved it."""

import codecs
import re
from collections.abc import Iterator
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
        raise _not_text(path, text.count("\n", 0, fault.start()) + 1)
    return text


def read_lines(path: Path, longest: int) -> Iterator[str]:
    """The same text, a line at a time and without the line feeds, for a file of any size."""
    with path.open("rb") as file:
        encoding = _encoding(file.read(4096))
    with path.open(encoding=encoding, errors=_errors(encoding)) as file:
        for number, line in enumerate(iter(lambda: file.readline(longest), ""), 1):
            if len(line) == longest:
                raise InputError(f"{path}: line {number} has {longest:,} characters or more.")
            if not line.isascii():
                line = line.translate(_WINDOWS_1252).lstrip("\ufeff")
            if _NOT_TEXT.search(line := line.rstrip("\n\x1a")):
                raise _not_text(path, number)
            yield line


def _not_text(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}: not a text file: line {line} has a control code or an unknown encoding. "
        "Give plain text saved as UTF-8."
    )


def _decode(data: bytes) -> str:
    text = data.decode(encoding := _encoding(data), _errors(encoding))
    return text if text.isascii() else re.sub("[\udc80-\udcff]+", _from_windows, text)


def _from_windows(match: re.Match[str]) -> str:
    return match[0].translate(_WINDOWS_1252)


def _errors(encoding: str) -> str:
    """Byte by byte, so that one pasted Windows character does not garble a UTF-8 file."""
    return "surrogateescape" if encoding == "utf-8" else "replace"


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    for high_bytes, encoding in ((data[1::2], "utf-16-le"), (data[::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return "utf-8"
