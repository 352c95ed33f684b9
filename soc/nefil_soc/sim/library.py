"""Loads what Verilator's code was compiled into."""

import ctypes
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nefil_soc.errors import BuildError
from nefil_soc.sim.verilate import LIBRARY


def load_library(folder: Path, calls: Mapping[str, Any], what: str) -> ctypes.CDLL:
    """``calls`` has each function's result type and argument types."""
    try:
        library = ctypes.CDLL(str(folder / LIBRARY))
    except OSError as error:
        raise BuildError(f"cannot load {what} ({error}); delete {folder}") from error
    for name, (result, arguments) in calls.items():
        call = getattr(library, name)
        call.restype, call.argtypes = result, arguments
    return library
