"""Numba's cache of compiled kernels, made so that no fault in it can end a run or change it."""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_MARK = b"crc32"


def _trailer(data: bytes) -> bytes:
    return _MARK + zlib.crc32(data).to_bytes(4, "little")


class _CheckedFiles(IndexDataCacheFile):
    """Damaged machine code would load, and run. Pickle ignores what follows its own end."""

    def _dump(self, obj: Any) -> bytes:
        data = bytes(super()._dump(obj))
        return data + _trailer(data)

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        body, trailer = data[: -len(_MARK) - 4], data[-len(_MARK) - 4 :]
        if trailer.startswith(_MARK) and trailer != _trailer(body):
            return None
        return pickle.loads(data)


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged pickle can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def keep_compiled(dispatcher: Any, function: Callable[..., Any]) -> None:
    """As ``cache=True``. Where no folder can be written, each process compiles for itself."""
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
