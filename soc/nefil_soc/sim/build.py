"""A simulated SoC for a build's parameters, from the cache or made now."""

import platform
from collections.abc import Callable
from pathlib import Path

from nefil_soc.build_spec import SOCKET, BuildSpec
from nefil_soc.cache import cached
from nefil_soc.sim.verilate import verilate

HARNESS = Path(__file__).with_name("harness.cpp")


def build_simulation(spec: BuildSpec, report: Callable[[str], None] = lambda step: None) -> Path:
    """The build's folder. ``report`` hears of each step, and of none if it was cached."""

    def make(folder: Path) -> None:
        report("elaborating the SoC and compiling its firmware")
        from nefil_soc.sim.top import CLOCKING, elaborate  # LiteX is slow to import.

        top, others = elaborate(spec, folder)
        report("compiling the simulation")
        harness = HARNESS.with_name("socket.cpp") if SOCKET in spec.options else HARNESS
        verilate(folder, top, others, harness, [HARNESS, folder / CLOCKING])

    return cached(f"sim-{spec.id}-{platform.machine()}", make)
