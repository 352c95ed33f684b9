"""Neural-recording chips, emulated. One scenario gives the same bytes on every target."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nefil.device import Device, connect
    from nefil.errors import CheckError, DeviceError, InputError, NefilError
    from nefil.impedance import Impedance
    from nefil.recording import Gap, Recording
    from nefil.result import Result
    from nefil.runner import run
    from nefil.scenario import Scenario

__all__ = [
    "CheckError",
    "Device",
    "DeviceError",
    "Gap",
    "Impedance",
    "InputError",
    "NefilError",
    "Recording",
    "Result",
    "Scenario",
    "connect",
    "run",
]

_MODULES = ("errors", "recording", "impedance", "scenario", "device", "runner")


def __getattr__(name: str) -> Any:
    """Imports on first use, so that ``nefil --help`` does not wait for NumPy."""
    if name == "__version__":  # SpikeInterface asks for it when it reloads a recording.
        return import_module("importlib.metadata").version("nefil")
    if name in __all__:
        for module in (import_module(f"nefil.{each}") for each in _MODULES):
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module 'nefil' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
