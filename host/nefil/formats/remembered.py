"""Spares a second pass over a large file. Each change of a scenario opens its replays anew."""

import time
from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
_COARSEST_CLOCK_S = 2.0
"""FAT's. A file that is newer than this could change again and keep its times."""


def remembered(function: _Function) -> _Function:
    """Keeps its last few results, for as long as the files among its arguments stay the same."""
    kept = lru_cache(maxsize=8)(lambda _stamps, *arguments: function(*arguments))

    @wraps(function)
    def ask(*arguments: Any) -> Any:
        states = [each.stat() for each in arguments if isinstance(each, Path)]
        if any(abs(time.time() - each.st_ctime) < _COARSEST_CLOCK_S for each in states):
            return function(*arguments)
        stamps = tuple((s.st_dev, s.st_ino, s.st_size, s.st_mtime, s.st_ctime) for s in states)
        return kept(stamps, *arguments)

    return cast(_Function, ask)
