"""What differs from one family of FPGAs to another."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

from litex.build.generic_platform import Misc
from migen import ClockDomain, Signal

from nefil_boards.board import RefusedError
from nefil_boards.flow.tools import Tool
from nefil_soc.verilog import litex_log

TOP = "nefil"
"""The top module, and the stem of the flow's files."""
Cells = dict[str, dict[str, Any]]
"""A netlist's, as in Yosys's JSON."""
_MARGINS = (1e-6, 1e-3, 3e-3, 1e-2, 3e-2)


class Family(ABC):
    """An instance is one part of the family."""

    synthesis: str
    router: Tool
    packer: Tool
    bitstream_suffix: str
    pull_down: Misc
    density: float
    """How tightly the placer packs. At its default of 0.9 these designs place and route slowly."""
    cells: Mapping[str, str]
    """nextpnr's name for each resource that is reported."""
    available: Mapping[str, int]
    block_from: tuple[int, int] | None = None
    """The depth and width from which every memory is a block RAM, if not left to Yosys."""
    untimed_s: Mapping[str, float] = MappingProxyType({})
    """The delay that is assumed through each type of cell at which nextpnr cuts its paths."""

    @abstractmethod
    def new_pll(self) -> Any: ...

    @abstractmethod
    def pll_output_hz(self, pll: Any) -> float: ...

    @abstractmethod
    def guide_placer(self, cells: Cells, seed: int) -> None:
        """Changes the netlist, but not what it does, so that nextpnr places it well."""

    @abstractmethod
    def route_arguments(self, routed: str, clock_hz: float) -> list[object]: ...

    @abstractmethod
    def pack_arguments(self, routed: str, bitstream: str) -> list[object]: ...

    def pll(self, pin: Signal, pin_hz: float, domain: ClockDomain, hz: float, margin: float) -> Any:
        """A PLL that drives the domain's clock, and not its reset."""
        pll = self.new_pll()
        pll.register_clkin(pin, pin_hz)
        pll.create_clkout(domain, hz, margin=margin, with_reset=False)
        return pll

    def nearest_clock_hz(self, pin_hz: float, wanted_hz: float) -> float:
        with litex_log(Path(os.devnull)):
            for margin in _MARGINS:
                pll = self.pll(Signal(), pin_hz, ClockDomain("sys"), wanted_hz, margin)
                try:
                    return self.pll_output_hz(pll)
                except ValueError:
                    continue
        raise RefusedError(
            f"the PLL makes nothing within {_MARGINS[-1]:.0%} of {wanted_hz / 1e6:g} MHz. "
            f"Give --clock a simple ratio of the board's {pin_hz / 1e6:g} MHz."
        )
