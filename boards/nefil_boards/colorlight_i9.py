"""Colorlight i9 v7.2 on its extension board."""

from typing import Any

from liteeth.phy.ecp5rgmii import LiteEthPHYRGMII
from litex_boards.platforms import colorlight_i5

from nefil_boards.board import Capacity
from nefil_boards.flow.ecp5 import Ecp5
from nefil_boards.flow.open_board import OpenBoard
from nefil_boards.header import pmod
from nefil_boards.link import GIGABIT
from nefil_gateware.spec import Buffers
from nefil_gateware.stimulus.spec import BASIC_SOURCES

CAPACITIES = {
    "acspi16": Capacity(16, stages=1, tones=2, sources=BASIC_SOURCES),
    "autorange32": Capacity(32, stages=16, tones=1, sources=("offset", "patterns")),
    "chopper16": Capacity(16, stages=14, tones=2, sources=("offset",)),
    "rapidmux32": Capacity(32, stages=1, tones=2, sources=(*BASIC_SOURCES, "drift")),
    "sigma512": Capacity(512, stages=16, tones=1, sources=BASIC_SOURCES),
}


class ColorlightI9(OpenBoard):
    name = "colorlight_i9"
    summary = "Colorlight i9 v7.2"
    device = "LFE5U-45F-6"
    family = Ecp5("45k", "CABGA381", speed=6)
    programmer = ("--board", "colorlight-i9")
    oscillator, oscillator_hz = "clk25", 25e6
    clock_hz = 40e6
    link = GIGABIT
    buffers = Buffers(packets=32, feed_words=2048)
    capacities = CAPACITIES
    header = pmod("P6 pmodk", "R3 M4 L5 J16 N4 L4 P16 J18") | pmod(
        "P6 pmodl", "R1 U1 W1 M1 T1 Y2 V1 N2"
    )

    def platform(self) -> Any:
        return colorlight_i5.Platform(board="i9", revision="7.2")

    def ethernet_phy(self, platform: Any) -> Any:
        # This PHY delays its transmit clock by itself.
        clocks, pads = platform.request("eth_clocks", 0), platform.request("eth", 0)
        return LiteEthPHYRGMII(clocks, pads, tx_delay=0)


BOARD = ColorlightI9()
