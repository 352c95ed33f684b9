"""nefil within SpikeInterface. It needs the extra ``spikeinterface``."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nefil.lab.emulated import emulate
    from nefil.lab.runs import read_run

__all__ = ["emulate", "read_run"]

_HOMES = {"emulate": "nefil.lab.emulated", "read_run": "nefil.lab.runs"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nefil.lab' has no attribute {name!r}")
    from nefil.lab.extras import need

    need("spikeinterface", f"nefil.lab.{name}", "spikeinterface")
    return getattr(import_module(_HOMES[name]), name)
