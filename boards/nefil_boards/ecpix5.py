"""LambdaConcept ECPIX-5, the 85F model."""

from typing import Any

from liteeth.phy.ecp5rgmii import LiteEthPHYRGMII
from litex_boards.platforms import lambdaconcept_ecpix5

from nefil_boards.board import Capacity
from nefil_boards.flow.ecp5 import Ecp5
from nefil_boards.flow.open_board import OpenBoard
from nefil_boards.header import pmod
from nefil_boards.link import GIGABIT
from nefil_gateware.spec import Buffers
from nefil_gateware.stimulus.spec import BASIC_SOURCES

CAPACITIES = {
    "autorange32": Capacity(32, stages=2, back_end_stages=16),
    "chopper16": Capacity(
        16, stages=2, tones=2, sources=(*BASIC_SOURCES, "electrode"), back_end_stages=14
    ),
    "sigma512": Capacity(512, stages=64, tones=2),
}


class Ecpix5(OpenBoard):
    name = "ecpix5"
    summary = "LambdaConcept ECPIX-5 85F"
    device = "LFE5UM5G-85F-8"
    family = Ecp5("um5g-85k", "CABGA554", speed=8)
    programmer = ("--board", "ecpix5")
    oscillator, oscillator_hz = "clk100", 100e6
    clock_hz = 62.5e6
    one_clock_up_to_hz = 75e6
    link = GIGABIT
    buffers = Buffers(packets=32, feed_words=2048)
    capacities = CAPACITIES
    header = (
        pmod("PMOD0", "T25 U25 U24 V24 T26 U26 V26 W26")
        | pmod("PMOD1", "U23 V23 U22 V21 W25 W24 W23 W22")
        | pmod("PMOD2", "J24 H22 E21 D18 K22 J21 H21 D22")
        | pmod("PMOD3", "E4 F4 E6 H4 F3 D4 D5 F5")
        | pmod("PMOD4", "E26 D25 F26 F25 C26 C25 A25 A24")
    )

    def platform(self) -> Any:
        return lambdaconcept_ecpix5.Platform(device="85F")

    def ethernet_phy(self, platform: Any) -> Any:
        # This PHY delays its receive clock by itself.
        return LiteEthPHYRGMII(platform.request("eth_clocks"), platform.request("eth"), rx_delay=0)


BOARD = Ecpix5()
