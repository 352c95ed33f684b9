"""A board's real link gateware in the simulated SoC, with its cable ending at the harness."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from liteeth.common import eth_phy_description
from litex.gen import LiteXModule
from litex.soc.cores.uart import RS232PHY
from litex.soc.interconnect import stream
from migen import ClockDomain, ClockSignal, If, ResetSignal, Signal

from nefil_soc.links.ethernet import add_ethernet
from nefil_soc.links.serial import add_serial
from nefil_soc.sim.frames import BOARD_IP

Cable = tuple[stream.Endpoint, stream.Endpoint, Any]
"""Bytes from the board, bytes to it, and whether the link is in use besides."""
_CLOCKS_PER_BIT = 4
_PATIENCE_CLOCKS = 100_000
"""Some 0.1 s of the simulator's own time, which is what a host waits by."""
_GAP_BYTES = 12


class _WirePhy(LiteXModule):
    """Frames with preamble and FCS, a byte a clock. Like a real PHY, it waits for nobody."""

    dw = 8

    def __init__(self) -> None:
        self.sink, self.source = (stream.Endpoint(eth_phy_description(8)) for _ in range(2))
        self.arriving = stream.Endpoint([("data", 8)])
        self.cd_eth_rx, self.cd_eth_tx = ClockDomain("eth_rx"), ClockDomain("eth_tx")
        for domain in (self.cd_eth_rx, self.cd_eth_tx):
            self.comb += [domain.clk.eq(ClockSignal("sys")), domain.rst.eq(ResetSignal("sys"))]
        gap = Signal(max=_GAP_BYTES + 1)
        self.comb += self.arriving.ready.eq(gap == 0)
        self.sync += [
            self.source.valid.eq(self.arriving.valid & self.arriving.ready),
            self.arriving.connect(self.source, keep={"data", "last"}),
            If(gap != 0, gap.eq(gap - 1)).Elif(
                self.arriving.valid & self.arriving.last, gap.eq(_GAP_BYTES)
            ),
        ]


def _ethernet(soc: Any) -> Cable:
    soc.ethphy = phy = _WirePhy()
    add_ethernet(soc, phy, BOARD_IP)
    return phy.sink, phy.arriving, 0


def _serial(soc: Any) -> Cable:
    up, down = Signal(reset=1), Signal(reset=1)
    baud = soc.sys_clk_freq / _CLOCKS_PER_BIT
    add_serial(soc, SimpleNamespace(tx=up, rx=down), baud, _PATIENCE_CLOCKS / soc.sys_clk_freq)
    soc.host_uart = host = RS232PHY(SimpleNamespace(tx=down, rx=up), soc.sys_clk_freq, baud)
    soc.comb += host.source.last.eq(1)
    return host.source, host.sink, soc.serial_link.waiting


CABLES: dict[str, Callable[[Any], Cable]] = {"udp": _ethernet, "serial": _serial}
