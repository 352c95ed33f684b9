"""Says that a process is writing to a folder. It leaves no file, and ends with the process."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from nefil.errors import InputError


class InUseError(InputError):
    pass


@contextlib.contextmanager
def locked(folder: Path, shown: Path) -> Iterator[None]:
    """The lock follows the folder if that is renamed. ``shown`` is its name in a refusal."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InUseError(f"another run is writing to {shown}. Give another --out.") from None
        except OSError:
            pass  # Some network file systems cannot lock a folder.
        yield
    finally:
        os.close(handle)
