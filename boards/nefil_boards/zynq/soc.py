"""The shared SoC, with the ARM as a second master of its bus and DMA as its link."""

from typing import Any

from litex.soc.integration.soc import SoCRegion
from litex.soc.interconnect import wishbone
from litex.soc.interconnect.axi import AXI2Wishbone

from nefil_boards.zynq.layout import DMA_BASE, GP0_BASE, GP0_SHOWS
from nefil_boards.zynq.ps7 import ProcessingSystem
from nefil_gateware.dma.engine import REGISTER_BYTES, DmaEngine
from nefil_gateware.spec import Buffers
from nefil_soc.build_spec import BuildSpec
from nefil_soc.soc import NefilSoC


class ZynqSoC(NefilSoC):
    def __init__(self, platform: Any, spec: BuildSpec, clock_hz: float, buffers: Buffers) -> None:
        super().__init__(platform, spec, clock_hz, buffers, "serial")
        self.ps7 = ProcessingSystem()
        platform.add_period_constraint(self.ps7.cd_sys.clk, 1e9 / clock_hz)

        arm = wishbone.Interface(data_width=32, address_width=32, addressing="word")
        self.gp0_bridge = AXI2Wishbone(self.ps7.gp0, arm, (GP0_BASE - GP0_SHOWS) % 2**32)
        self.bus.add_master("arm", arm)

        self.dma, link = DmaEngine(self.ps7.hp0), self.emulator.link
        self.bus.add_slave("dma", self.dma.bus, SoCRegion(DMA_BASE, REGISTER_BYTES, cached=False))
        self.comb += [link.source.connect(self.dma.sink), self.dma.source.connect(link.sink)]
