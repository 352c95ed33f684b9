"""Clocks that come in on the header, and the paths from them to the pins that follow them.

nextpnr takes no constraint from pad to pad. So the path is worked out from the delays that it
writes, and a route that misses the limit counts as one that misses a clock.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nefil_boards.flow.delays import Delays, cell_of
from nefil_soc.errors import BuildError

PADS_S = 4.2e-9
"""nextpnr leaves both buffers out. Project Trellis has 1.14 and 3.02 ns for the slowest ECP5."""
CLOCK_TREE_S = 2.5e-9
"""Assumed: nextpnr counts a global clock as instant."""

_PAD_CELLS = ("TRELLIS_IO", "BB", "IBUF", "OBUF", "TBUF", "IOBUF")


@dataclass(frozen=True)
class PinClock:
    """An ``OutsideClock`` on a board. Ports are the top module's."""

    name: str
    port: str
    hz: float
    followers: tuple[str, ...]
    within_s: float


def net_names(module: Mapping[str, Any], port: str) -> set[str]:
    """All that a netlist calls an input, behind its buffer too."""
    bits = set(module["ports"][port]["bits"])
    for cell in _pad_cells(module, port).values():
        bits.update(cell["connections"].get("O", ()))
    nets = module["netnames"].items()
    return {name for name, net in nets if len(net["bits"]) == 1 and net["bits"][0] in bits}


def _pad_cells(module: Mapping[str, Any], port: str) -> dict[str, Any]:
    bits = module["ports"][port]["bits"]
    return {
        name: cell
        for name, cell in module["cells"].items()
        if cell["type"] in _PAD_CELLS and bits in cell["connections"].values()
    }


def pad_cell(module: Mapping[str, Any], port: str) -> str:
    """Where the netlist has none, nextpnr adds one."""
    return next(iter(_pad_cells(module, port)), f"{port}$tr_io")


def pad_to_pad_s(delays: Delays, source: str, sinks: set[str]) -> float:
    """The longest way from one pad cell to any of the others."""
    arrivals_s = delays.arrivals_s([f"{source}/O"], CLOCK_TREE_S)
    found_s = [time_s for pin, time_s in arrivals_s.items() if cell_of(pin) in sinks]
    if not found_s:
        raise BuildError(f"nextpnr's delays have no path from {source} to {min(sinks)}.")
    return PADS_S + max(found_s)
