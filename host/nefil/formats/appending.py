"""Files that grow or are replaced, and that a failed write leaves as they were.

None is held open between writes, so that its folder can be renamed on any file system.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path


def append(path: Path, data: bytes | memoryview) -> None:
    """To a file that exists."""
    with undone_on_failure(path), path.open("r+b") as file:
        file.seek(0, os.SEEK_END)
        file.write(data)


@contextlib.contextmanager
def undone_on_failure(*paths: Path) -> Iterator[None]:
    """Cuts off whatever was added to these files meanwhile."""
    sizes = [path.stat().st_size for path in paths]
    try:
        yield
    except BaseException:
        for path, size in zip(paths, sizes, strict=True):
            with contextlib.suppress(OSError):
                os.truncate(path, size)
        raise


def replace_text(path: Path, text: str, newline: str | None = None) -> None:
    """A reader sees the old file or the new, never a part of one."""
    draft = path.with_name(f".{path.name}.new")
    try:
        # A file name that is not UTF-8 can reach the text as lone surrogates.
        draft.write_text(text, encoding="utf-8", errors="replace", newline=newline)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
