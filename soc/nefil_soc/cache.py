"""Built things, kept by key in the user's cache folder."""

import contextlib
import hashlib
import json
import os
import shutil
import tempfile
from atexit import register as at_exit
from collections.abc import Callable
from functools import cache
from pathlib import Path

import platformdirs
from filelock import FileLock

_MANIFEST = "manifest.json"


def cache_folder() -> Path:
    chosen = os.environ.get("NEFIL_CACHE")
    return Path(chosen).expanduser().resolve() if chosen else platformdirs.user_cache_path("nefil")


@cache
def _stand_in() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="nefil-cache-"))
    at_exit(shutil.rmtree, folder, ignore_errors=True)
    return folder


def writable_cache_folder() -> Path:
    """The cache folder or, where that cannot be written, one that lasts as long as the process."""
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return _stand_in()
    return folder


def _checksums(folder: Path) -> dict[str, str]:
    files = (path for path in sorted(folder.iterdir()) if path.is_file() and path.name != _MANIFEST)
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def _is_whole(folder: Path) -> bool:
    with contextlib.suppress(OSError, ValueError):
        listed, found = json.loads((folder / _MANIFEST).read_bytes()), _checksums(folder)
        return bool(listed) and isinstance(listed, dict) and listed.items() <= found.items()
    return False


def _claim(folder: Path, lock: contextlib.ExitStack) -> bool:
    """Locks an entry, and empties it unless it is whole. Tells whether it is."""
    lock.enter_context(FileLock(folder.with_name(f"{folder.name}.lock")))
    if _is_whole(folder):
        return True
    if folder.is_symlink() or folder.is_file():
        folder.unlink()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return False


def cached(key: str, make: Callable[[Path], None]) -> Path:
    """The folder for ``key``. ``make`` fills it if it is absent, unfinished or damaged.

    Two processes that want the same key take turns, so the second finds it made.
    """
    if _is_whole(cache_folder() / key):
        return cache_folder() / key
    with contextlib.ExitStack() as lock:
        try:
            whole = _claim(folder := writable_cache_folder() / key, lock)
        except OSError:  # In a shared cache, the entry or its lock may be another user's.
            whole = _claim(folder := _stand_in() / key, lock)
        if not whole:
            make(folder)
            (folder / _MANIFEST).write_text(json.dumps(_checksums(folder)), encoding="utf-8")
    return folder
