"""Finds a file by a path that may have been written on another system."""

import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from nefil.errors import InputError

_MAX_CHARS = 4096
# Within TOML's double quotes, the \n of "data\new.npy" is a line feed.
_FORWARD = str.maketrans({"\\": "/", "\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"})
_DRIVE = re.compile(r"([A-Za-z]):/")


def locate(file: object, folder: Path) -> Path:
    """The absolute path. Other spellings are tried only if the given one names nothing."""
    name = os.fspath(file) if isinstance(file, str | os.PathLike) else None
    if not isinstance(name, str) or not 0 < len(name) < _MAX_CHARS or "\0" in name:
        raise InputError(f"{file!r} is not a path.")
    paths = [folder / os.path.expanduser(each) for each in _spellings(name)]  # noqa: PTH111
    found = next(filter(os.path.lexists, paths), None)
    if not found and os.name != "nt" and (drive := _DRIVE.match(name.translate(_FORWARD))):
        raise InputError(
            f"{name!r} is on a Windows drive, {drive[1]}:, and is not found here. Give a path on "
            "this machine, or one relative to the scenario."
        )
    absolute = os.path.abspath(found or paths[0])  # noqa: PTH100  Links stay as they were named.
    if re.search("[\ud800-\udfff]", absolute):
        raise InputError(f"{absolute!r} is not UTF-8, so no scenario can name it. Rename it.")
    return Path(absolute)


def _spellings(name: str) -> Iterator[str]:
    forward = name.translate(_FORWARD)
    # The second is where WSL puts a drive.
    under_wsl = f"/mnt/{forward[0].lower()}{forward[2:]}" if _DRIVE.match(forward) else forward
    for each in (name, forward, under_wsl):
        # macOS stores an accent apart from its letter, and editors write the two as one.
        yield from (each, *(unicodedata.normalize(form, each) for form in ("NFC", "NFD")))
