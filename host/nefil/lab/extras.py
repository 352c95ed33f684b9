"""Libraries that are installed only on request."""

from importlib.util import find_spec

from nefil.errors import DeviceError


def need(extra: str, purpose: str, *modules: str) -> None:
    """Raises, with the install command, unless all the modules are there. It imports none."""
    if missing := [module for module in modules if find_spec(module) is None]:
        raise DeviceError(
            f'{purpose} needs {" and ".join(missing)}. Install with: pip install "nefil[{extra}]"'
        )
